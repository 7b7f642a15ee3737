"""Allowing for samples whose follow-up ended without the event."""

import numpy as np

from skprot.stats._moments import divide
from skprot.stats._survival._curves import cumulative_hazard, kaplan_meier


def censoring_weights(event: np.ndarray, time: np.ndarray, horizon: float) -> np.ndarray:
    """Weigh each sample whose state at the horizon is known by 1 / its chance of being followed.

    The others weigh zero. The weighted share with an event by then is Kaplan and Meier's. A sample
    that is censored at the horizon is known to be free of the event.
    """
    until = np.minimum(time, horizon)
    # The share still at risk is the chance of having had no event, times that of being followed.
    at_risk = 1 - np.searchsorted(np.sort(time), until) / len(time)
    event_free = kaplan_meier(event, time).at(np.nextafter(until, -np.inf))
    return np.where(event | (time >= horizon), divide(event_free, at_risk, 0.0), 0.0)


def excess_events(
    event: np.ndarray, time: np.ndarray, weights: np.ndarray | float = 1.0
) -> np.ndarray:
    """Give each sample's events less those expected in its follow-up: its log-rank score."""
    return event - cumulative_hazard(event, time, weights=weights).at(time)
