"""Allowing for low values that go undetected, and so raise the mean of those that are seen.

If a value has correlation ``rho`` with a normal variable that decides its detection, the observed
mean is too high by ``rho`` standard deviations times the inverse Mills ratio (Heckman 1979).
"""

import numpy as np
from scipy import special, stats

# Rarer detection than this says no more about how far the rest lies below.
_LOWEST_RATE = 0.1
_PSEUDO_SAMPLES = 2


def censoring_strength(means: np.ndarray, rates: np.ndarray) -> float:
    """Take for ``rho`` the rank correlation of the features' means with their detection rates."""
    means, rates = means[rates > 0], rates[rates > 0]
    if len(rates) < 3 or not np.ptp(rates) or not np.ptp(means):
        return 0.0
    return max(float(stats.spearmanr(means, rates).statistic), 0.0)


def mills_ratio(count: np.ndarray, size: np.ndarray | int, usual_rate: np.ndarray) -> np.ndarray:
    """Give the mean of the top ``count`` of ``size`` standard normal values, more or less."""
    rate = _rate(count, size, usual_rate)
    return np.exp(-(special.ndtri(rate) ** 2) / 2) / np.sqrt(2 * np.pi) / rate


def observed_variance(
    count: np.ndarray, size: np.ndarray | int, usual_rate: np.ndarray, rho: float
) -> np.ndarray:
    """Give the part of a feature's variance that shows in its observed values."""
    mills = mills_ratio(count, size, usual_rate)
    cut = -special.ndtri(_rate(count, size, usual_rate).clip(max=1 - 1e-12))
    return 1 - rho**2 * mills * (mills - cut)


def _rate(count: np.ndarray, size: np.ndarray | int, usual_rate: np.ndarray) -> np.ndarray:
    return ((count + _PSEUDO_SAMPLES * usual_rate) / (size + _PSEUDO_SAMPLES)).clip(_LOWEST_RATE, 1)
