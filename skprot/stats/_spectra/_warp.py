"""Estimating how a spectrum's m/z axis has drifted."""

import numpy as np
from numpy.polynomial import Polynomial
from scipy import ndimage

from skprot.stats._spectra._signal import scaled_mad, window_maxima

_MAX_LANDMARKS = 100
_SEARCH_STEPS = 21
_MATCHES_PER_COEFFICIENT = 3


def landmarks(spectrum: np.ndarray, half_window: int, snr: float) -> np.ndarray:
    """Locate the strongest peaks to a fraction of a point, whatever the baseline and noise."""
    smooth = ndimage.gaussian_filter1d(spectrum, half_window / 5)
    height = smooth - ndimage.grey_opening(smooth, 10 * half_window + 1)
    floor = max(np.median(height) + snr * scaled_mad(height), 1e-3 * height.max())
    points = window_maxima(height, half_window, floor)
    points = points[(points > 0) & (points < len(spectrum) - 1)]
    points = np.sort(points[np.argsort(-height[points], kind="stable")[:_MAX_LANDMARKS]])
    left, top, right = height[points - 1], height[points], height[points + 1]
    return points + (right - left) / (2 * (2 * top - left - right))


def fit_drift(
    found: np.ndarray, reference: np.ndarray, reach: np.ndarray, degree: int
) -> Polynomial | None:
    """Fit the displacement of a spectrum's peaks from the reference, as a polynomial in m/z.

    Parameters
    ----------
    found, reference : ndarray
        Sorted peak positions.
    reach : ndarray, shaped like ``reference``
        How far each may have moved.
    degree : int
        The highest degree; fewer matches get a lower one.

    Returns
    -------
    Polynomial or None
        None if no peak is within reach.
    """
    which, match = np.nonzero(np.abs(found - reference[:, None]) <= reach[:, None])
    if not len(which):
        return None
    at, shift, scale = reference[which], found[match] - reference[which], reach[which]
    domain = [reference[0] - reach[0], reference[-1] + reach[-1]]

    # Peaks may lie closer together than the drift, so let all pairs vote on a straight line first.
    steps = np.linspace(-1, 1, _SEARCH_STEPS)
    along = (at - domain[0]) / (domain[1] - domain[0])
    lines = steps[:, None, None] * reach[0] * (1 - along) + steps[:, None] * reach[-1] * along
    lines = lines.reshape(-1, len(at))
    width = scale * 2 / _SEARCH_STEPS
    error = shift - lines[np.exp(-(((shift - lines) / width) ** 2) / 2).sum(axis=1).argmax()]

    for narrowing in (2, 1, 1, 0.5, 0.5):
        weight = np.exp(-np.minimum((error / (narrowing * width)) ** 2, 200) / 4)
        n_matches = len(set(which[weight > 0.3].tolist()))
        allowed = max(n_matches // _MATCHES_PER_COEFFICIENT - 1, int(n_matches >= 3))
        drift = Polynomial.fit(at, shift, min(degree, allowed), domain=domain, w=weight / scale)
        error = shift - drift(at)
    return drift
