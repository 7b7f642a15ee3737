"""The event that ends a follow-up time, and spotting a time whose event was not named."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from skprot._core.messages import option, warn
from skprot._core.survival import (
    are_event_words,
    encode_survival,
    read_events,
    read_times,
    spell_events,
)
from skprot._core.titles import words_of
from skprot.evaluation import check_horizon, default_horizon
from skprot.exceptions import DesignError, StudyWarning
from skprot.io import Study
from skprot.workflow._options import Options
from skprot.workflow._study._columns import find_column
from skprot.workflow._study._design import Design

_ENDPOINTS = r"os|pfs|pfi|dfs|dfi|rfs|dss|efs|mfs|dmfs|ttp"
_TIME = re.compile(
    rf"\b({_ENDPOINTS}|surv\w*|follow ?up|fu|futime|tte|time|duration|"
    r"(days?|months?|years?|weeks?)( to .*)?$)\b"
)
_EVENT = re.compile(
    rf"\b({_ENDPOINTS}|events?|^status$|surv\w*|fustat|dead|deaths?|died|deceased|mortality|vital|cens\w*|"
    r"alive|relapsed?|recur\w*|progress\w*)\b"
)


@dataclass(frozen=True)
class FollowUp:
    """``outcome`` has each sample's ``time`` and ``event``, and the latter is from ``column``.

    ``coding`` says of each value of that column whether it is the event.
    """

    outcome: pd.DataFrame
    column: str
    coding: dict[str, bool]
    horizon: float | None
    facts: dict[str, str]

    @classmethod
    def of(cls, study: Study, design: Design, options: Options, code: list[str]) -> "FollowUp":
        """Read the events beside the times in ``study.y``, and add the Python to ``code``."""
        column, time = find_column(str(options.event), study), study.y
        if column == time.name:
            raise ValueError(
                f"{column!r} cannot be both the time and the event. Give the follow-up time as "
                f"{option('target')}, and whether it ended with the event as {option('event')}."
            )
        cells = study.samples[column]
        if time.nunique() <= 2 < cells.nunique():
            raise ValueError(
                f"{time.name!r} looks like the event, and {column!r} like the time. Swap "
                f"{option('target')} and {option('event')}."
            )
        read_times(study.X, time, f"The time {time.name!r}")
        event, reading = read_events(study.X, cells, options.event_value, column)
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
        if (horizon := _settle_horizon(outcome, design, options.horizon)) is not None:
            hint = f" ({option('horizon')} changes that)" * (options.horizon is None)
            facts["Horizon"] = f"predictions are judged at {time.name} = {horizon:g}{hint}"
        coding = dict(zip(spell_events(cells), event.tolist(), strict=True))
        return cls(outcome, column, coding, horizon, facts)


def _settle_horizon(outcome: pd.DataFrame, design: Design, given: float | None) -> float | None:
    if given is not None:
        subjects = pd.factorize(design.subjects(outcome["time"]))[0]
        check_horizon(given, encode_survival("The study", outcome, outcome), subjects)
        return given
    # If possible, one that can be judged on batches left out too.
    for batches in (design.get("batches"), None):
        with suppress(DesignError):
            return default_horizon(outcome, design.get("groups"), batches)
    return None


def likely_event(study: Study) -> str | None:
    """Find a column that looks like an event, if the target looks like the time to it."""
    title = _words(study.y.name)
    is_time = bool(_TIME.search(title)) and "age" not in title.split()
    if study.y.dtype.kind != "f" or not is_time or (study.y < 0).any():
        return None
    others = study.samples.drop(columns=study.y.name, errors="ignore")
    events = [
        name
        for name, cells in others.items()
        if (2 <= cells.nunique() <= 3 and _EVENT.search(_words(name))) or are_event_words(cells)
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
