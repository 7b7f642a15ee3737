"""The fold change of a feature that one class lacks, from its detections alone."""

import numpy as np

from skprot.stats._detection._curve import DetectionEvidence
from skprot.stats._detection._effect_mixture import VAGUE_SD

EFFECTS = np.linspace(-4, 4, 161) * VAGUE_SD
_PRIOR = np.exp(-((EFFECTS / VAGUE_SD) ** 2) / 2)
_TAIL = 0.025


def change_from_detections(
    detection: DetectionEvidence, features: np.ndarray, drop: np.ndarray, unchanged: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Estimate the change of some features, with a 95% interval.

    Parameters
    ----------
    detection : DetectionEvidence
    features : ndarray of bool
        Marks the features to estimate.
    drop : ndarray of shape (n_marked, len(EFFECTS))
        The loss in log odds of detection that each of ``EFFECTS`` causes along the curve.
    unchanged : ndarray of shape (n_marked,)
        The posterior probability of no change.

    Returns
    -------
    change : ndarray of shape (3, n_marked)
        Estimate, low and high.
    is_prior_bound : ndarray of shape (2, n_marked)
        Whether the data leave the low end open, and the high end.
    """
    # Even a flat curve must bend somewhere, or no fall could explain an absence.
    bent = detection.likelihood(np.sign(EFFECTS) * np.maximum(drop, np.abs(EFFECTS)), features)
    estimate = _posterior_quantile(bent, 0.5)
    # But an absence that may be by chance shows no such bend.
    may_be_chance = (unchanged > _TAIL)[:, None]
    as_fitted = detection.likelihood(np.sign(EFFECTS) * drop, features)
    likelihood = np.where(may_be_chance, as_fitted, bent)
    # Over its maximum, the likelihood is the probability that the one class shows nothing.
    allowed = likelihood >= _TAIL * likelihood.max(axis=1, keepdims=True)
    allowed |= may_be_chance & np.isclose(EFFECTS, 0)
    is_open = allowed[:, [0, -1]].T
    from_data = EFFECTS[[allowed.argmax(axis=1), -1 - allowed[:, ::-1].argmax(axis=1)]]
    from_prior = [_posterior_quantile(likelihood, level) for level in (_TAIL, 1 - _TAIL)]
    low, high = np.where(is_open, from_prior, from_data)
    return np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)]), is_open


def _posterior_quantile(likelihood: np.ndarray, level: float) -> np.ndarray:
    cumulative = np.cumsum(likelihood * _PRIOR, axis=1)
    return EFFECTS[(cumulative < level * cumulative[:, -1:]).sum(axis=1)]
