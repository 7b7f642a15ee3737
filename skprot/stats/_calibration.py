"""Turning a classifier's scores into probabilities that hold on new samples."""

import numpy as np
from scipy import optimize
from scipy.special import log_softmax


def fit_calibration(scores: np.ndarray, y: np.ndarray, counts: np.ndarray) -> float:
    """Find the factor that makes out-of-fold scores log probabilities, with classes alike.

    It is never negative, so scores that do worse than chance give the priors.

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
    # Platt's targets: n of n right earns (n + 1) / (n + 2), and not certainty.
    doubt = (1 / (counts + 2))[y, None]
    members = np.eye(len(counts))[y]
    targets = np.where(members > 0, 1 - doubt, doubt / (len(counts) - 1))
    targets /= np.bincount(y)[y, None]

    def loss(slope: float) -> float:
        return -(targets * log_softmax(slope / spread * scores, axis=1)).sum()

    return float(optimize.minimize_scalar(loss, bounds=(0, 50), method="bounded").x / spread)
