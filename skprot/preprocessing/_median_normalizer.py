"""Removing differences in loading between samples."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skprot._core.absent import absent_cells, name_absent, warn_of_absent, with_marks
from skprot._core.base import Transformer
from skprot._core.blocks import map_rows, table_moments
from skprot._core.messages import each_of, listing, name_samples
from skprot._core.parameters import check_option
from skprot.preprocessing._coverage import check_coverage
from skprot.preprocessing._peptide_counts import with_peptide_counts
from skprot.stats import (
    constant_values,
    holds_constant,
    measured_features,
    observed_median,
)


@with_peptide_counts()
class MedianNormalizer(Transformer):
    """Shift each sample's log intensities to a level learned in fit.

    A feature whose training values are all equal is assumed to be filled in, not measured. Nothing
    is learned from it, and its value is passed on unchanged.

    Parameters
    ----------
    method : {"median", "ratio"}, default="median"
        Equalise the samples' medians, or their median log ratio to a reference profile. The ratio
        compares each protein with itself, so it is not misled when samples miss different ones.
    control_features : array-like, optional
        Names, positions or a mask of features known not to change. Only these set the shift.

    Attributes
    ----------
    reference_ : ndarray of shape (n_features,)
        What each sample is compared with; NaN for features that take no part. With ``"ratio"`` it
        is the training mean, and with ``"median"`` the mean of the training medians.

    Examples
    --------
    >>> from skprot import MedianNormalizer
    >>> MedianNormalizer().fit_transform([[1.0, 2.0, 3.0], [3.0, 4.0, 5.0]])
    array([[2., 3., 4.],
           [2., 3., 4.]])
    """

    _expect_logs = True

    def __init__(self, method: str = "median", *, control_features: Any = None) -> None:
        self.method = method
        self.control_features = control_features

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the reference from ``X`` (n_samples, n_features)."""
        check_option("method", self.method, ("median", "ratio"))
        values = self._validate(X, reset=True)
        self._constants = constant_values(values)
        controls = measured_features(values, self._constants, self._controls())
        if self.method == "median":
            medians = map_rows(
                lambda rows: observed_median(rows.compress(controls, axis=1)), values, double=False
            )
            medians = medians[~np.isnan(medians)].astype(float)
            self.reference_ = np.where(controls, medians.mean() if medians.size else 0.0, np.nan)
            self._reliable = controls
        else:
            moments = table_moments(values)
            self.reference_ = np.where(controls, moments.mean, np.nan)
            # A protein seen in few samples mostly echoes those samples' own level.
            self._reliable = moments.count > len(values) / 2
        return self

    def transform(self, X: Any, *, absent: Any = None) -> np.ndarray:
        """Return the shifted log intensities.

        ``absent`` gives the columns that were not measured: their names, or a mask of shape
        (n_features,) or (n_samples, n_features).
        """
        values = self._validate(X, reset=False)
        lacking = absent_cells(self, X, values, absent)
        self._check_columns(lacking)
        shifts = map_rows(self._shifts, values, double=False)
        unknown = np.flatnonzero(np.isnan(shifts))
        unshifted = values[unknown]
        is_blank = holds_constant(unshifted, self._constants) | np.isnan(unshifted)
        unknown = unknown[~is_blank.all(axis=1)]
        if unknown.size:
            raise ValueError(
                f"{each_of('sample', name_samples(X, unknown), unknown.size)} has no value for any "
                "control or reference feature, so it cannot be normalised. Drop it, or use more "
                "control_features."
            )
        shifted = values - shifts[:, None]
        if not np.isnan(self._constants).all():
            np.copyto(shifted, values, where=holds_constant(values, self._constants))
        return with_marks(shifted, lacking)

    def _check_columns(self, lacking: np.ndarray) -> None:
        used = ~np.isnan(self.reference_)
        if (used & self._reliable).any():
            used &= self._reliable
        if self.control_features is None:
            check_coverage(self, lacking, used, by_ratio=self.method == "ratio")
        elif (absent := used & lacking.any(axis=0)).any():
            if self.method == "median" or lacking[:, used].all(axis=1).any():
                raise ValueError(
                    f"{name_absent(self, absent)}. Measure these controls too, or fit again with "
                    "control_features that both tables have."
                )
            warn_of_absent(self, absent, "The other controls set the level.")

    def _typical_values(self) -> np.ndarray | None:
        # Controls may be far brighter than the rest.
        return self.reference_ if self.control_features is None else None

    def _migrate(self) -> None:
        if hasattr(self, "reference_") and not hasattr(self, "_constants"):
            self._constants = np.full(self.n_features_in_, np.nan)

    def _shifts(self, rows: np.ndarray) -> np.ndarray:
        shifts = _median_ratios(rows, self.reference_, self._reliable)
        if (unknown := np.isnan(shifts)).any():
            shifts[unknown] = _median_ratios(rows[unknown], self.reference_, True)
        return shifts

    def _controls(self) -> np.ndarray:
        if self.control_features is None:
            return np.ones(self.n_features_in_, dtype=bool)
        given = np.atleast_1d(self.control_features)
        if given.dtype == bool:
            if len(given) != self.n_features_in_ or not given.any():
                raise ValueError(
                    f"A mask in control_features needs {self.n_features_in_} entries, some of "
                    f"them True; got {len(given)}, with {given.sum()} True."
                )
            return given
        by_position = given.dtype.kind in "iu"
        columns = pd.Index(range(self.n_features_in_) if by_position else self._input_names())
        wanted = pd.Index(given if by_position else given.astype(str))
        if wanted.empty:
            raise ValueError("control_features is empty. Give at least one, or leave it out.")
        if not wanted.isin(columns).all():
            advice = " Names need a DataFrame: in a Pipeline, call set_output(transform='pandas')."
            needs_names = not by_position and not hasattr(self, "feature_names_in_")
            raise ValueError(
                f"control_features has {listing(wanted.difference(columns))}, which X lacks."
                f"{advice * needs_names}"
            )
        return columns.isin(wanted)


def _median_ratios(rows: np.ndarray, reference: np.ndarray, used: np.ndarray | bool) -> np.ndarray:
    # Subtracted in double precision, and only then rounded, since float32 is quicker to rank.
    ratios = np.subtract(rows, np.where(used, reference, np.nan), out=np.empty_like(rows))
    return observed_median(ratios)
