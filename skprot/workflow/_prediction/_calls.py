"""Applying a saved model to a table, with what limits the trust in each call."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skprot._core.messages import each_of, listing, silencing, warn
from skprot.exceptions import (
    AbsentFeatureWarning,
    EmptySampleWarning,
    FeatureMatchWarning,
    PredictionWarning,
)
from skprot.workflow._model._adaptation import adaptation_of
from skprot.workflow._model._file import note_of
from skprot.workflow._model._kinds import classes_of, cutoff_of, outcome_of
from skprot.workflow._model._profile import digests, fingerprints
from skprot.workflow._prediction._answers import answers
from skprot.workflow._prediction._baseline import outlying_baselines, unusable_baselines
from skprot.workflow._prediction._batches import (
    Batches,
    blanks,
    plan_batches,
    steps_with_batches,
)
from skprot.workflow._prediction._cautions import (
    SMALL_BATCH,
    absent_markers,
    joined,
    never_adapted,
    one_sided_batches,
    rarely_detected,
)
from skprot.workflow._prediction._inputs import NewSamples
from skprot.workflow._prediction._matching import Matched, match_table
from skprot.workflow._prediction._references import failed_batches
from skprot.workflow._prediction._spectra import as_found_in_spectra, notes_on_lost_markers
from skprot.workflow._prediction._steps import Passage, lack_controls, own_steps

# What was matched, what is absent and which samples are empty is said once, and not by each step.
SAID_ONCE = (FeatureMatchWarning, AbsentFeatureWarning, EmptySampleWarning)
_UNLIKE = (
    "Do not rely on what is predicted for {which}. The values are unlike those in training: {why}."
)
_OUTLYING = (
    "A risk factor is far outside the range of training for {which}. For example, {why}. "
    "Check the unit, and leave a missing value empty."
)


@dataclass(eq=False)
class Calls:
    """``table`` is predictions.csv, and ``markers`` says how each was found in the new table."""

    table: pd.DataFrame
    classes: list[str]
    is_survival: bool
    markers: pd.DataFrame
    was_trained_on: np.ndarray
    facts: dict[str, str]
    cutoff: float | None = None


def make_calls(
    model: Pipeline, new: NewSamples, baseline: pd.DataFrame | None, horizon: float | None
) -> Calls:
    """Predict the new samples, except the references, which only correct the others."""
    if new.is_reference.all():
        raise ValueError("Every run of the table is a reference, so there is nothing to predict.")
    matched, is_sample = match_table(model, new.X, new.scale), ~new.is_reference
    batches = plan_batches(model, matched.X, new.batches, new.is_reference)
    passage = Passage.into(
        matched.model,
        matched.X,
        matched.absent,
        batches=batches.labels,
        references=new.is_reference if new.is_reference.any() else None,
        baseline=baseline,
    )
    faults = faults_of_samples(matched, passage, batches.refusals == "")
    is_usable = (faults == "") & (batches.refusals == "")
    refusals = joined(batches.refusals, unusable_baselines(model, baseline, len(faults)))
    is_called = is_usable & is_sample & (refusals == "")
    if not is_called.any():
        _refuse_all(matched, is_sample, faults, refusals)
    table, corrected = _answers(matched.model, passage, is_usable, is_called, horizon)

    markers, is_seen = matched.markers, matched.is_seen()
    is_lost = ~matched.by_marker(matched.is_measured)
    n_absent, n_missing = is_lost.sum(axis=1), (~is_seen).sum(axis=1)
    table["markers_missing"] = n_missing
    table["markers_absent"], table["markers_not_detected"] = n_absent, n_missing - n_absent
    reasons, cautions = _doubts(model, matched, batches, new.is_reference, is_usable)
    reasons = np.where(faults == "", reasons, faults)
    outlying = outlying_baselines(model, baseline, len(faults))
    table["unlike_training"] = pd.array(joined(reasons, outlying) != "", "boolean")
    if matched.profile is None:
        table.loc[(faults == "") & (outlying == ""), "unlike_training"] = pd.NA
        warn(
            "The model has no summary of its training samples, so unlike_training is left empty. "
            "If it holds only skprot's estimators, skprot.save_model adds one.",
            PredictionWarning,
        )
    facts, lost = dict(matched.facts), blanks(len(table))
    if matched.units == "peaks":
        lost = notes_on_lost_markers(is_lost)
        markers = as_found_in_spectra(markers, ~is_lost.all())
    else:
        facts["Markers"] = f"{(markers['source'] != '').sum()} of {len(markers)} are in the table"
    facts["Batches"] = batches.fact
    if (cutoff := cutoff_of(model)) is not None:
        facts["Cut-off"] = _describe_cutoff(model, cutoff)

    unseen = np.where((faults == "") & (n_missing == len(markers)), "no marker was detected", "")
    estimated = _doubts_of_estimates(matched.model, corrected, batches, is_usable)
    table["note"] = joined(refusals, reasons, outlying, lost, unseen)
    absent = np.where(is_called, absent_markers(is_lost, matched.units), "").tolist()
    table["caution"] = joined(absent, batches.cautions, estimated, cautions)
    table = table[is_sample]
    _warn_of_each(table.index, reasons[is_sample], _UNLIKE)
    if first := next(filter(None, outlying[is_sample]), ""):
        # One warning for all, as a wrong unit gives each sample a remark of its own.
        _warn_of_each(table.index, np.where(outlying[is_sample] != "", first, ""), _OUTLYING)
    _warn_of_each(table.index, refusals[is_sample], "There is no call for {which}: {why}.")
    # The lack of a marker, or of a column of the sheet, has had its warning.
    said = joined(batches.cautions, cautions) if batches.places is not None else cautions
    _warn_of_each(table.index, joined(estimated, said)[is_sample], "For {which}, {why}.")
    was_trained_on = _find_training_samples(matched.logs[is_sample], note_of(model))
    notes = joined(table["note"], np.where(was_trained_on, "was in training", ""))
    return Calls(
        table.assign(note=notes.tolist(), caution=table["caution"].tolist()),
        classes_of(model),
        outcome_of(model) == "survival",
        markers.assign(detected=is_seen[is_sample].mean()),
        was_trained_on,
        facts,
        cutoff,
    )


def _describe_cutoff(model: Pipeline, cutoff: float) -> str:
    """State it for the positive class, though the model keeps it for its second."""
    first, positive = classes_of(model)
    if str(note_of(model).get("about", {}).get("pos_label")) == first:
        positive, cutoff = first, 1 - cutoff
    return f"{positive!r} is called from a probability of {cutoff:.3g}"


def faults_of_samples(matched: Matched, passage: Passage, is_wanted: np.ndarray) -> np.ndarray:
    """Say why the model's steps cannot take a sample, or give ""."""
    faults = matched.emptiness()
    if (rows := np.flatnonzero(is_usable := is_wanted & (faults == ""))).size:
        lacking = lack_controls(own_steps(matched.model), passage.rows(is_usable))
        # If no sample has any, the normaliser knows best what is wrong with the table.
        if not lacking.all():
            faults[rows[lacking]] = "none of the control proteins was detected"
    return faults


