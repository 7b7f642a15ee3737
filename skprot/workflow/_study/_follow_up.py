"""The event that ends a follow-up time, and spotting a time whose event was not named."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from skprot._core.messages import option, warn
from skprot._core.survival import read_events, read_times
from skprot._core.titles import words_of
from skprot.evaluation import default_horizon
from skprot.exceptions import StudyWarning
from skprot.io import Study
from skprot.workflow._options import Options
from skprot.workflow._study._columns import find_column

_ENDPOINTS = r"os|pfs|pfi|dfs|dfi|rfs|dss|efs|mfs|dmfs|ttp"
_TIME = re.compile(
    rf"\b({_ENDPOINTS}|surv\w*|follow ?up|fu|futime|tte|time|duration|"
    r"(days?|months?|years?|weeks?)( to .*)?$)\b"
)
_EVENT = re.compile(
    rf"\b({_ENDPOINTS}|events?|status|fustat|dead|deaths?|died|deceased|mortality|vital|cens\w*|"
    r"alive|relapsed?|recur\w*|progress\w*)\b"
)
# In such a column, 1 or "yes" most likely marks those who had no event.
_TURNED_ROUND = re.compile(r"\b(cens\w*|cnsr|alive|living|surviv(ed|or)|free)\b")


@dataclass(frozen=True)
class FollowUp:
    """``outcome`` has each sample's ``time`` and ``event``, and the latter is from ``column``."""

    outcome: pd.DataFrame
    column: str
    horizon: float | None
    facts: dict[str, str]

    @classmethod
    def of(cls, study: Study, options: Options, code: list[str]) -> "FollowUp":
        """Read the events beside the times in ``study.y``, and add the Python to ``code``."""
        column, time = find_column(str(options.event), study), study.y
        if column == time.name:
            raise ValueError(
                f"{column!r} cannot be both the time and the event. Give the follow-up time as "
                f"{option('target')}, and whether it ended with the event as {option('event')}."
            )
        cells = study.samples[column]
        read_times(study.X, time, f"The time {time.name!r}")
        event, reading = events_in(cells, options.event_value)
        if not event.any():
            raise ValueError(f"No sample had the event: in {column!r}, {reading}.")
        outcome = pd.DataFrame({"time": time, "event": event})
        code += [
            f"had_event = samples[{column!r}].isin({cells[event].drop_duplicates().tolist()!r})",
            'y = pd.DataFrame({"time": y, "event": had_event})',
        ]
        facts = {
            "Outcome": f"the time to an event. {time.name!r} runs from {time.min():g} to "
            f"{time.max():g}. In {column!r}, {reading}"
        }
        if (horizon := _settle_horizon(outcome, options.horizon)) is not None:
            hint = f" ({option('horizon')} changes that)" * (options.horizon is None)
            facts["Horizon"] = f"predictions are judged at {time.name} = {horizon:g}{hint}"
        return cls(outcome, column, horizon, facts)


def events_in(cells: pd.Series, event_value: Any) -> tuple[Any, str]:
    """Read a sheet's column of events, whose title can put the usual reading in doubt."""
    event, reading = read_events(cells, cells, event_value, f"The event {cells.name!r}")
    says_itself = cells.astype(str).str.contains(
        r"(?i)dead|deceased|died|death|alive|living|censored"
    )
    if event_value is None and _TURNED_ROUND.search(_words(cells.name)) and not says_itself.any():
        raise ValueError(
            f"By its title, {cells.name!r} may mark the samples that had no event. Say which of "
            f"its values is the event, with {option('event_value')}."
        )
    return event, reading


def _settle_horizon(outcome: pd.DataFrame, given: float | None) -> float | None:
    if given is None:
        try:
            return default_horizon(outcome)
        except ValueError:
            return None  # Too few events for any horizon, and so for a panel.
    first, last = outcome["time"][outcome["event"]].min(), outcome["time"].max()
    if not first <= given < last:
        raise ValueError(
            f"{option('horizon', given)} must lie between the first event and the end of "
            f"follow-up, which are at {first:g} and {last:g}. It has the unit of the times."
        )
    return given


def likely_event(study: Study) -> str | None:
    """Find a column that looks like an event, if the target looks like the time to it."""
    title = _words(study.y.name)
    if study.y.dtype.kind != "f" or not _TIME.search(title) or (study.y < 0).any():
        return None
    others = study.samples.drop(columns=study.y.name, errors="ignore")
    events = [
        name
        for name, cells in others.items()
        if cells.nunique() == 2 and _EVENT.search(_words(name))
    ]
    # Of several endpoints, the one that shares most words with the time.
    return max(events, key=lambda name: len({*words_of(name)} & {*title.split()}), default=None)


def warn_of_unnamed_event(study: Study) -> None:
    if event := likely_event(study):
        warn(
            f"{study.y.name!r} looks like follow-up time, and {event!r} like its event. Censored "
            f"times that are fitted as a slope give false markers. Pass {option('event', event)}; "
            f"or, if no time is censored, {option('outcome', 'continuous')}.",
            StudyWarning,
        )


def _words(title: Any) -> str:
    return " ".join(words_of(title))
