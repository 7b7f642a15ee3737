"""Validation of times to an event."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skprot._core.cutting import from_polars
from skprot._core.labels import check_aligned, check_complete
from skprot._core.messages import listing, name_samples, suggest_option

# What means that the event happened, and what that the time is censored.
_SPELLINGS = (
    ({"1", "true", "t", "yes", "y", "event"}, {"0", "false", "f", "no", "n", "censored"}),
    (
        {"dead", "deceased", "died", "death", "1:deceased"},
        {"alive", "living", "censored", "0:living"},
    ),
)


class Survival(NamedTuple):
    """Each sample's follow-up ``time``, and whether that ended with the ``event``."""

    event: np.ndarray
    time: np.ndarray

    def take(self, rows: np.ndarray) -> "Survival":
        return Survival(self.event[rows], self.time[rows])

    def as_array(self) -> np.ndarray:
        """Give scikit-survival's structured array."""
        array = np.empty(len(self.time), [("event", bool), ("time", float)])
        array["event"], array["time"] = self
        return array


def is_survival(y: Any) -> bool:
    """Tell a structured array, or a table with a column ``time`` or ``event``."""
    if getattr(getattr(y, "dtype", None), "names", None):
        return True
    return bool({"time", "event"} & {str(name).lower() for name in getattr(y, "columns", ())})


def encode_survival(owner: str, X: Any, y: Any) -> Survival:
    """Validate ``y`` against the ``X`` that the user passed."""
    if y is None:
        raise ValueError(f"{owner} requires y to be passed, but the target y is None.")
    y = from_polars(y)
    events, times = _fields(owner, y)
    check_aligned(X, y, "y")
    named = X if hasattr(X, "iloc") else y
    return Survival(read_events(named, events)[0], read_times(named, times))


def _fields(owner: str, y: Any) -> tuple[Any, Any]:
    names = y.dtype.names if isinstance(y, np.ndarray) else getattr(y, "columns", None)
    fields = {str(name).lower(): y[name] for name in ([] if names is None else names)}
    if {"event", "time"} <= fields.keys():
        return fields["event"], fields["time"]
    # scikit-survival's fields may have any name.
    is_flag = [field.dtype == bool for field in fields.values()]
    if sorted(is_flag) == [False, True]:
        first, second = fields.values()
        return (first, second) if is_flag[0] else (second, first)
    raise ValueError(
        f"{owner} needs each sample's follow-up time, and whether it ended with the event. Pass y "
        "as a DataFrame with the columns 'time' and 'event', or as scikit-survival's array of both."
    )


def read_times(X: Any, times: Any, name: str = "The time") -> np.ndarray:
    """Require a finite time from zero for each sample of ``X``."""
    check_complete(X, times, name)
    cells = pd.Series(np.asarray(times))
    if cells.dtype.kind in "mMb":
        raise ValueError(f"{name} must be a number, such as days of follow-up; got {cells.dtype}.")
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    if (bad := np.flatnonzero(~np.isfinite(numbers) | (numbers < 0))).size:
        raise ValueError(
            f"{name} must be a number from zero, but is {listing(cells.iloc[bad], 1)} for sample "
            f"{name_samples(X, bad[:1])}. Correct it, or leave the sample out."
        )
    return numbers


def read_events(
    X: Any, events: Any, event_value: Any = None, name: str = "The event"
) -> tuple[np.ndarray, str]:
    """Tell which samples had the event, and say how that was read.

    With an ``event_value``, every other value means censored.
    """
    check_complete(X, events, name)
    text = pd.Series(np.asarray(events, dtype=object)).map(_spell)
    values = set(text)
    if event_value is not None:
        happened = {_spell(event_value)}
        if not happened <= values and len(values) > 1:
            raise ValueError(f"{name} is never {event_value!r}. It is {listing(sorted(values))}.")
    elif found := [yes for yes, no in _SPELLINGS if values <= yes | no]:
        happened = found[0]
    else:
        cure = suggest_option("give True for the event and False otherwise", "event_value")
        raise ValueError(
            f"{name} is coded as {listing(sorted(values))}, which doesn't say which samples had "
            f"the event. To say so, {cure}."
        )
    event = text.isin(happened).to_numpy()
    parts = [
        f"{listing(sorted(set(text[rows])))} {meaning} ({rows.sum()})"
        for rows, meaning in ((event, "is the event"), (~event, "is censored"))
        if rows.any()
    ]
    return event, ", and ".join(parts)


def _spell(cell: Any) -> str:
    return str(cell).strip().lower().removesuffix(".0")