def _refuse_all(
    matched: Matched, is_sample: np.ndarray, faults: np.ndarray, refusals: np.ndarray
) -> None:
    names = listing(matched.X.index[is_sample])
    if (faults[is_sample] != "").all():
        raise ValueError(
            f"Sample {names} has no value that the model can use, so there is nothing "
            "to predict. Check that it was measured as the training samples were."
        )
    why = joined(refusals, faults)[is_sample][0]
    raise ValueError(
        f"No sample can be predicted ({names}). For the first, {why}. Correct the sheet, or adapt "
        "the model to a batch that is new."
    )


def _answers(
    model: Pipeline,
    passage: Passage,
    is_usable: np.ndarray,
    is_called: np.ndarray,
    horizon: float | None,
) -> tuple[pd.DataFrame, Passage]:
    """Ask the model, and leave the other rows empty. Also give the usable samples, corrected."""
    steps, place = own_steps(model), _after_correction(model)
    with silencing(*SAID_ONCE):
        corrected = passage.rows(is_usable).through(steps[:place])
        ready = corrected.rows(is_called[is_usable]).through(steps[place:-1])
        table = answers(model, partial(ready.ask, steps[-1]), horizon)
    table = table.set_axis(np.flatnonzero(is_called)).reindex(range(len(is_called)))
    table = table.set_axis(passage.X.index)
    return table.fillna({"predicted": ""}) if classes_of(model) else table, corrected


