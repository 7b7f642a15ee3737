"""The likelihood and the baseline hazard of given risks, with Efron's rule for tied times.

The rule takes tied events out of the risk set one by one, each with their mean hazard. Its sums
are written with gamma functions, so that a row may weigh a fraction of a subject.
"""

import numpy as np
from scipy.special import betaln, digamma, gammaln

from skprot.stats._survival._curves import Steps


def _risk_sets(
    event: np.ndarray, time: np.ndarray, risk: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Give each event time, its events, their mean hazard, and the survivors' in that unit."""
    times, place = np.unique(time, return_inverse=True)
    hazards = weights * np.exp(risk)
    later = np.append(np.bincount(place, hazards)[:0:-1].cumsum()[::-1], 0)
    survivors = later + np.bincount(place, hazards * ~event)
    counts = np.bincount(place, weights * event)
    has_events = counts > 0
    mean = np.bincount(place, hazards * event)[has_events] / counts[has_events]
    return times[has_events], counts[has_events], mean, survivors[has_events] / mean


def risk_log_likelihood(
    event: np.ndarray, time: np.ndarray, risk: np.ndarray, weights: np.ndarray
) -> float:
    """Give Cox's log partial likelihood of log relative hazards."""
    _, counts, mean, survivors = _risk_sets(event, time, risk, weights)
    # The log of (survivors + 1) ... (survivors + counts).
    log_product = gammaln(counts) - betaln(survivors + 1, counts)
    return float((weights * risk)[event].sum() - (counts * np.log(mean) + log_product).sum())


def baseline_hazard(
    event: np.ndarray, time: np.ndarray, risk: np.ndarray, weights: np.ndarray
) -> Steps:
    """Give the cumulative hazard at a ``risk`` of zero. Without ties it is Breslow's."""
    times, counts, mean, survivors = _risk_sets(event, time, risk, weights)
    jumps = (digamma(survivors + counts + 1) - digamma(survivors + 1)) / mean
    return Steps(times, jumps.cumsum(), 0.0)
