"""Undoing drift of the m/z axis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from skprot._core.absent import with_marks
from skprot._core.blocks import map_rows, map_slices, row_slices, slices
from skprot._core.messages import each_of, name_samples, warn
from skprot._core.parameters import check_integer, check_number
from skprot.exceptions import AlignmentWarning
from skprot.spectra._base import SpectrumTransformer, check_window
from skprot.spectra._unmeasured import unmeasured_cells
from skprot.stats import (
    Ruler,
    bin_peaks,
    consensus_peaks,
    fit_drift,
    landmarks,
    match_drift,
    measured_span,
    representative_spectra,
    sharp_peaks,
)

_SPECTRA_FOR_REFERENCE = 256
_REACH_IN_FWHM = 5


class SpectrumAligner(SpectrumTransformer):
    """Warp each spectrum so that its peaks fall on reference peaks learned in fit.

    Where the shift leaves an end of the axis empty, the spectrum's value at that end is repeated. A
    spectrum that matches no reference peak is named in a warning, and left as it is.

    If any parameter is "auto", the step uses another algorithm, which:

    - learns from at most 256 spectra, and is several times as fast;
    - allows for classes that share no peaks;
    - also leaves a spectrum as it is if chance would explain its matches.

    Parameters
    ----------
    tolerance : float or "auto", default=0.005
        The largest drift to look for, as a share of m/z; at least ``half_window`` points.
        "auto" is five times ``half_window``.
    degree : int, default=2
        The degree of the polynomial that describes the drift. A spectrum with few matching peaks
        gets a lower degree.
    snr : float, default=5
        The signal-to-noise ratio that a peak needs to be used for alignment.
    half_window : int or "auto", default=20
        A peak is the highest of this many points on either side. "auto" is the local width (FWHM)
        of the training spectra's peaks.
    min_frequency : float or "auto", default=0.6
        The share of training spectra that must have a peak for it to become a reference peak.
        With "auto", two spectra are enough, so that even a small class has reference peaks.
    mz : array-like of shape (n_points,), optional
        The m/z of each column. Needed only if the column labels are not m/z.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None
    reference_peaks_ : ndarray
        The mean m/z of each peak that recurs in the training spectra.
    fwhm_ : ndarray of shape (n_points,) or None
        ``half_window`` at every point, in m/z. None if no parameter is "auto".

    Examples
    --------
    >>> from skprot import SpectrumAligner
    >>> from skprot.datasets import make_spectra
    >>> X = make_spectra(drift=0.001, random_state=0).X
    >>> aligned = SpectrumAligner().fit_transform(X)
    >>> bool(aligned.var(axis=0).sum() < X.var(ddof=0).sum())
    True
    """

    def __init__(
        self,
        tolerance: Any = 0.005,
        *,
        degree: int = 2,
        snr: float = 5,
        half_window: Any = 20,
        min_frequency: Any = 0.6,
        mz: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.tolerance = tolerance
        self.degree = degree
        self.snr = snr
        self.half_window = half_window
        self.min_frequency = min_frequency
        self.mz = mz
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        check_number("tolerance", self.tolerance, 0, 1, options=["auto"])
        check_integer("degree", self.degree, 0)
        check_number("snr", self.snr, 0)
        check_window("half_window", self.half_window, 1)
        check_number("min_frequency", self.min_frequency, 0, 1, options=["auto"])

    def _migrate(self) -> None:
        if hasattr(self, "mz_") and not hasattr(self, "fwhm_"):
            self.fwhm_: np.ndarray | None = None

    def _learn(self, spectra: np.ndarray) -> None:
        self.fwhm_ = None
        if "auto" not in (self.tolerance, self.half_window, self.min_frequency):
            self._learn_by_window(spectra)
            return
        self.fwhm_ = fwhm = (
            self._peak_fwhm(spectra)
            if self.half_window == "auto"
            else self.half_window * self._steps()
        )
        find, rows = (
            self._peak_finder(fwhm),
            representative_spectra(spectra, _SPECTRA_FOR_REFERENCE),
        )
        blocks = map_slices(
            lambda block: find(np.ascontiguousarray(spectra[rows[block]], dtype=float)),
            row_slices((len(rows), spectra.shape[1])),
            self.n_jobs,
        )
        found = [peaks for block in blocks for peaks in block if peaks.size]
        min_count = (
            min(2, len(found)) if self.min_frequency == "auto" else self.min_frequency * len(found)
        )
        self.reference_peaks_ = consensus_peaks(found, self._ruler(fwhm), self.degree, min_count)

    def _ruler(self, fwhm: np.ndarray) -> Ruler:
        return Ruler(self._axis(), fwhm, self._reach(self._axis()))

    def _peak_finder(self, fwhm: np.ndarray) -> Callable[[np.ndarray], list[np.ndarray]]:
        axis, widths = self._axis(), self._in_points(fwhm)
        points = np.arange(len(axis), dtype=float)
        return lambda rows: [
            np.interp(peaks, points, axis) for peaks in sharp_peaks(rows, widths, self.snr)
        ]

    def _reach(self, mz: np.ndarray) -> np.ndarray:
        axis = self._axis()
        if self.fwhm_ is None:
            window = self.half_window * np.diff(axis).take(
                np.searchsorted(axis, mz) - 1, mode="clip"
            )
        else:
            window = np.interp(mz, axis, self.fwhm_)
        if self.tolerance == "auto":
            return _REACH_IN_FWHM * window
        return np.maximum(self.tolerance * np.abs(mz), window)

    def _landmarks(self, spectrum: np.ndarray) -> np.ndarray:
        span, measured = measured_span(spectrum)
        if not len(measured):
            return measured
        points = span.start + landmarks(measured, self.half_window, self.snr)
        return np.interp(points, np.arange(len(spectrum)), self._axis())

    def _drift(
        self, found: np.ndarray, reference: np.ndarray, widening: float = 1
    ) -> Polynomial | None:
        if not len(reference):
            return None
        return fit_drift(found, reference, widening * self._reach(reference), self.degree)

    def _learn_by_window(self, spectra: np.ndarray) -> None:
        found = map_slices(
            lambda row: self._landmarks(spectra[row][0]), slices(len(spectra), 1), self.n_jobs
        )
        found = sorted((peaks for peaks in found if peaks.size), key=len)
        self.reference_peaks_ = np.empty(0)
        if not found:
            return
        # Match all to a typical spectrum, which may itself have drifted the other way, and then
        # move the peaks that recur by the mean drift.
        template = found[len(found) // 2]
        matched = [(peaks, drift) for peaks in found if (drift := self._drift(peaks, template, 2))]
        aligned = [peaks - drift(peaks - drift(peaks)) for peaks, drift in matched]
        centres, shares = bin_peaks(aligned, lambda mz: self._reach(mz) / 4)
        centres = centres[shares >= self.min_frequency]
        self.reference_peaks_ = np.sort(
            centres + np.mean([drift(centres) for _, drift in matched], axis=0)
        )

    def estimate_drift(self, X: Any, at: Any = None) -> np.ndarray:
        """Give how far each spectrum has moved, in m/z; NaN where no peak matches.

        Parameters
        ----------
        X : array-like of shape (n_spectra, n_points)
        at : array-like of shape (n_places,), optional
            The m/z at which to give the drift; by default, every point.

        Returns
        -------
        ndarray of shape (n_spectra, n_places)
        """
        spectra = self._validate(X, reset=False)
        return map_rows(self._drift_finder(at), spectra, self.n_jobs)

    def _drift_finder(self, at: Any = None) -> Callable[[np.ndarray], np.ndarray]:
        """Make the function from a block of spectra to their drifts at these m/z."""
        mz = self._axis() if at is None else np.ravel(np.asarray(at, dtype=float))
        limit = 2 * self._reach(mz)
        if self.fwhm_ is not None:
            ruler, find = self._ruler(self.fwhm_), self._peak_finder(self.fwhm_)
            terms = ruler.powers(mz, self.degree)

        def find_drifts(rows: np.ndarray) -> np.ndarray:
            drifts = np.full((len(rows), len(mz)), np.nan)
            if self.fwhm_ is None:
                for row, spectrum in enumerate(rows):
                    if drift := self._drift(self._landmarks(spectrum), self.reference_peaks_):
                        drifts[row] = drift(mz)
            else:
                for row, peaks in enumerate(find(rows)):
                    fitted = match_drift(peaks, self.reference_peaks_, ruler, self.degree)
                    if fitted is not None:
                        drifts[row] = terms @ fitted
            return np.clip(drifts, -limit, limit, out=drifts)

        return find_drifts

    def transform(self, X: Any) -> np.ndarray:
        """Return the aligned spectra, on the same axis."""
        spectra = self._validate(X, reset=False)
        axis, find_drifts = self._axis(), self._drift_finder()
        aligned = np.empty(spectra.shape, spectra.dtype)

        def align(block: slice) -> list[int]:
            rows, unmatched = np.ascontiguousarray(spectra[block], dtype=float), []
            for row, (spectrum, drift) in enumerate(
                zip(rows, find_drifts(rows), strict=True), block.start
            ):
                is_unmatched = np.isnan(drift[0])
                aligned[row] = _warp(spectrum, axis, axis if is_unmatched else axis + drift)
                unmatched += [row] if is_unmatched and not np.isnan(spectrum).all() else []
            return unmatched

        blocks = map_slices(align, row_slices(spectra.shape), self.n_jobs)
        if unmatched := [row for block in blocks for row in block]:
            problem, advice = (
                ("none", "Raise tolerance, or lower snr or min_frequency.")
                if self.fwhm_ is None
                else ("too few", "It may have failed, or be unlike the training spectra.")
            )
            warn(
                f"{each_of('spectrum', name_samples(X, unmatched), len(unmatched))} "
                f"matches {problem} of the reference peaks "
                f"({len(self.reference_peaks_)} in all), and is not aligned. {advice}",
                AlignmentWarning,
            )
        return aligned


def _warp(spectrum: np.ndarray, axis: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Read a spectrum at other m/z. What was not measured moves with it."""
    warped = np.interp(sources, axis, spectrum)
    if np.isnan(spectrum).any():
        with_marks(warped, np.interp(sources, axis, unmeasured_cells(spectrum[None])[0]) > 0)
    return warped
