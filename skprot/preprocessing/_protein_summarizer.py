"""From peptides or transitions to proteins."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skprot._core.absent import marked_cells, with_marks
from skprot._core.base import Transformer
from skprot._core.blocks import slices
from skprot._core.parameters import check_integer
from skprot._core.proteins import assign_proteins
from skprot.preprocessing._peptide_counts import with_peptide_counts
from skprot.stats import constant_values, holds_constant, polish_feature_effects, protein_medians

# The features are sorted into proteins anew for each block of runs, so the blocks are large.
_BLOCK_CELLS = 2**21


@with_peptide_counts(lambda summarizer, _: summarizer.peptide_counts.to_dict())
class ProteinSummarizer(Transformer):
    """Summarise each protein's features by median polish.

    Fit learns how far each feature lies from its protein. A run's value is then the median of its
    observed features less those effects, so it does not jump when a bright peptide is missed.

    A feature with one value throughout the training runs was filled in, not measured. It is left
    out if another feature of its protein varies; if none does, the protein is constant too.

    Give the number of peptides of each protein to :class:`~skprot.DetectionCurveSelector` as its
    ``n_peptides``. For older programs, pandas output also has them in ``attrs["n_peptides"]``.

    Parameters
    ----------
    proteins : array-like of shape (n_features,), or mapping, optional
        The protein of each column, by position or by column name. By default each is its own.
    n_sweeps : int, default=10
        The rounds of the median polish.

    Attributes
    ----------
    proteins_ : ndarray of shape (n_proteins,)
        The output columns, in order of first appearance.
    feature_effects_ : ndarray of shape (n_features,)
        NaN for a feature that is not used, such as one that training never observed.
    n_peptides_ : ndarray of shape (n_proteins,)
        How many of each protein's columns had a value in training.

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
        owners, observed = self._owners, ~np.isnan(np.fmax.reduce(values, axis=0))
        self.n_peptides_ = np.bincount(owners, observed).astype(int)

        sole = constant_values(values, min_count=1)
        varies = np.bincount(owners, observed & np.isnan(sole))[owners] > 0
        if (unused := varies & ~np.isnan(constant_values(values))).any():
            values = np.where(unused, np.nan, values)
        effects = polish_feature_effects(values.T, owners, self.n_sweeps)
        # The polish only nears a constant, and a test would take what is left for a change.
        self._constants = np.where(varies, np.nan, sole)
        self._flat_levels = protein_medians(self._constants[:, None], owners)[owners, 0]
        self.feature_effects_ = np.where(varies, effects, self._constants - self._flat_levels)
        return self

    @property
    def peptide_counts(self) -> pd.Series:
        """``n_peptides_`` by the names of the output columns."""
        check_is_fitted(self)
        return pd.Series(self.n_peptides_, self.get_feature_names_out(), name="n_peptides")

    def protein_of_columns(self) -> np.ndarray:
        """Name the output column that each input column goes into."""
        return self.get_feature_names_out()[self._owners]

    def transform(self, X: Any) -> np.ndarray:
        """Return an array of shape (n_runs, n_proteins); NaN where no feature was observed."""
        values = self._validate(X, reset=False)
        proteins = np.empty((len(values), len(self.proteins_)), values.dtype, order="F")
        for rows in slices(len(values), 1 + _BLOCK_CELLS // values.shape[1]):
            proteins[rows] = self._summarise(values[rows])
        if not (marked := marked_cells(values)).any():
            return proteins
        # A median of missing values may carry the mark of one, though another was measured.
        proteins[np.isnan(proteins)] = np.nan
        return with_marks(proteins, self._absent_proteins(marked))

    def _summarise(self, runs: np.ndarray) -> np.ndarray:
        levels = np.subtract(runs, self.feature_effects_, order="F")
        np.copyto(levels, self._flat_levels, where=holds_constant(runs, self._constants))
        return protein_medians(levels.T, self._owners).T

    def _absent_proteins(self, absent: np.ndarray) -> np.ndarray:
        """A protein is absent if all its features are. The last axis runs over the columns."""
        return np.apply_along_axis(lambda row: np.bincount(self._owners, ~row) == 0, -1, absent)

    def _migrate(self) -> None:
        if hasattr(self, "feature_effects_") and not hasattr(self, "n_peptides_"):
            observed = ~np.isnan(self.feature_effects_)
            self.n_peptides_ = np.bincount(self._owners, observed).astype(int)
            self._constants = self._flat_levels = np.full(self.n_features_in_, np.nan)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the proteins."""
        names = self._input_names(input_features)
        return (
            names
            if self.proteins is None
            else np.array(list(map(str, self.proteins_)), dtype=object)
        )
