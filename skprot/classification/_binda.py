"""Binary discriminant analysis."""

from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from skprot._core.classifier import Classifier, between_classes
from skprot._core.dichotomy import class_priors, count_ones, dichotomise, learn_thresholds
from skprot._core.parameters import check_number
from skprot._core.priors import resolve_priors
from skprot.classification._base import map_row_blocks
from skprot.stats import binda_means


class BinDAClassifier(Classifier):
    """Classify by which features are high, taking them as independent within a class.

    Zeros and ones are taken as they are; other columns get a threshold, and a missing value
    counts as low. Sparse input stays sparse. The published posterior is far too sure of itself:
    wrap this in ``CalibratedClassifierCV`` before you act on a probability.

    Parameters
    ----------
    shrinkage : "auto" or float, default="auto"
        How far class frequencies move towards uniform, from 0 to 1. By default, James–Stein.
    smoothing : float, default=0.0
        A pseudocount: this many zeros, and as many ones, are added to each class.
        With 0, as published, a pattern that training never showed all but rules a class
        out; 0.5 gives more modest probabilities.
    n_jobs : int, optional
        Threads to share the columns between.
    priors : array-like of shape (n_classes,), dict or "uniform", optional
        Class probabilities, in the order of ``classes_`` or by label. By default the shrunk
        training frequencies, which choose the thresholds in either case.

    Attributes
    ----------
    thresholds_ : ndarray of shape (n_features,)
        The value at which each feature is cut into 0 and 1.
    means_ : ndarray of shape (n_classes, n_features)
        The probability of a high value.
    priors_ : ndarray of shape (n_classes,)
        The class probabilities that were used.
    shrinkage_ : float
        How far the class frequencies were shrunk towards equal shares, from 0 to 1.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import BinDAClassifier
    >>> X = [[3.0, 1.0], [float("nan"), 2.0], [7.0, 4.0], [8.0, 3.0]]
    >>> BinDAClassifier().fit(X, ["a", "a", "b", "b"]).predict([[9.0, 5.0]]).tolist()
    ['b']
    """

    def __init__(
        self,
        shrinkage: str | float = "auto",
        *,
        smoothing: float = 0.0,
        n_jobs: int | None = None,
        priors: Any = None,
    ) -> None:
        self.shrinkage = shrinkage
        self.smoothing = smoothing
        self.n_jobs = n_jobs
        self.priors = priors

    def _migrate(self) -> None:
        # 0.1.0 did not note whether a class lacked every marker, so it scores all samples.
        if hasattr(self, "means_"):
            self.__dict__.setdefault("_empty_is_evidence", True)

    def _takes_sparse(self) -> bool:
        return True

    def fit(self, X: Any, y: Any) -> Self:
        """Learn thresholds and class means from ``X`` (n_samples, n_features) and the labels."""
        check_number("smoothing", self.smoothing, 0)
        values = self._validate(X, reset=True)
        labels = self._validate_labels(X, y)
        shares, self.shrinkage_ = class_priors(labels, self.shrinkage)
        self.priors_ = shares if self.priors is None else resolve_priors(self.priors, labels)
        self._learn_from_empty_samples(values, labels)
        self.thresholds_ = learn_thresholds(values, labels, shares, self.n_jobs)
        ones = count_ones(values, labels.codes, self.thresholds_)
        self.means_ = binda_means(ones, labels.counts, self.smoothing)
        return self

    def _discriminants(self) -> tuple[np.ndarray, np.ndarray]:
        """Give each class's weight for a high value, and its log likelihood of all being low."""
        check_is_fitted(self)
        log_zero = np.log1p(-self.means_)
        return np.log(self.means_) - log_zero, log_zero.sum(axis=1)

    def _log_evidence(self, values: Any) -> np.ndarray:
        weights, offsets = self._discriminants()

        def weigh(block: Any) -> np.ndarray:
            return dichotomise(block, self.thresholds_) @ weights.T + offsets

        return weigh(values) if sparse.issparse(values) else map_row_blocks(weigh, values)

    @property
    def coef_(self) -> np.ndarray:
        """What a feature adds to ``decision_function`` when it reaches its threshold.

        Of shape (1, n_features) for two classes, and otherwise (n_classes, n_features).
        """
        return np.atleast_2d(between_classes(self._discriminants()[0].T).T)

    @property
    def intercept_(self) -> np.ndarray:
        """The constant in ``decision_function``: one for each row of ``coef_``."""
        return np.atleast_1d(between_classes(self._discriminants()[1] + np.log(self.priors_)))
