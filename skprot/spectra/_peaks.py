"""From spectra to a table of peaks."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.blocks import map_slices, slices
from skprot._core.messages import warn
from skprot._core.parameters import check_integer, check_number
from skprot.exceptions import StudyWarning
from skprot.spectra._base import SpectrumTransformer, mz_names, warn_of_emptied
from skprot.stats import bin_peaks, nearest, scaled_mad, window_maxima


class PeakExtractor(SpectrumTransformer):
    """Learn where peaks recur, and give each spectrum's height at those peaks.

    An absent peak is NaN. A spectrum with no peak at all is named in a warning, and stays missing.
    Smooth the spectra and remove their baseline first.

    Parameters
    ----------
    snr : float, default=2
        A peak must be higher than this many times the spectrum's scaled median absolute deviation.
    half_window : int, default=20
        It must also be the highest of this many points on either side.
    tolerance : float, default=0.002
        How far a peak may lie from its bin's centre, as a share of m/z. Without an axis the limit
        is half of ``half_window``, in points.
    min_frequency : float, default=0.25
        The share of training spectra that must have a peak for its bin to be kept. Stay below the
        share of the smallest class, or its own peaks are lost.
    mz : array-like of shape (n_points,), optional
        The axis, if the column labels are not.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None
    peaks_ : ndarray of shape (n_peaks,)
        The centres of the bins.
    frequencies_ : ndarray of shape (n_peaks,)

    Examples
    --------
    >>> from skprot import PeakExtractor
    >>> X = [[0, 5, 0, 0, 0, 0, 0], [0, 4, 0, 0, 0, 3, 0]]
    >>> extractor = PeakExtractor(half_window=1, mz=[100, 200, 300, 400, 500, 600, 700])
    >>> extractor.set_output(transform="pandas").fit_transform(X)
       200.0000  600.0000
    0       5.0       NaN
    1       4.0       3.0
    """

    def __init__(
        self,
        snr: float = 2,
        half_window: int = 20,
        tolerance: float = 0.002,
        min_frequency: float = 0.25,
        *,
        mz: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.snr = snr
        self.half_window = half_window
        self.tolerance = tolerance
        self.min_frequency = min_frequency
        self.mz = mz
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        check_number("snr", self.snr, 0)
        check_integer("half_window", self.half_window, 1)
        check_number("tolerance", self.tolerance, 0, 1)
        check_number("min_frequency", self.min_frequency, 0, 1)

    def _reach(self, centre: np.ndarray) -> np.ndarray:
        if self.mz_ is None:
            return np.full(np.shape(centre), self.half_window / 2)
        return self.tolerance * np.abs(centre)

    def _detect(self, spectra: np.ndarray) -> list[np.ndarray]:
        def detect(row: slice) -> np.ndarray:
            spectrum = spectra[row][0].astype(float)
            observed = spectrum[~np.isnan(spectrum)]
            if not observed.size:
                return np.empty(0, dtype=int)
            floor = self.snr * scaled_mad(observed)
            return window_maxima(np.fmax(spectrum, -np.inf), self.half_window, floor)

        return map_slices(detect, slices(len(spectra), 1), self.n_jobs)

    def _learn(self, spectra: np.ndarray) -> None:
        axis = self._axis()
        found = [axis[points] for points in self._detect(spectra) if points.size]
        centres, shares = bin_peaks(found, self._reach)
        kept = shares >= self.min_frequency - 1e-12
        if not kept.any():
            warn(
                f"No peak above snr={self.snr} recurs in min_frequency={self.min_frequency} of the "
                "spectra. Lower either, raise tolerance, or put SpectrumAligner first.",
                StudyWarning,
            )
        self.peaks_, self.frequencies_ = centres[kept], shares[kept]

    def transform(self, X: Any) -> np.ndarray:
        """Return the heights, of shape (n_spectra, n_peaks); a bin takes its highest peak."""
        spectra = self._validate(X, reset=False)
        axis = self._axis()
        heights = np.full((len(spectra), len(self.peaks_)), np.nan, dtype=spectra.dtype)
        if not len(self.peaks_):
            return heights
        for row, points in enumerate(self._detect(spectra)):
            bins = nearest(self.peaks_, axis[points])
            centres = self.peaks_[bins]
            close = np.abs(axis[points] - centres) <= self._reach(centres)
            np.fmax.at(heights[row], bins[close], spectra[row, points[close]])
        warn_of_emptied(X, spectra, heights, "has none of the peaks, and stays missing")
        return heights

    def find_peaks(self, X: Any) -> pd.DataFrame:
        """List every peak before binning, as ``sample``, ``mz`` and ``intensity``."""
        spectra = self._validate(X, reset=False)
        found = self._detect(spectra)
        rows, points = np.repeat(range(len(found)), list(map(len, found))), np.concatenate(found)
        samples = X.index[rows] if hasattr(X, "iloc") else rows
        return pd.DataFrame(
            {"sample": samples, "mz": self._axis()[points], "intensity": spectra[rows, points]}
        )

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the peaks by m/z, or without an axis by their position among the points."""
        self._input_names(input_features)
        return mz_names(self.peaks_) if self.mz_ is not None else "point" + mz_names(self.peaks_)
