"""From peptides or transitions to proteins."""

from typing import Any, Self

import numpy as np

from skprot._core.base import Transformer
from skprot._core.parameters import check_integer
from skprot._core.proteins import assign_proteins
from skprot.stats import polish_feature_effects, protein_medians


class ProteinSummarizer(Transformer):
    """Summarise each protein's features by median polish.

    Fit learns how far each feature lies from its protein. A run's value is then the median of its
    observed features less those effects, so it does not jump when a bright peptide is missed.

    Parameters
    ----------
    proteins : array-like of shape (n_features,), or mapping, optional
        The protein of each column, by position or by column name. By default each is its own.
    n_sweeps : int, default=10

    Attributes
    ----------
    proteins_ : ndarray of shape (n_proteins,)
        The output columns, in order of first appearance.
    feature_effects_ : ndarray of shape (n_features,)
        NaN for a feature that training never observed, which is then not used.

    Examples
    --------
    >>> from skprot import ProteinSummarizer
    >>> X = [[20.0, 24.0], [21.0, 25.0], [23.0, float("nan")]]
    >>> ProteinSummarizer(["ALB", "ALB"], n_sweeps=50).fit_transform(X).round(6).ravel()
    array([22., 23., 25.])
    """

    _expect_logs = True

    def __init__(self, proteins: Any = None, *, n_sweeps: int = 10) -> None:
        self.proteins = proteins
        self.n_sweeps = n_sweeps

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the feature effects from log intensities ``X`` (n_runs, n_features)."""
        check_integer("n_sweeps", self.n_sweeps, 1)
        values = self._validate(X, reset=True)
        self._owners, self.proteins_ = assign_proteins(self.proteins, self._input_names())
        self.feature_effects_ = polish_feature_effects(values.T, self._owners, self.n_sweeps)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return an array of shape (n_runs, n_proteins); NaN where no feature was observed."""
        values = self._validate(X, reset=False)
        return protein_medians((values - self.feature_effects_).T, self._owners).T.astype(
            values.dtype
        )

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the proteins."""
        names = self._input_names(input_features)
        return (
            names
            if self.proteins is None
            else np.array(list(map(str, self.proteins_)), dtype=object)
        )
