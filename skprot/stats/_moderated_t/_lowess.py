"""Robust locally weighted regression (Cleveland 1979)."""

import numpy as np

from skprot.stats._moments import divide

_ANCHORS = 101
_REWEIGHTINGS = 3


def lowess(x: np.ndarray, y: np.ndarray, span: float) -> tuple[np.ndarray, np.ndarray]:
    """Fit local lines, each to the nearest ``span`` of the points, discounting outliers.

    Returns rising values of ``x`` and the curve there, to be interpolated between.
    """
    ordered = np.sort(x)
    # Anchors are data points, so that none lies in a gap without neighbours.
    steps = np.linspace(ordered[0], ordered[-1], _ANCHORS)
    beside = np.searchsorted(ordered, steps)
    anchors = np.unique(ordered[np.clip([beside - 1, beside], 0, len(x) - 1)])
    distance = np.abs(x - anchors[:, None])
    last = max(int(span * len(x)), 2) - 1
    reach = np.partition(distance, last, axis=1)[:, [last]]
    near = 1 - np.minimum(distance / np.maximum(reach, 1e-12), 1) ** 3
    near *= near * near
    centred, at = x - x.mean(), anchors - x.mean()
    powers = np.column_stack([np.ones(len(x)), centred, centred**2, y, centred * y])
    trust, curve = np.ones(len(x)), np.full(len(anchors), np.median(y))
    for _ in range(1 + _REWEIGHTINGS):
        sums = (near @ (powers * trust[:, None])).T
        mean_x, mean_xx, mean_y, mean_xy = divide(sums[1:], sums[0])
        spread = mean_xx - mean_x**2
        slope = divide(mean_xy - mean_x * mean_y, np.where(spread > 1e-10, spread, 0), 0.0)
        curve = np.where(sums[0] > 0, mean_y + slope * (at - mean_x), curve)
        error = np.abs(y - np.interp(x, anchors, curve))
        trust = (1 - np.minimum(error / max(6 * np.median(error), 1e-12), 1) ** 2) ** 2
    return anchors, curve
