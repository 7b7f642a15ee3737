"""BinDA's dichotomisation."""

from typing import Any, Self

from scipy import sparse
from sklearn.utils import Tags

from skprot._core.absent import absent_cells, with_marks
from skprot._core.base import Transformer
from skprot._core.dichotomy import class_priors, dichotomise, learn_thresholds


class BinDAThresholder(Transformer):
    """Turn each feature into 0 or 1, at the threshold that best separates the classes.

    A missing value becomes 0, but a column that the table lacks stays NaN. A column of zeros and
    ones is kept as it is, and sparse input stays sparse. The thresholds are fitted to the labels,
    so an ordinary test of the output is invalid.

    Parameters
    ----------
    shrinkage : "auto" or float, default="auto"
        How far class frequencies move towards uniform, from 0 to 1. By default, James–Stein.
    n_jobs : int, optional
        Threads to share the columns between.

    Attributes
    ----------
    thresholds_ : ndarray of shape (n_features,)
        NaN for a feature that was never observed, which is then always 0.
    priors_ : ndarray of shape (n_classes,)
        The class probabilities that were used.
    shrinkage_ : float
        How far the class frequencies were shrunk towards equal shares, from 0 to 1.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import BinDAThresholder
    >>> X = [[3.0, 1.0], [float("nan"), 2.0], [7.0, 4.0], [8.0, 3.0]]
    >>> BinDAThresholder().fit(X, ["a", "a", "b", "b"]).thresholds_
    array([7., 3.])
    """

    def __init__(self, shrinkage: str | float = "auto", *, n_jobs: int | None = None) -> None:
        self.shrinkage = shrinkage
        self.n_jobs = n_jobs

    def _takes_sparse(self) -> bool:
        return True

    def fit(self, X: Any, y: Any) -> Self:
        """Learn a threshold for each column of ``X`` (n_samples, n_features) from the labels."""
        values = self._validate(X, reset=True)
        labels = self._validate_labels(X, y)
        self.priors_, self.shrinkage_ = class_priors(labels, self.shrinkage)
        self.thresholds_ = learn_thresholds(values, labels, self.priors_, self.n_jobs)
        return self

    def transform(self, X: Any, *, absent: Any = None) -> Any:
        """Return 1 where a value is present and reaches its threshold, and 0 elsewhere.

        ``absent`` gives the columns that were not measured: their names, or a mask of shape
        (n_features,) or (n_samples, n_features).
        """
        values = self._validate(X, reset=False)
        ones, lacking = dichotomise(values, self.thresholds_), absent_cells(self, X, values, absent)
        return ones.copy() if sparse.issparse(ones) else with_marks(ones, lacking)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
