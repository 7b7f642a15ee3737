"""Comparing a model's calls with the true classes."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import counted, listing, option, warn
from skprot.evaluation import Cutoff, MarkerEvaluation, choose_cutoff, evaluate_predictions
from skprot.exceptions import PredictionWarning
from skprot.io import label_numbers, with_near_matches
from skprot.report import Validation
from skprot.stats import wilson_interval
from skprot.workflow._prediction._calls import Calls


def spelt_as(true: pd.Series, classes: list[str]) -> pd.Series:
    """Spell numbers as the model does: its class 1 may stand in the sheet as 1.0."""
    numbers = pd.Index(label_numbers(classes))
    if numbers.hasnans or numbers.has_duplicates:
        return true
    spelt = dict(zip(numbers, classes, strict=True))
    return true.map(lambda name: spelt.get(label_numbers([str(name)])[0], name))


def validate(
    calls: Calls,
    sheet: dict[str, Any],
    pos_label: Any,
    facts: dict[str, str],
    cautions: list[str],
    prevalence: float | None = None,
) -> Validation | None:
    """Score the samples that can test the model, and say which cannot."""
    table, true, classes = calls.table, sheet["target"], calls.classes
    is_unknown = true.notna() & ~true.isin(classes)
    unknown = with_near_matches(sorted(set(true[is_unknown])), classes) if is_unknown.any() else ""
    is_counted = counted_samples(
        calls,
        [
            (true.isna(), f"without a {true.name!r}"),
            (is_unknown, f"of class {unknown}, as the model knows only {listing(classes, 10)}"),
        ],
    )
    if not is_counted.any():
        return None
    design = subjects_and_batches(sheet, is_counted)
    evaluation, present = None, set(true[is_counted])
    if len(present) == 1:
        warn(
            f"All samples are {listing(present)}, so only the share of correct calls can be given. "
            "A model that always predicted that class would do as well.",
            PredictionWarning,
        )
    else:
        if lacking := [name for name in classes if name not in present]:
            warn(
                f"No sample is {listing(lacking)}, so the validation says nothing of that class.",
                PredictionWarning,
            )
        evaluation = evaluate_predictions(
            true[is_counted],
            table.loc[is_counted, [f"probability_{name}" for name in classes]].to_numpy(),
            classes,
            **design,
            pos_label=str(pos_label) if str(pos_label) in present else None,
        )
    recall = _recall(table[is_counted], design["groups"])
    cutoff = _at_cutoff(evaluation, calls, prevalence)
    uncalled = table[table["predicted"].fillna("") == ""]
    return Validation(
        table[is_counted],
        classes,
        evaluation,
        recall,
        calls.markers,
        facts,
        cautions,
        cutoff,
        uncalled,
    )


def _at_cutoff(
    evaluation: MarkerEvaluation | None, calls: Calls, prevalence: float | None
) -> Cutoff | None:
    """Measure the calls of two classes, as the model made them."""
    if evaluation is None and prevalence is not None:
        warn(
            f"{option('prevalence')} gives no predictive values without samples of both classes.",
            PredictionWarning,
        )
    if evaluation is None or (calls.cutoff is None and prevalence is None):
        return None
    probability = calls.cutoff
    if probability is not None and str(evaluation.pos_label) != calls.classes[1]:
        # At the cut-off itself the model calls the second class, which is here the negative one.
        probability = float(np.nextafter(1 - probability, 1))
    return choose_cutoff(evaluation, probability=probability, prevalence=prevalence)


def counted_samples(calls: Calls, reasons: list[tuple[pd.Series, str]]) -> pd.Series:
    """Mark the samples that can test the model. ``reasons`` mark others that can't, and say why."""
    table = calls.table
    is_counted = pd.Series(True, table.index)
    for is_left_out, why in (
        *reasons,
        (table["predicted"].isna() | (table["predicted"] == ""), "without a prediction"),
        (calls.was_trained_on, "that the model was trained on"),
    ):
        if (names := table.index[is_counted & is_left_out]).size:
            warn(
                f"The validation leaves out {counted(len(names), 'sample')} {why}: "
                f"{listing(names)}.",
                PredictionWarning,
            )
        is_counted &= ~is_left_out
    if not is_counted.any():
        warn(
            "No sample is left to validate the model on, so there is no report.", PredictionWarning
        )
    return is_counted


def subjects_and_batches(sheet: dict[str, Any], is_counted: pd.Series) -> dict[str, Any]:
    """Give the arguments ``groups`` and ``batches`` of an evaluation."""
    groups, batches = (
        sheet[role][is_counted] if role in sheet else None for role in ("groups", "batch")
    )
    has_several = batches is not None and batches.nunique() > 1
    return {"groups": groups, "batches": batches if has_several else None}


def _recall(table: pd.DataFrame, subjects: pd.Series | None) -> pd.DataFrame:
    """Give the share of each class that was called right. A subject counts once."""
    true = table["true"]
    units = true.index if subjects is None else subjects
    right = (true == table["predicted"]).groupby([true.to_numpy(), units.to_numpy()])
    by_class = right.mean().groupby(level=0)
    low, high = wilson_interval(by_class.mean().to_numpy(), by_class.size().to_numpy())
    return pd.DataFrame({"estimate": by_class.mean(), "low": low, "high": high})
