"""How far the loss of low values can make a class seem to lie below the mean of other classes."""

import numpy as np
from scipy.special import ndtri

from skprot.stats._moments import divide


def allow_for_dropout(
    effect: np.ndarray, means: np.ndarray, rates: np.ndarray, sd: np.ndarray
) -> np.ndarray:
    """Take from a fall below the controls' mean the part that a detection limit could explain.

    The limit lifts the observed mean of a low class far more than that of a high one. So a case
    midway between two controls seems lower than their mean. Two equal classes are lifted alike,
    and a case below all controls needs no allowance.

    Parameters
    ----------
    effect : ndarray of shape (n_features,)
        The case less the mean of the controls.
    means, rates : ndarray of shape (n_controls + 1, n_features)
        The mean of the observed values and the share observed, in each control and last the case.
    sd : ndarray of shape (n_features,)
        Within a class.
    """
    # The mean of the highest share of a standard normal distribution.
    lift = divide(np.exp(-(ndtri(rates) ** 2) / 2), np.sqrt(2 * np.pi) * rates)
    excess = sd * (lift[:-1].mean(axis=0) - lift[-1])
    allowance = np.maximum(np.minimum(excess, means[-1] - means[:-1].min(axis=0)), 0)
    return np.where(effect < 0, np.minimum(effect + allowance, 0), effect)
