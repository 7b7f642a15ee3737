"""Making spectra comparable in height."""

from itertools import compress
from typing import Any

import numpy as np

from skprot._core.blocks import map_rows
from skprot._core.parameters import check_option
from skprot.spectra._base import SpectrumTransformer, warn_of_emptied
from skprot.spectra._unmeasured import unmeasured_cells
from skprot.stats import (
    bridge_gaps,
    divide,
    in_steps,
    median_ratios,
    peak_plateaus,
    representative_spectra,
    typical_signal,
)

_SPECTRA_FOR_TYPICAL = 128
_PLATEAU_IN_FWHM = 1.5


class SpectrumNormalizer(SpectrumTransformer):
    """Divide each spectrum by its mean intensity, its total ion current, or a median ratio.

    Remove the baseline first. A spectrum with no signal is named in a warning, and becomes NaN.
    A spectrum that covers only part of the range is scaled to match the training spectra there.

    Parameters
    ----------
    method : {"mean", "tic", "ratio"}, default="mean"
        What to divide by:

        - "mean": the mean intensity.
        - "tic": the total ion current, which is the trapezoid area over m/z. Without an m/z axis,
          it is the area over the points.
        - "ratio": the median ratio to ``typical_``, over the points at which both have signal.
          Unlike the other two, it is not moved by a change in one large peak.
    mz : array-like of shape (n_points,), optional
        The m/z of each column. Needed only if the column labels are not m/z.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None
    typical_ : ndarray of shape (n_points,)
        The mean of the normalised training spectra. For "ratio", the median of those that have
        signal at each point, and NaN where fewer than two have.
    half_window_ : ndarray of shape (n_points,)
        For "ratio" only. Heights are the highest within this many points, to allow for drift.

    Examples
    --------
    >>> from skprot import SpectrumNormalizer
    >>> SpectrumNormalizer("tic", mz=[100, 101, 103]).fit_transform([[0.0, 2.0, 1.0]])
    array([[0.  , 0.5 , 0.25]])
    """

    def __init__(self, method: str = "mean", *, mz: Any = None, n_jobs: int | None = None) -> None:
        self.method = method
        self.mz = mz
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        check_option("method", self.method, ("mean", "tic", "ratio"))

    def _migrate(self) -> None:
        if hasattr(self, "mz_") and not hasattr(self, "typical_"):
            self.typical_: np.ndarray | None = None

    def _learn(self, spectra: np.ndarray) -> None:
        rows = representative_spectra(spectra, _SPECTRA_FOR_TYPICAL)
        if self.method != "ratio":
            self.typical_ = self._mean_spectrum([spectra[row : row + 1] for row in rows])
            return
        points = in_steps(_PLATEAU_IN_FWHM * self._in_points(self._peak_fwhm(spectra)))
        self.half_window_, chosen = np.ceil(points).astype(int), spectra[rows]
        plateaus = map_rows(lambda block: peak_plateaus(block, self.half_window_), chosen)
        # Negative noise could cancel the mean of a spectrum whose baseline was removed.
        levels = map_rows(lambda block: self._levels(np.abs(block)), chosen)
        self.typical_ = typical_signal(plateaus, levels)

    def _mean_spectrum(self, spectra: list[np.ndarray]) -> np.ndarray:
        # Spectra that lack a range would be scaled too high in the rest of it.
        n_missing = np.array([np.isnan(spectrum).sum() for spectrum in spectra])
        sums, counts = np.zeros((2, self.n_features_in_))
        for spectrum in compress(spectra, n_missing <= np.median(n_missing)):
            scaled = spectrum[0] * divide(1, self._levels(spectrum))
            sums += np.where(np.isnan(scaled), 0, scaled)
            counts += ~np.isnan(scaled)
        return divide(sums, counts)

    def _levels(self, rows: np.ndarray) -> np.ndarray:
        missing = np.isnan(rows)
        if self.method == "tic":
            return ((bridge_gaps(rows) if missing.any() else rows) * self._areas()).sum(axis=1)
        return divide(rows.sum(axis=1, where=~missing), (~missing).sum(axis=1))

    def _areas(self) -> np.ndarray:
        half_steps = np.diff(self._axis()) / 2
        return np.append(half_steps, 0) + np.append(0, half_steps)

    def _normalise(self, rows: np.ndarray) -> np.ndarray:
        levels, typical = self._levels(rows), self.typical_
        if typical is not None and self.method == "ratio":
            ratios = median_ratios(peak_plateaus(rows, self.half_window_), typical)
            levels = np.where(np.isnan(ratios), levels, ratios)
        elif typical is not None and np.isnan(rows).any():
            weights = self._areas() if self.method == "tic" else np.ones(len(typical))
            for row in np.flatnonzero(unmeasured_cells(rows).any(axis=1)):
                shared = ~np.isnan(rows[row] + typical)
                ratio = divide(*(part[shared] @ weights[shared] for part in (rows[row], typical)))
                levels[row] = levels[row] if np.isnan(ratio) else ratio
        return rows * divide(1, levels)[:, None]

    def transform(self, X: Any) -> np.ndarray:
        """Return the normalised spectra."""
        spectra = self._validate(X, reset=False)
        result = self._map_spectra(spectra, self._normalise)
        problem = "has no positive signal to normalise by, and becomes missing"
        warn_of_emptied(X, spectra, result, problem)
        return result
