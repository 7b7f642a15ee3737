"""Operations on spectra: each row is one, with its columns in order of m/z."""

import numpy as np

from skprot.stats._moments import MAD_TO_SD


def bridge_gaps(X: np.ndarray) -> np.ndarray:
    """Join the observed points on either side of missing ones; an empty row becomes zeros."""
    bridged, points = np.zeros(X.shape), np.arange(X.shape[1])
    for row, result in zip(X, bridged, strict=True):
        if (observed := ~np.isnan(row)).any():
            result[:] = np.interp(points, points[observed], row[observed])
    return bridged


def scaled_mad(values: np.ndarray) -> float:
    """Estimate a standard deviation from the median absolute deviation."""
    return float(MAD_TO_SD * np.median(np.abs(values - np.median(values))))


def window_maxima(spectrum: np.ndarray, half_window: int, floor: float) -> np.ndarray:
    """Find the points above ``floor`` that top their window; of equal ones, the first."""
    padded = np.pad(spectrum, half_window, constant_values=-np.inf)
    before, after = (
        padded[half_window - 1 : -half_window - 1],
        padded[half_window + 1 :][: len(spectrum)],
    )
    points = np.flatnonzero((spectrum > floor) & (spectrum > before) & (spectrum >= after))
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * half_window + 1)
    return points[windows[points].argmax(axis=1) == half_window]
