"""Validation of times to an event."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skprot._core.cutting import from_polars
from skprot._core.labels import check_aligned, check_complete
from skprot._core.messages import listing, name_samples, suggest_option
from skprot._core.titles import words_of

# Words that say by themselves that the event happened, or that the time is censored.
_DEATH = {"dead", "deceased", "died", "death", "1:deceased"}
_HAPPENED = re.compile(
    r"(1:)?(event|relapsed?|recurred(/progressed)?|progress(ed|ion))|" + "|".join(_DEATH)
)
_CENSORED = re.compile(r"(0:)?(no event|censored|alive|living|disease ?free)")
# These say so only together with the column's title.
_YES, _NO = {"1", "true", "t", "yes", "y"}, {"0", "false", "f", "no", "n"}
# Under such a title, "yes" may well mark those who had no event.
_TURNED_ROUND = re.compile(r"\b(cens\w*|cnsr|alive|living|surviv\w*$|free$)\b")
_UNKNOWN = re.compile(r"\[?(not (reported|available|applicable|known)|unknown|n/?a|nd|[-?.])\]?")
TIME_ROUNDING = 1e-8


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


def encode_survival(owner: str, X: Any, y: Any) -> Survival:
    """Validate ``y`` against the ``X`` that the user passed."""
    if y is None:
        raise ValueError(f"{owner} requires y to be passed, but the target y is None.")
    y = from_polars(y)
    title, events, times = _fields(owner, y)
    check_aligned(X, y, "y")
    named = X if hasattr(X, "iloc") else y
    event = read_events(named, events, title=title)[0]
    return Survival(event, _restore_ties(read_times(named, times)))


def _restore_ties(time: np.ndarray) -> np.ndarray:
    """Make times equal that differ by rounding error, as after subtracting two ages."""
    # Ties take their lowest value, so one 4.999999999999993 would end everyone's follow-up before
    # a horizon of 5.
    rounded = time.round(4)
    time = np.where(np.isclose(time, rounded, rtol=1e-12, atol=0), rounded, time)
    distinct, codes = np.unique(time, return_inverse=True)
    is_new = np.diff(distinct, prepend=-np.inf) > TIME_ROUNDING * distinct
    return distinct[is_new][is_new.cumsum() - 1][codes]


def _fields(owner: str, y: Any) -> tuple[str, Any, Any]:
    names = y.dtype.names if isinstance(y, np.ndarray) else getattr(y, "columns", None)
    fields = {str(name).lower(): y[name] for name in ([] if names is None else names)}
    if {"event", "time"} <= fields.keys():
        return "event", fields["event"], fields["time"]
    # scikit-survival's fields may have any name.
    is_flag = [field.dtype == bool for field in fields.values()]
    if sorted(is_flag) == [False, True]:
        event, time = fields if is_flag[0] else reversed(fields)
        return event, fields[event], fields[time]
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
            f"{name} must be a number of at least zero, but is {listing(cells.iloc[bad[:1]])} for "
            f"sample {name_samples(X, bad[:1])}. Correct it, or leave the sample out."
        )
    return numbers


def read_events(
    X: Any, events: Any, event_value: Any = None, title: Any = "event"
) -> tuple[np.ndarray, str]:
    """Tell which samples had the event, and say how that was read.

    With an ``event_value``, every other value means censored. ``title`` is the column's.
    """
    name, text = f"Column {title!r}", spell_events(events)
    check_complete(X, text.mask(pd.isna(np.asarray(events)) | text.str.fullmatch(_UNKNOWN)), name)
    values = set(text)
    happened = (
        _usual_events(values, title)
        if event_value is None
        else _given_event(values, event_value, name)
    )
    event = text.isin(happened).to_numpy()
    parts = [
        f"{listing(sorted(set(text[rows])))} {meaning} ({rows.sum()})"
        for rows, meaning in ((event, "is the event"), (~event, "is censored"))
        if rows.any()
    ]
    return event, ", and ".join(parts)


def spell_events(cells: Any) -> pd.Series:
    text = pd.Series(np.asarray(cells, dtype=object)).map(str)
    return text.str.strip().str.lower().str.removesuffix(".0")


def are_event_words(cells: pd.Series) -> bool:
    """Tell whether most of a column says such things as "dead" or "alive"."""
    text = spell_events(cells.dropna())
    return bool((text.str.fullmatch(_HAPPENED) | text.str.fullmatch(_CENSORED)).mean() > 0.5)


def _usual_events(values: set[str], title: Any) -> set[str]:
    happened = set(filter(_HAPPENED.fullmatch, values))
    # Death and relapse in one column may be competing events, of which only one is meant.
    is_one_kind = len(happened) < 2 or happened <= _DEATH
    if is_one_kind and all(map(_CENSORED.fullmatch, values - happened)):
        return happened
    cure = suggest_option("give True for the event, in a column 'event'", "event_value")
    if not values <= _YES | _NO:
        raise ValueError(
            f"Column {title!r} is coded as {listing(sorted(values))}, which doesn't say which "
            f"samples had the event. To say so, {cure}."
        )
    if _TURNED_ROUND.search(" ".join(words_of(title))):
        raise ValueError(
            f"By its title, {title!r} may mark the samples that had no event. To say which had it, "
            f"{cure}."
        )
    return _YES


def _given_event(values: set[str], event_value: Any, name: str) -> set[str]:
    given = spell_events([event_value])[0]
    # Other spellings of the same must not end up censored.
    alike = next((words for words in (_YES, _NO, _DEATH) if given in words), {given})
    if values.isdisjoint(alike) and len(values) > 1:
        raise ValueError(f"{name} is never {event_value!r}. It is {listing(sorted(values))}.")
    return alike
