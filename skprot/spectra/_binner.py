"""Putting spectra from any instrument on one set of columns."""

from typing import Any

import numpy as np
from sklearn.base import OneToOneFeatureMixin

from skprot._core.absent import ABSENT
from skprot._core.blocks import map_rows
from skprot._core.gaps import skipped_stretches
from skprot._core.matrix import as_table, empty_rows
from skprot._core.parameters import check_number, check_option
from skprot.spectra._base import SpectrumTransformer, mz_labels, mz_names, warn_of_emptied
from skprot.spectra._unmeasured import long_gaps, warn_of_unmeasured
from skprot.stats import bin_weights, divide, edges_by_width

_BINS_PER_FWHM = 4
# Just under a half, as a bin that is centred on the first or last point is half covered.
_LEAST_COVER = 0.4
_MOST_BINS = 10**7


class SpectrumBinner(SpectrumTransformer):
    """Average each spectrum over bins of m/z, so that different instruments share columns.

    A bin holds the mean height of the straight lines between the points, which does not depend on
    how densely they were sampled. ``transform`` takes a DataFrame on any m/z axis.

    A bin is marked as absent if it lies beyond a spectrum's ends, where the spectrum is NaN, or
    where its axis skips a stretch. A warning names each run of more than ten such bins.

    Parameters
    ----------
    width : float or "auto", default="auto"
        The width of a bin. "auto" is a quarter of the local width (FWHM) of the training spectra's
        peaks, but at least the distance between points.
    unit : {"Da", "ppm"}, default="Da"
        The unit of a numeric ``width``. Bins in ppm widen in proportion to m/z.
    mz_range : (float, float), optional
        Where the first bin starts and the last one ends. By default, the range of the training
        spectra, rounded to whole bins. "auto" bins never go beyond the training spectra.
    mz : array-like of shape (n_points,), optional
        The m/z of each column. Needed only if the column labels are not m/z.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None
        The axis of the training spectra.
    edges_ : ndarray of shape (n_bins + 1,)
        The bounds of the bins, in m/z.
    centres_ : ndarray of shape (n_bins,)
        The m/z of the bins' centres, which name the output's columns.

    Examples
    --------
    >>> import pandas as pd
    >>> from skprot import SpectrumBinner
    >>> X = pd.DataFrame([[0.0, 6.0, 6.0]], columns=[2000.0, 2003.0, 2006.0])
    >>> SpectrumBinner(3, mz_range=(2000, 2006)).set_output(transform="pandas").fit_transform(X)
       2001.5000  2004.5000
    0        3.0        6.0
    """

    def __init__(
        self,
        width: float | str = "auto",
        *,
        unit: str = "Da",
        mz_range: tuple[float, float] | None = None,
        mz: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.width = width
        self.unit = unit
        self.mz_range = mz_range
        self.mz = mz
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        check_number("width", self.width, 0, inclusive=False, options=["auto"])
        check_option("unit", self.unit, ("Da", "ppm"))
        if self.mz_range is not None:
            if np.shape(self.mz_range) != (2,):
                raise ValueError(f"mz_range must be a pair (low, high); got {self.mz_range!r}.")
            check_number("The start of mz_range", self.mz_range[0])
            check_number("The end of mz_range", self.mz_range[1], self.mz_range[0], inclusive=False)

    def _learn(self, spectra: np.ndarray) -> None:
        axis = self._axis()
        if len(axis) < 2:
            raise ValueError("SpectrumBinner needs at least two points, but X has 1 feature(s).")
        if self.mz_ is None and (self.width != "auto" or self.mz_range is not None):
            raise ValueError(
                "Bins in Da or ppm, and mz_range, need the m/z axis. Give a DataFrame whose column "
                "labels are m/z, or pass the axis as mz."
            )
        low, high = (-np.inf, np.inf) if self.mz_range is None else self.mz_range
        if high <= axis[0] or low >= axis[-1]:
            raise ValueError(
                f"mz_range is {low:g} to {high:g}, but the spectra run from {axis[0]:g} to "
                f"{axis[-1]:g}. Choose a range that they cover."
            )
        if self.width == "auto":
            self.edges_ = edges_by_width(axis, self._peak_fwhm(spectra) / _BINS_PER_FWHM, low, high)
        else:
            self.edges_ = self._fixed_edges(float(self.width))
        self.centres_ = (self.edges_[1:] + self.edges_[:-1]) / 2

    def _fixed_edges(self, width: float) -> np.ndarray:
        ends = np.array(self._axis()[[0, -1]] if self.mz_range is None else self.mz_range, float)
        if self.unit == "ppm":
            if ends[0] <= 0:
                raise ValueError(f"Bins in ppm cannot start at m/z {ends[0]:g}. Set mz_range.")
            ends, width = np.log(ends), np.log1p(width / 1e6)
        # Whole multiples of the width, so that studies with other ranges get the same bins.
        low, high = np.round(ends / width) * width if self.mz_range is None else ends
        n_bins = max(int(np.ceil((high - low) / width - 1e-6)), 1)
        if n_bins > _MOST_BINS:
            raise ValueError(
                f"A width of {self.width:g} {self.unit} makes {n_bins:,} bins. Choose a wider one."
            )
        edges = np.append(low + width * np.arange(n_bins), high if high > low else low + width)
        return np.exp(edges) if self.unit == "ppm" else edges

    def _read(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """Give new spectra, and the axis that they are on."""
        labels = mz_labels(as_table(type(self).__name__, X))
        if labels is None or getattr(self, "mz_", None) is None:
            # Skips the warning about missing ends, as transform names all that is missing.
            return super(SpectrumTransformer, self)._validate(X, reset=False), self._axis()
        reader = SpectrumBinner(n_jobs=self.n_jobs)
        spectra, axis = reader._validate(X, reset=True), reader._read_axis(X)
        if labels[-1] <= self.edges_[0] or labels[0] >= self.edges_[-1]:
            raise ValueError(
                f"The spectra run from m/z {labels[0]:g} to {labels[-1]:g}, and the bins from "
                f"{self.edges_[0]:g} to {self.edges_[-1]:g}. Give spectra that cover the bins."
            )
        return spectra, labels if axis is None else axis

    def transform(self, X: Any) -> np.ndarray:
        """Return the mean heights, of shape (n_spectra, n_bins)."""
        spectra, axis = self._read(X)
        weights = bin_weights(axis, self.edges_, skipped_stretches(axis))
        covered = weights @ np.ones(len(axis))

        def average(rows: np.ndarray) -> np.ndarray:
            missing, cover = np.isnan(rows), covered
            if missing.any():
                rows, cover = np.where(missing, 0, rows), (weights @ ~missing.T).T
            means = (weights @ rows.T).T * divide(1, cover)
            np.copyto(means, ABSENT, where=cover < _LEAST_COVER)
            means[missing.all(axis=1)] = np.nan
            return means

        binned = map_rows(average, spectra, self.n_jobs)
        gaps = {}
        for row in np.flatnonzero(np.isnan(binned.sum(axis=1)) & ~empty_rows(binned)).tolist():
            if found := long_gaps(np.isnan(binned[row])):
                gaps[row] = found
        warn_of_unmeasured(X, gaps, self.centres_, self.mz_ is not None)
        warn_of_emptied(X, spectra, binned, "was measured in none of the bins, and stays missing")
        return binned

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the bins by the m/z of their centres, or without an axis by their position."""
        # Checks the names without spelling out those of all the points.
        OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return ("point" if self.mz_ is None else "") + mz_names(self.centres_)
