"""From spectra to a table of peaks."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skprot._core.absent import ABSENT, marked_cells
from skprot._core.blocks import map_rows, map_slices, row_slices
from skprot._core.messages import listing, warn
from skprot._core.parameters import check_number, check_option
from skprot.exceptions import AbsentFeatureWarning, StudyWarning
from skprot.spectra._base import SpectrumTransformer, check_window, mz_names, warn_of_emptied
from skprot.spectra._unmeasured import long_gaps, not_measured
from skprot.stats import (
    bin_peaks,
    divide,
    local_noise,
    nearest,
    observed_median,
    parabola_tops,
    peak_points,
    recurring_places,
    representative_spectra,
    scaled_mad,
    triangle_weights,
    votes_beyond_chance,
)

# Noise hardly ever reaches twice or four times the limit, so fewer such peaks are proof enough.
# The least share of spectra, by multiple of the limit, is for noise that is uneven along the axis.
_LEAST_SHARES = {1: 0.02, 2: 0.005, 4: 0}
_SPECTRA_FOR_NOISE = 64
_FEW_PEAKS, _WINDOWS_PER_PEAK = 5, 10


class _Peaks(NamedTuple):
    """The peaks of one spectrum."""

    points: np.ndarray
    tops: np.ndarray  # To a fraction of a point.
    heights: np.ndarray
    limits: np.ndarray  # The height that each had to exceed.


class PeakExtractor(SpectrumTransformer):
    """Learn where peaks recur, and give each spectrum's height at those peaks.

    Remove the baseline first. A spectrum that gets no height at all is named in a warning, and
    stays missing. Peaks in a range that a spectrum does not cover are named in a warning, and
    marked as absent: the classifiers then ignore them, instead of counting them as low.

    Parameters
    ----------
    snr : float, default=2
        A peak must be higher than this many times the noise.
    half_window : int or "auto", default=20
        A peak must also be the highest of this many points on either side. "auto" is half the local
        width (FWHM) of the training spectra's peaks.
    tolerance : float or "auto", default=0.002
        How far a peak may lie from its bin's centre, as a share of m/z. Without an axis the limit
        is half of ``half_window``, in points. "auto" is half of the FWHM, and centres the bins
        where the training spectra's peaks are densest. Prefer "auto" for hundreds of spectra, where
        a fixed tolerance splits a peak into several bins.
    min_frequency : float or "auto", default=0.25
        The share of training spectra that must have a peak for its bin to be kept. Stay below the
        share of the smallest class, or that class's peaks are lost. "auto" keeps the bins that have
        more peaks than noise would put there; for tall peaks, two spectra can be enough.
    mz : array-like of shape (n_points,), optional
        The m/z of each column. Needed only if the column labels are not m/z.
    n_jobs : int, optional
        Threads to share the spectra between.
    noise : {"global", "local"}, default="global"
        How the noise is estimated. "global" is the scaled median absolute deviation of the whole
        spectrum. "local" is twice the lower quartile of the positive values in stretches of 40
        windows.
    undetected : {"missing", "measure"}, default="missing"
        What a spectrum gets in a bin where it has no peak. "missing" is NaN. With "measure", every
        spectrum gets ``sqrt(mean**2 + noise_**2)``, where ``mean`` is its weighted mean height
        around the bin's centre. Adding the noise keeps the logarithm of a low peak stable.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None
    peaks_ : ndarray of shape (n_peaks,)
        The centres of the bins.
    tolerances_ : ndarray of shape (n_peaks,)
        How far each bin reaches to either side, in m/z; without an axis, in points.
    frequencies_ : ndarray of shape (n_peaks,)
        The share of training spectra with a peak in each bin.
    noise_ : ndarray of shape (n_peaks,)
        With "measure" only: the median noise of the training spectra at each peak.
    half_window_ : int or ndarray of shape (n_points,)
        The half window in points. With "auto", there is one for every point.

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
        half_window: int | str = 20,
        tolerance: float | str = 0.002,
        min_frequency: float | str = 0.25,
        *,
        mz: Any = None,
        n_jobs: int | None = None,
        noise: str = "global",
        undetected: str = "missing",
    ) -> None:
        self.snr = snr
        self.half_window = half_window
        self.tolerance = tolerance
        self.min_frequency = min_frequency
        self.mz = mz
        self.n_jobs = n_jobs
        self.noise = noise
        self.undetected = undetected

    def _check_parameters(self) -> None:
        check_number("snr", self.snr, 0)
        check_window("half_window", self.half_window, 1)
        check_number("tolerance", self.tolerance, 0, 1, options=["auto"])
        check_number("min_frequency", self.min_frequency, 0, 1, options=["auto"])
        check_option("noise", self.noise, ("global", "local"))
        check_option("undetected", self.undetected, ("missing", "measure"))

    def _migrate(self) -> None:
        if hasattr(self, "peaks_") and not hasattr(self, "tolerances_"):
            self.half_window_: Any = self.half_window
            self.tolerances_ = self._fixed_reach(self.peaks_)

    def _half_windows(self) -> np.ndarray:
        return np.broadcast_to(self.half_window_, self.n_features_in_)

    def _fixed_reach(self, centres: np.ndarray) -> np.ndarray:
        if self.mz_ is None:
            return self._half_windows()[np.asarray(centres, dtype=int)] / 2
        return float(self.tolerance) * np.abs(centres)

    def _noise(self, rows: np.ndarray) -> np.ndarray:
        if self.noise == "local":
            return local_noise(rows, self._half_windows())
        observed = (row[~np.isnan(row)] for row in rows)
        levels = np.array([scaled_mad(values) if values.size else 0 for values in observed])
        return np.broadcast_to(levels[:, None], rows.shape)

    def _detect(self, spectra: np.ndarray) -> list[_Peaks]:
        def detect(block: slice) -> list[_Peaks]:
            rows, found = np.ascontiguousarray(spectra[block], dtype=float), []
            for row, limit in zip(rows, self.snr * self._noise(rows), strict=True):
                points = peak_points(row, self._half_windows(), limit)
                found.append(_Peaks(points, parabola_tops(row, points), row[points], limit[points]))
            return found

        blocks = map_slices(detect, row_slices(spectra.shape), self.n_jobs)
        return [peaks for block in blocks for peaks in block]

    def _learn(self, spectra: np.ndarray) -> None:
        axis, points = self._axis(), np.arange(self.n_features_in_)
        self.half_window_ = self.half_window
        if "auto" in (self.half_window, self.tolerance):
            # A top cannot be told from its neighbours at less than a point's distance.
            half_widths = np.maximum(self._in_points(self._peak_fwhm(spectra)) / 2, 1)
        if self.half_window == "auto":
            self.half_window_ = np.rint(half_widths).astype(int)
        found = [peaks for peaks in self._detect(spectra) if peaks.points.size]
        if self.tolerance != "auto":
            half_widths = np.maximum(self._in_points(self._fixed_reach(axis)), 1)
        in_widths = np.cumsum(0.5 / half_widths) - 0.5 / half_widths[0]
        positions = [np.interp(peaks.tops, points, in_widths) for peaks in found]

        if self.tolerance == "auto":
            places = recurring_places(np.concatenate([[], *positions]))
            shares = _count_spectra(places, positions) / max(len(found), 1)
            centres, low, high = (np.interp(places + by, in_widths, axis) for by in (0, -0.5, 0.5))
            reach = np.maximum(centres - low, high - centres)
        else:
            centres, shares = bin_peaks([axis[peaks.points] for peaks in found], self._fixed_reach)
            places, reach = np.interp(centres, axis, in_widths), self._fixed_reach(centres)
        if self.min_frequency == "auto":
            kept = _are_beyond_chance(places, found, positions, in_widths[-1])
        else:
            kept = shares >= float(self.min_frequency) - 1e-12
        self.peaks_, self.frequencies_, self.tolerances_ = centres[kept], shares[kept], reach[kept]
        if self.undetected == "measure":
            chosen = spectra[representative_spectra(spectra, _SPECTRA_FOR_NOISE)]
            noise = map_rows(self._noise, chosen)[:, nearest(axis, self.peaks_)].T
            self.noise_ = np.nan_to_num(observed_median(np.where(noise > 0, noise, np.nan)))
        self._warn_of_few_peaks()

    def _warn_of_few_peaks(self) -> None:
        # A short axis has no room for more.
        room = np.sum(0.5 / self._half_windows()) / _WINDOWS_PER_PEAK
        if (n_peaks := len(self.peaks_)) and (n_peaks >= _FEW_PEAKS or room < n_peaks):
            return
        if self.half_window == self.tolerance == self.min_frequency == "auto":
            cure = "Plot a few spectra: they may be empty, or still have their baseline."
        else:
            cure = (
                "Lower snr or min_frequency, raise tolerance, or put SpectrumAligner first. A "
                "window in points suits only one resolution; spectrum_pipeline() learns the "
                "windows from the spectra."
            )
        count = {0: "No peak", 1: "Only 1 peak"}.get(n_peaks, f"Only {n_peaks} peaks")
        warn(
            f"{count} above snr={self.snr} recur{'s' * (n_peaks < 2)} in "
            f"min_frequency={self.min_frequency!r} of the spectra. {cure}",
            StudyWarning,
        )

    def transform(self, X: Any) -> np.ndarray:
        """Return the heights, of shape (n_spectra, n_peaks)."""
        spectra = self._validate(X, reset=False)
        if not len(self.peaks_):
            return np.empty((len(spectra), 0), dtype=spectra.dtype)
        if self.undetected == "measure":
            heights = self._measured_heights(spectra)
        else:
            heights = self._detected_heights(spectra)
        absent = self._unmeasured(spectra)
        heights[absent] = ABSENT
        self._warn_of_lost_peaks(X, absent)
        warn_of_emptied(X, spectra, heights, "has none of the peaks, and stays missing")
        return heights

    def _detected_heights(self, spectra: np.ndarray) -> np.ndarray:
        axis = self._axis()
        heights = np.full((len(spectra), len(self.peaks_)), np.nan, dtype=spectra.dtype)
        for row, peaks in zip(heights, self._detect(spectra), strict=True):
            mz = axis[peaks.points]
            bins = nearest(self.peaks_, mz)
            close = np.abs(mz - self.peaks_[bins]) <= self.tolerances_[bins]
            np.fmax.at(row, bins[close], peaks.heights[close])
        return heights

    def _measured_heights(self, spectra: np.ndarray) -> np.ndarray:
        weights = triangle_weights(self._axis(), self.peaks_, 2 * self.tolerances_)

        def measure(rows: np.ndarray) -> np.ndarray:
            means = divide(weights @ np.nan_to_num(rows.T), weights @ ~np.isnan(rows.T)).T
            # With a spectrum's own noise, all its low peaks would rise and fall with its quality.
            heights = np.hypot(np.maximum(means, 0), self.noise_)
            has_signal = (rows > 0).any(axis=1, keepdims=True)
            return np.where((heights > 0) & has_signal, heights, np.nan)

        return map_rows(measure, spectra, self.n_jobs)

    def _unmeasured(self, spectra: np.ndarray) -> np.ndarray:
        """Find the bins whose centre is marked as absent, or that meet a long run of NaN."""
        # The baseline rises into a peak that the end of a range cuts, which would then seem low.
        margin = 2 * self.tolerances_ if self.tolerance == "auto" else 0
        first, centres, last = (
            nearest(self._axis(), self.peaks_ + side * margin) for side in (-1, 0, 1)
        )
        values = spectra[:, centres]
        absent = marked_cells(values) & np.isnan(values)
        for row in np.flatnonzero(
            np.isnan(spectra[:, first] + values + spectra[:, last]).any(axis=1)
        ):
            missing = np.isnan(spectra[row])
            # An empty spectrum has failed, and lacks no range.
            for start, stop in [] if missing.all() else long_gaps(missing):
                absent[row] |= (start <= last) & (first < stop)
        return absent

    def _warn_of_lost_peaks(self, X: Any, absent: np.ndarray) -> None:
        if absent.any():
            lost = self.get_feature_names_out()[absent.any(axis=0)]
            n_peaks = len(self.peaks_)
            share = "the only peak" if n_peaks == 1 else f"{len(lost)} of the {n_peaks} peaks"
            warn(
                f"{not_measured(X, np.flatnonzero(absent.any(axis=1)))} at {share}: "
                f"{listing(lost, limit=20)}. A peak that was not measured counts as absent, not as "
                "low.",
                AbsentFeatureWarning,
            )

    def find_peaks(self, X: Any) -> pd.DataFrame:
        """List every peak before binning, as ``sample``, ``mz`` and ``intensity``."""
        spectra = self._validate(X, reset=False)
        found = [peaks.points for peaks in self._detect(spectra)]
        rows, points = np.repeat(range(len(found)), list(map(len, found))), np.concatenate(found)
        samples = X.index[rows] if hasattr(X, "iloc") else rows
        return pd.DataFrame(
            {"sample": samples, "mz": self._axis()[points], "intensity": spectra[rows, points]}
        )

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the peaks by m/z, or without an axis by their position among the points."""
        self._input_names(input_features)
        return mz_names(self.peaks_) if self.mz_ is not None else "point" + mz_names(self.peaks_)


def _count_spectra(places: np.ndarray, positions: list[np.ndarray]) -> np.ndarray:
    """Count, for each place, the spectra with a peak that is nearest to it and in its width."""
    counts = np.zeros(len(places), dtype=int)
    for found in positions:
        bins = nearest(places, found)
        counts[bins[np.abs(found - places[bins]) <= 0.5]] += 1
    return counts


def _are_beyond_chance(
    places: np.ndarray, found: list[_Peaks], positions: list[np.ndarray], length: float
) -> np.ndarray:
    """Find the places where many spectra have a peak, or a few spectra have a tall one."""
    kept = np.zeros(len(places), dtype=bool)
    for multiple, share in _LEAST_SHARES.items():
        tall = [
            at[peaks.heights > multiple * peaks.limits]
            for peaks, at in zip(found, positions, strict=True)
        ]
        needed = votes_beyond_chance(np.concatenate([[], *tall]), length, 1 / len(_LEAST_SHARES))
        kept |= _count_spectra(places, tall) >= min(max(needed, 2, share * len(found)), len(found))
    return kept