def _after_correction(model: Pipeline) -> int:
    """Give the place of the first step that follows all corrections of batches."""
    steps = own_steps(model)
    return max((steps.index(step) + 1 for step in steps_with_batches(steps)), default=0)


def _doubts(
    model: Any, matched: Matched, batches: Batches, is_reference: np.ndarray, is_usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Say why each sample is unlike those in training, and what its batch shows against it."""
    if (adaptation := adaptation_of(model)) is not None:
        # Both go by the table of the adaptation, so that no sample here has a say in another's.
        offsets = None if adaptation.offsets is None else adaptation.offsets[batches.places]
        reasons, cautions = matched.oddities(None, offsets), adaptation.cautions[batches.places]
        # An assay may have failed since. That shows only in company, so it goes into no row.
        is_counted = is_usable & ~is_reference & (reasons == "")
        for rare in filter(None, pd.unique(rarely_detected(matched, batches.labels, is_counted))):
            if not any(rare in caution for caution in adaptation.cautions):
                warn(f"In this table, {rare}.", PredictionWarning)
        if adaptation.unseen is not None:
            cautions = joined(cautions, never_adapted(matched, adaptation.unseen[batches.places]))
        return reasons, np.where(is_usable, cautions, "").astype(object)
    reasons = matched.oddities(batches.labels)
    is_failed = failed_batches(model, matched.logs, batches.labels, is_reference)
    reasons[is_failed] = "its batch's reference failed"
    is_counted = is_usable & ~is_reference & (reasons == "")
    return reasons, rarely_detected(matched, batches.labels, is_counted)


def _doubts_of_estimates(
    model: Pipeline, corrected: Passage, batches: Batches, is_usable: np.ndarray
) -> np.ndarray:
    """Flag the samples of each new batch that is too small or too one-sided to correct itself."""
    cautions = blanks(len(is_usable))
    if batches.labels is None or not batches.is_estimated.any():
        return cautions
    labels = np.where(batches.is_estimated & is_usable, batches.labels, "")
    cure = "so the result depends on who else is in it: fix the correction with skprot adapt"
    sizes = pd.Series(labels).map(pd.Series(labels).value_counts()).to_numpy()
    cautions[(labels != "") & (sizes < SMALL_BATCH)] = (
        f"the new batch has under {SMALL_BATCH} samples, {cure}"
    )
    if place := _after_correction(model):
        names = one_sided_batches(own_steps(model)[place - 1 :], corrected, labels[is_usable])
        cautions[np.isin(labels, names)] = f"the new batch looks one-sided in its outcomes, {cure}"
    return cautions


def _warn_of_each(samples: pd.Index, reasons: np.ndarray, wording: str) -> None:
    for reason in filter(None, dict.fromkeys(reasons)):
        which = _which(samples[reasons == reason], len(samples))
        warn(wording.format(why=reason, which=which), PredictionWarning)


def _which(names: pd.Index, n_samples: int) -> str:
    if len(names) == 1:
        return f"sample {listing(names)}"
    if len(names) == n_samples:
        return f"all {n_samples} samples"
    return f"{len(names)} of {n_samples} samples ({listing(names)})"


def _find_training_samples(logs: pd.DataFrame, note: dict[str, Any]) -> np.ndarray:
    """Know them by their values. A name alone, such as S1, may well be used twice."""
    if not note:
        return np.zeros(len(logs), dtype=bool)
    prints = fingerprints(logs)
    same_values = np.isin(prints, note["fingerprints"]) & (prints != "")
    same_name = np.isin(digests(logs.index), note["names"]) & ~same_values
    if same_values.any():
        they = "its prediction is" if same_values.sum() == 1 else "their predictions are"
        warn(
            f"The model was trained on {same_values.sum()} of these samples, so {they} no test of "
            f"the model: {listing(logs.index[same_values])}.",
            PredictionWarning,
        )
    # Row numbers are no names.
    if same_name.any() and not pd.api.types.is_integer_dtype(logs.index):
        sample = each_of("sample", listing(logs.index[same_name]), same_name.sum())
        warn(
            f"{sample} has the name of a sample in training, with other values. If it is the same "
            "sample, its prediction is no test of the model.",
            PredictionWarning,
        )
    return same_values
