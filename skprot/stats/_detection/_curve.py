"""What the numbers of detections in two classes say about a difference in abundance."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.special import chdtrc, expit, log_expit, logit

from skprot.stats._detection._empirical_null import DEPARTURE_COST
from skprot.stats._moments import indicators

# A feature's log odds of detection lie on this grid, and two classes' differ by one of _GAPS.
_STEP = 0.25
_LEVELS = np.arange(-7, 7 + _STEP, _STEP)
_GAPS = _STEP * np.arange(1 - len(_LEVELS), len(_LEVELS))
_OFFSETS = np.arange(-12, 13) * _STEP
# Never zero: run order and matching between runs always make detections cluster a little.
_DISPERSIONS = (0.5, 0.8, 1.1, 1.5, 2.0, 3.0)
_FEATURES_PER_BAND = 50
_MAX_BANDS = 10


class DetectionCurve(NamedTuple):
    """A logistic rise of detection with abundance, to a plateau that allows for random losses."""

    intercept: float
    slope: float
    plateau: float

    def rate(self, abundance: np.ndarray) -> np.ndarray:
        return np.clip(
            self.plateau * expit(self.intercept + self.slope * abundance), 1e-9, 1 - 1e-9
        )

    def drop(self, abundance: np.ndarray, fall: np.ndarray) -> np.ndarray:
        """Give the loss in log odds, of shape (n_features, n_falls), if abundance falls."""
        return logit(self.rate(abundance))[:, None] - logit(self.rate(abundance[:, None] - fall))


def abundance_bands(abundance: np.ndarray, n_bands: int) -> np.ndarray:
    """Number the features by quantile of abundance, leaving no band empty."""
    edges = np.quantile(abundance, np.linspace(0, 1, n_bands + 1)[1:-1])
    return np.unique(np.searchsorted(edges, abundance), return_inverse=True)[1]


def fit_detection_curve(abundance: np.ndarray, rate: np.ndarray) -> DetectionCurve:
    """Fit the share of samples in which features are detected against their mean log intensity.

    Parameters
    ----------
    abundance, rate : ndarray of shape (n_features,)

    Returns
    -------
    DetectionCurve
        Flat if missing values have nothing to do with abundance.
    """
    bands, middle = abundance_bands(abundance, 20), np.median(abundance)
    size = np.bincount(bands)
    x, seen = np.bincount(bands, abundance - middle) / size, np.bincount(bands, rate) / size

    def loss(point: np.ndarray) -> float:
        expected = DetectionCurve(point[0], point[1], expit(point[2])).rate(x)
        return -np.average(seen * np.log(expected) + (1 - seen) * np.log1p(-expected), weights=size)

    bounds = [(-5, 30), (0, 6), (-2, 7)]
    options = {"maxiter": 100, "eps": 1e-6}
    best = optimize.minimize(loss, [2, 0.5, 4], method="L-BFGS-B", bounds=bounds, options=options).x
    return DetectionCurve(float(best[0] - best[1] * middle), float(best[1]), float(expit(best[2])))


class DetectionEvidence:
    """The likelihood of each feature's two counts, by the gap in log odds between the classes.

    The better-detected class's own log odds are integrated out, over a distribution learned from
    features of like abundance. So losing an abundant protein counts for more than a faint one.

    Parameters
    ----------
    detected : ndarray of shape (2, n_features)
        Counts in the control and the case; they need not be whole.
    sizes : ndarray of shape (2,)
    abundance : ndarray of shape (n_features,)
    """

    def __init__(self, detected: np.ndarray, sizes: np.ndarray, abundance: np.ndarray) -> None:
        n_bands = min(_MAX_BANDS, max(1, len(abundance) // _FEATURES_PER_BAND))
        features = np.vstack([detected, abundance_bands(abundance, n_bands)])
        # Features with the same counts in the same band share a row.
        key = np.zeros(len(abundance), dtype=np.int64)
        for row in features:
            values, codes = np.unique(row, return_inverse=True)
            key = key * len(values) + codes
        _, first, self._rows, repeats = np.unique(
            key, return_index=True, return_inverse=True, return_counts=True
        )
        patterns = features[:, first]
        counts = patterns[:2, :, None]
        logs = counts * _LEVELS + sizes[:, None, None] * log_expit(-_LEVELS)
        control, case = np.exp(np.maximum(logs - logs.max(axis=2, keepdims=True), -300))
        prior = _level_prior(control * case, patterns[2].astype(int), repeats)
        rises, falls = _correlate(prior * case, control), _correlate(prior * control, case)
        self._plain = np.hstack([falls[:, :0:-1], rises])
        self._set_null(0.0, _DISPERSIONS[0])

    def update(self, unchanged: np.ndarray) -> None:
        """Learn how far unchanged features' log odds differ, on average and one by one."""
        weight = np.bincount(self._rows, unchanged)
        offsets, dispersions = np.array(list(product(_OFFSETS, _DISPERSIONS))).T
        merit = weight @ np.log(self._plain @ _blur(offsets, dispersions))
        best = np.argmax(
            merit - DEPARTURE_COST * (1.0 * (offsets != 0) + (dispersions > _DISPERSIONS[0]))
        )
        self._set_null(float(offsets[best]), float(dispersions[best]))

    def _set_null(self, offset: float, dispersion: float) -> None:
        self.offset, self.dispersion = offset, dispersion
        centres = np.clip(_GAPS + self.offset, _GAPS[0], _GAPS[-1])
        self._table = self._plain @ _blur(centres, self.dispersion)

    def likelihood(
        self, gaps: np.ndarray, features: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """Look up gaps (case minus control) of shape (n_features, n_gaps), or (1, n_gaps)."""
        position = np.clip((gaps - _GAPS[0]) / _STEP, 0, len(_GAPS) - 1 - 1e-9)
        below = position.astype(np.intp)
        position -= below
        cells, flat = self._rows[features, None] * len(_GAPS) + below, self._table.ravel()
        return flat[cells] * (1 - position) + flat[1:][cells] * position

    def pvalues(self) -> np.ndarray:
        """Test for no gap by the likelihood ratio."""
        ratio = self._table.max(axis=1) / self._table[:, len(_GAPS) // 2]
        return chdtrc(1, 2 * np.log(ratio))[self._rows]


def _level_prior(likelihood: np.ndarray, bands: np.ndarray, repeats: np.ndarray) -> np.ndarray:
    """Estimate each band's distribution of log odds by a few steps of EM, which keeps it smooth."""
    members = indicators(bands) * repeats
    prior = np.ones((len(members), len(_LEVELS)))
    for _ in range(15):
        posterior = likelihood * prior[bands]
        prior = (members / posterior.sum(axis=1)) @ posterior + 1 / len(_LEVELS)
    return (prior / prior.sum(axis=1, keepdims=True))[bands]


def _correlate(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    """Sum high[level] × low[level − gap] over levels, for every gap; the lowest is a floor."""
    n = len(_LEVELS)
    padded = np.pad(low, ((0, 0), (n - 1, 0)), mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, n, axis=1)
    return np.einsum("pl,pgl->pg", high, windows)[:, ::-1]


def _blur(centres: np.ndarray, sd: np.ndarray | float) -> np.ndarray:
    kernel = np.exp(-np.minimum(((_GAPS[:, None] - centres) / sd) ** 2 / 2, 300))
    kernel[kernel < 1e-30] = 0
    return kernel / kernel.sum(axis=0)
