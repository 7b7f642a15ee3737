"""Undoing drift of the m/z axis."""

from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from skprot._core.blocks import map_rows, map_slices, slices
from skprot._core.messages import name_samples, warn
from skprot._core.parameters import check_integer, check_number
from skprot.exceptions import StudyWarning
from skprot.spectra._base import SpectrumTransformer
from skprot.stats import bin_peaks, bridge_gaps, fit_drift, landmarks


class SpectrumAligner(SpectrumTransformer):
    """Warp each spectrum so that its peaks fall on reference peaks learned in fit.

    Points warped in from beyond either end repeat the end's value. A spectrum that matches no
    reference peak is named in a warning, and left as it is.

    Parameters
    ----------
    tolerance : float, default=0.005
        The largest drift to look for, as a share of m/z; at least ``half_window`` points.
    degree : int, default=2
        Of the polynomial drift. A spectrum with few matching peaks gets a lower one.
    snr : float, default=5
        How far a peak must stand out to be used.
    half_window : int, default=20
        A peak is the highest of this many points on either side.
    min_frequency : float, default=0.6
        The share of training spectra that must have a reference peak.
    mz : array-like of shape (n_points,), optional
        The axis, if the column labels are not.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None
    reference_peaks_ : ndarray
        Where the recurring peaks lie on average.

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
        tolerance: float = 0.005,
        *,
        degree: int = 2,
        snr: float = 5,
        half_window: int = 20,
        min_frequency: float = 0.6,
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
        check_number("tolerance", self.tolerance, 0, 1)
        check_integer("degree", self.degree, 0)
        check_number("snr", self.snr, 0)
        check_integer("half_window", self.half_window, 1)
        check_number("min_frequency", self.min_frequency, 0, 1)

    def _reach(self, mz: np.ndarray) -> np.ndarray:
        axis = self._axis()
        step = np.diff(axis).take(np.searchsorted(axis, mz) - 1, mode="clip")
        return np.maximum(self.tolerance * np.abs(mz), self.half_window * step)

    def _landmarks(self, spectrum: np.ndarray) -> np.ndarray:
        points = landmarks(bridge_gaps(spectrum[None])[0], self.half_window, self.snr)
        return np.interp(points, np.arange(len(spectrum)), self._axis())

    def _drift(
        self, found: np.ndarray, reference: np.ndarray, widening: float = 1
    ) -> Polynomial | None:
        if not len(reference):
            return None
        return fit_drift(found, reference, widening * self._reach(reference), self.degree)

    def _learn(self, spectra: np.ndarray) -> None:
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

    def estimate_drift(self, X: Any) -> np.ndarray:
        """Give how far each point of each spectrum has moved, in m/z; NaN where no peak matches."""
        return map_rows(self._drifts, self._validate(X, reset=False), self.n_jobs)

    def _drifts(self, rows: np.ndarray) -> np.ndarray:
        drifts, axis = np.full(rows.shape, np.nan), self._axis()
        for row, spectrum in enumerate(rows):
            if drift := self._drift(self._landmarks(spectrum), self.reference_peaks_):
                drifts[row] = np.clip(drift(axis), -2 * self._reach(axis), 2 * self._reach(axis))
        return drifts

    def transform(self, X: Any) -> np.ndarray:
        """Return the aligned spectra, on the same axis."""
        spectra = self._validate(X, reset=False)
        aligned, axis, unmatched = map_rows(self._drifts, spectra, self.n_jobs), self._axis(), []
        for row, (spectrum, drift) in enumerate(zip(spectra, aligned, strict=True)):
            if np.isnan(drift[0]):
                aligned[row] = spectrum
                unmatched += [] if np.isnan(spectrum).all() else [row]
            else:
                aligned[row] = np.interp(axis + drift, axis, spectrum)
        if unmatched:
            warn(
                f"Spectrum {name_samples(X, unmatched)} matches none of the "
                f"{len(self.reference_peaks_)} reference peaks, and is not aligned. Raise "
                "tolerance, or lower snr or min_frequency.",
                StudyWarning,
            )
        return aligned
