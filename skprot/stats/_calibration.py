"""Turning a classifier's scores into probabilities that hold on new samples."""

import numpy as np
from scipy import optimize
from scipy.special import log_softmax

# The log likelihood ratio against guessing at which half of the fitted factor is believed.
_EVEN_EVIDENCE = 4.0


def fit_calibration(scores: np.ndarray, y: np.ndarray, counts: np.ndarray) -> float:
    """Find the factor that makes out-of-fold scores log probabilities, with classes alike.

    It is never negative, so scores that do worse than chance give the priors. It fades
    likewise where they beat guessing by no more than a small study does by luck.

    Parameters
    ----------
    scores : ndarray of shape (n_predictions, n_classes)
    y : ndarray of shape (n_predictions,)
        Class codes from 0.
    counts : ndarray of shape (n_classes,)
        The independent subjects in each class, which limit how sure a prediction can be.
    """
    scores = scores - scores.mean(axis=1, keepdims=True)
    if not (spread := scores.std()) > 0:
        return 0.0
    # Platt's targets, by Jeffreys' prior: n of n right earns (n + 1/2) / (n + 1), not certainty.
    doubt = (0.5 / (counts + 1))[y, None]
    members = np.eye(len(counts))[y]
    targets = np.where(members > 0, 1 - doubt, doubt / (len(counts) - 1))
    targets /= np.bincount(y)[y, None]

    def loss(slope: float) -> float:
        return -(targets * log_softmax(slope / spread * scores, axis=1)).sum()

    best = optimize.minimize_scalar(loss, bounds=(0, 50), method="bounded")
    # The loss sums one mean per class, so each class counts as the harmonic mean of the sizes.
    evidence = max(loss(0) - best.fun, 0) / np.mean(1 / counts)
    return float(best.x / spread * evidence**3 / (evidence**3 + _EVEN_EVIDENCE**3))
