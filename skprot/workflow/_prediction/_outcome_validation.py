"""Comparing a model's predictions with the true quantities, or the true times to an event."""

from typing import Any

import pandas as pd

from skprot._core.messages import listing, option, warn
from skprot.evaluation import evaluate_predictions
from skprot.exceptions import PredictionWarning
from skprot.io import label_numbers
from skprot.report import OutcomeValidation
from skprot.workflow._prediction._answers import EVENT_FREE, INTERVAL
from skprot.workflow._prediction._calls import Calls
from skprot.workflow._prediction._validation import counted_samples, subjects_and_batches
from skprot.workflow._study._follow_up import events_in


def true_outcomes(
    sheet: dict[str, Any], is_survival: bool, event_value: Any
) -> tuple[pd.DataFrame, str]:
    """Give the sheet's columns for predictions.csv, and say how any events were read."""
    cells = sheet["target"]
    numbers = pd.Series(label_numbers(cells.fillna("").astype(str)), cells.index)
    if (is_text := cells.notna() & numbers.isna()).any():
        raise ValueError(
            f"{cells.name!r} is to be a number, but is {listing(cells[is_text], 1)} for sample "
            f"{listing(cells.index[is_text], 1)}. Correct it, or leave the cell empty."
        )
    if not is_survival:
        return numbers.to_frame("true"), ""
    if "event" not in sheet:
        raise ValueError(
            f"The sheet has the times {cells.name!r}, but not whether each ended with the event. "
            f"Name that column with {option('event')}."
        )
    known, events = sheet["event"].dropna(), pd.Series(pd.NA, cells.index, "boolean")
    if known.empty:
        return pd.DataFrame({"time": numbers, "event": events}), ""
    events[known.index], reading = events_in(known, event_value)
    return pd.DataFrame({"time": numbers, "event": events}), f"in {known.name!r}, {reading}"


def validate_outcomes(
    calls: Calls,
    true: pd.DataFrame,
    sheet: dict[str, Any],
    facts: dict[str, str],
    cautions: list[str],
) -> OutcomeValidation | None:
    """Score the samples that can test the model, and say which cannot."""
    is_counted = counted_samples(calls, [(true.isna().any(axis=1), "without an outcome")])
    if not is_counted.any():
        return None
    table, true = calls.table[is_counted], true[is_counted]
    y = true["true"] if "true" in true else true.astype({"event": bool})
    given = subjects_and_batches(sheet, is_counted)
    if INTERVAL[0] in table:
        given["intervals"] = table[INTERVAL].to_numpy()
    attempts = [given]
    if EVENT_FREE in table:
        attempts.insert(
            0, given | {"horizon": table["horizon"].iloc[0], "survival": table[EVENT_FREE]}
        )
    for options in attempts:
        try:
            evaluation = evaluate_predictions(y, table["predicted"], **options)
        except ValueError as error:
            lost = "at the horizon" if "horizon" in options else "at all, so there is no report"
            warn(f"The model cannot be validated {lost}. {error}", PredictionWarning)
        else:
            return OutcomeValidation(table, evaluation, calls.markers, facts, cautions)
    return None
