"""Operations on spectra: each row is one, with its columns in order of m/z."""

import numpy as np
from scipy import ndimage, signal

_MAD_TO_SD = 1.4826


def bridge_gaps(X: np.ndarray) -> np.ndarray:
    """Join the observed points on either side of missing ones; an empty row becomes zeros."""
    bridged, points = np.zeros(X.shape), np.arange(X.shape[1])
    for row, result in zip(X, bridged, strict=True):
        if (observed := ~np.isnan(row)).any():
            result[:] = np.interp(points, points[observed], row[observed])
    return bridged


def gaussian_smooth(X: np.ndarray, fwhm: float) -> np.ndarray:
    """Convolve each row with a Gaussian of this full width at half maximum, in points."""
    return ndimage.gaussian_filter1d(X, fwhm / np.sqrt(8 * np.log(2)), axis=-1)


def savitzky_golay(X: np.ndarray, half_window: int, order: int = 3) -> np.ndarray:
    """Smooth each row by local polynomials, also at its ends, and set negatives to zero."""
    window = 2 * min(half_window, (X.shape[-1] - 1) // 2) + 1
    return np.maximum(signal.savgol_filter(X, window, min(order, window - 1), mode="interp"), 0)


def snip_baseline(X: np.ndarray, iterations: int) -> np.ndarray:
    """Clip each point to the mean of its neighbours at a falling distance (SNIP)."""
    baseline, buffer = X.copy(), np.empty(X.shape[1])
    for row in baseline:
        for reach in range(min(iterations, (len(row) - 1) // 2), 0, -1):
            middle, mean = row[reach:-reach], buffer[: -2 * reach]
            np.add(row[: -2 * reach], row[2 * reach :], out=mean)
            mean *= 0.5
            np.minimum(middle, mean, out=middle)
    return baseline


def scaled_mad(values: np.ndarray) -> float:
    """Estimate a standard deviation from the median absolute deviation."""
    return float(_MAD_TO_SD * np.median(np.abs(values - np.median(values))))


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
