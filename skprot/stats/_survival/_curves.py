"""How many are still free of the event at each time. ``event`` is False where time is censored."""

from typing import NamedTuple

import numpy as np


class Steps(NamedTuple):
    """A function that changes to each of ``values`` at its time, and is ``start`` before."""

    times: np.ndarray
    values: np.ndarray
    start: float

    def at(self, times: np.ndarray | float) -> np.ndarray:
        return np.append(self.start, self.values)[np.searchsorted(self.times, times, "right")]


def cumulative_hazard(
    event: np.ndarray,
    time: np.ndarray,
    risk: np.ndarray | float = 0.0,
    weights: np.ndarray | float = 1.0,
) -> Steps:
    """Give Breslow's hazard at a ``risk`` of zero, which is the log relative hazard."""
    times, place = np.unique(time, return_inverse=True)
    weights = np.broadcast_to(weights, time.shape)
    events = np.bincount(place, weights * event)
    at_risk = np.bincount(place, weights * np.exp(risk))[::-1].cumsum()[::-1]
    return Steps(times[events > 0], np.cumsum(events[events > 0] / at_risk[events > 0]), 0.0)


def kaplan_meier(event: np.ndarray, time: np.ndarray, weights: np.ndarray | float = 1.0) -> Steps:
    """Give the share that is free of the event."""
    times, hazard, _ = cumulative_hazard(event, time, weights=weights)
    return Steps(times, np.cumprod((1 - np.diff(hazard, prepend=0)).clip(0)), 1.0)
