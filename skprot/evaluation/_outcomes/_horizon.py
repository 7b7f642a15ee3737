"""The times at which a study can measure a prognosis."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.labels import encode_groups
from skprot._core.messages import option
from skprot._core.parameters import check_number
from skprot._core.survival import Survival, encode_survival
from skprot.exceptions import DesignError

# Of subjects with the event, and of those without: one for each of the default folds.
FEWEST_SUBJECTS = 5
_NEEDS = (
    f"{FEWEST_SUBJECTS} subjects who had the event by then, and {FEWEST_SUBJECTS} who were "
    "followed until then without it"
)


def default_horizon(y: Any, groups: Any = None, batches: Any = None) -> float:
    """Pick a round time, near the median of all times, at which a prognosis can be measured.

    That takes five subjects who had the event by then, and five who were followed until then
    without it. A time that matters to patients is a better choice, if there is one.

    Parameters
    ----------
    y : DataFrame with ``time`` and ``event``, or scikit-survival's array
    groups : array-like of shape (n_samples,), optional
        The subject of each run, so that repeated runs count once.
    batches : array-like of shape (n_samples,), optional
        For ``cv="batches"``: whichever is left out, the others must reach the horizon.

    Returns
    -------
    float

    Raises
    ------
    DesignError
        If no time is usable.

    Examples
    --------
    >>> import pandas as pd
    >>> default_horizon(pd.DataFrame({"time": range(3, 60, 2), "event": True}))
    30.0
    """
    outcome = encode_survival("default_horizon", y, y)
    subject = np.arange(len(outcome.time)) if groups is None else encode_groups(y, groups)
    first, last = _usable_range(outcome, subject)
    if batches is not None:
        batch = encode_groups(y, batches, "batches", "batch")
        for code in range(batch.max() + 1):
            others = outcome.time[~np.isin(subject, subject[batch == code])]
            last = min(last, others.max()) if others.size else last
    if first > last:
        also = ", with such follow-up in two batches" * (batches is not None)
        raise DesignError(f"No horizon is usable in this study. It takes {_NEEDS}{also}.")
    middle = float(np.clip(np.median(outcome.time), first, last))
    for rounded in _roundings(middle):
        if usable := [time for time in rounded if first <= time <= last]:
            return min(usable, key=lambda time: abs(time - middle))
    return middle


def check_horizon(horizon: float, outcome: Survival, subject: np.ndarray) -> None:
    check_number("horizon", horizon, 0, np.inf, inclusive=False)
    first, last = _usable_range(outcome, subject)
    if first <= horizon <= last:
        return
    fault = "has too few events before it" if horizon < first else "leaves too few in follow-up"
    if horizon > outcome.time.max():
        fault = f"is beyond the follow-up, which ends at {outcome.time.max():g}"
    cure = "No time has both, so leave it out."
    if first <= last:
        cure = "Choose a time from {:g} to {:g}.".format(*_rounded_inwards(first, last))
    raise DesignError(f"{option('horizon', horizon)} {fault}. It takes {_NEEDS}. {cure}")


def _usable_range(outcome: Survival, subject: np.ndarray) -> tuple[float, float]:
    """Give the first and the last usable time. The first is the later one if there is none."""
    event, time = outcome
    earliest = pd.Series(time[event]).groupby(subject[event]).min().sort_values()
    free_until = np.where(event, np.nextafter(time, -np.inf), time)
    latest = pd.Series(free_until).groupby(subject).max().sort_values()
    if len(earliest) < FEWEST_SUBJECTS:
        return np.inf, 0.0
    first, last = earliest.iloc[FEWEST_SUBJECTS - 1], latest.iloc[-FEWEST_SUBJECTS]
    # Events on the first day make any time after it usable.
    return float(first or time[time > 0].min(initial=np.inf) / 2), float(last)


def _roundings(time: float) -> list[list[float]]:
    """List the round numbers around a time, with one significant digit, then two, and so on."""
    magnitude = int(np.floor(np.log10(time)))
    return [
        [round(round(time, places) + step * 10.0**-places, places) for step in (-1, 0, 1)]
        for places in range(-magnitude, 6 - magnitude)
    ]


def _rounded_inwards(first: float, last: float) -> tuple[float, float]:
    """Shorten the ends of a range for a message, so that the numbers shown are in it."""
    for lows, highs in list(zip(_roundings(first), _roundings(last), strict=True))[2:]:
        if inside := [time for time in lows + highs if first <= time <= last]:
            return min(inside), max(inside)
    return first, last
