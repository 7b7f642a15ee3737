"""Applying a saved model to a table, with what limits the trust in each call."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skprot._core.messages import listing
from skprot._core.names import names_after, selection_of
from skprot._core.pipelines import fitted_steps as flatten
from skprot._core.refitting import Samples, quiet_fits
from skprot.cli._levels import level_of
from skprot.cli._model_file import note_of, scale_taken
from skprot.cli._scale import fits_profile, new_scale, to_training_scale
from skprot.cli._terminal import warn
from skprot.cli._training import Profile, digests, fingerprints
from skprot.cli._units import LINEAR, as_log2, scale_of
from skprot.preprocessing import (
    BatchCorrector,
    FeatureAligner,
    MedianNormalizer,
    ProteinSummarizer,
    QuantileNormalizer,
)

_SMALL_BATCH = 10


@dataclass(eq=False)
class Calls:
    """``table`` is predictions.csv, and ``markers`` says how each was found in the new table."""

    table: pd.DataFrame
    classes: list[str]
    markers: pd.DataFrame
    was_trained_on: np.ndarray
    facts: dict[str, str]


def make_calls(
    model: Pipeline, X: pd.DataFrame, batches: pd.Series | None, stated: str | None
) -> Calls:
    note, steps = note_of(model), flatten(model)
    profile = Profile(**note["profile"]) if note else None
    aligner = FeatureAligner.for_model(steps[0], on_absent="ignore")
    found = aligner.match(X)
    owners = _owners(steps, found.index)
    markers = _find_markers(model, found, owners, X)
    in_file = (found["source"] != "").to_numpy()
    aligned = X.reindex(columns=found["source"]).set_axis(found.index, axis=1)
    scale = scale_of(X, stated)
    trained = _training_scale(model, scale)
    scale = scale if stated else new_scale(aligned, scale, trained, profile)
    logs = as_log2(aligned, scale)
    values = logs.to_numpy(float)
    fits = profile is not None and fits_profile(values, profile, scale, stated is not None)
    X, converted = to_training_scale(X, scale, trained, fits, stated is not None)
    if not isinstance(steps[0], FeatureAligner):
        with quiet_fits():
            X = aligner.transform(X)
    labels, about_batches = _batch_labels(steps, X, batches)

    has_values = ~np.isnan(values).all(axis=1)
    classes = [str(name) for name in steps[-1].classes_]
    probabilities = np.full((len(X), len(classes)), np.nan)
    probabilities[has_values] = _probabilities(model, X, labels, has_values)
    table = pd.DataFrame(probabilities, X.index, [f"probability_{name}" for name in classes])
    best = np.array(classes)[probabilities.argmax(axis=1)]
    table.insert(0, "predicted", np.where(has_values, best, ""))
    is_seen = logs.notna().T.groupby(owners, sort=False).any().T[markers.index]
    n_absent, n_missing = (markers["source"] == "").sum(), (~is_seen).sum(axis=1)
    table["markers_missing"] = n_missing
    table["markers_absent"], table["markers_not_detected"] = n_absent, n_missing - n_absent

    reasons = np.full(len(X), "", dtype=object)
    if profile is not None:
        levelled = any(isinstance(step, MedianNormalizer | QuantileNormalizer) for step in steps)
        reasons = profile.oddities(values, in_file, labels, levelled)
    reasons[~has_values] = "none of the model's proteins was detected"
    table["unlike_training"] = pd.array(reasons != "", "boolean")
    if profile is None:
        table.loc[has_values, "unlike_training"] = pd.NA
        warn(
            "The model has no summary of its training samples, so unlike_training is left empty. "
            "To add one, save it with skprot.cli.save_model."
        )
    _warn_of_oddities(X.index, reasons)
    was_trained_on = _find_training_samples(logs, note)
    remarks = [
        reasons,
        np.where(has_values & (n_missing == len(markers)), "no marker was detected", ""),
        np.where(was_trained_on, "was in training", ""),
    ]
    table["note"] = ["; ".join(filter(None, parts)) for parts in zip(*remarks, strict=True)]

    by_name = (found["how"] == "name").sum()
    level = note.get("level", "protein")
    facts = {
        "Scale": converted,
        f"{level.capitalize()}s": f"{in_file.sum()} of the model's {len(found)} are in the table"
        + f", {by_name} by name and {in_file.sum() - by_name} by accession" * (level == "protein"),
        "Markers": f"{len(markers) - n_absent} of {len(markers)} are in the table",
        "Batches": about_batches,
    }
    markers = markers.assign(detected=is_seen.mean())
    return Calls(table, classes, markers, was_trained_on, facts)


def _owners(steps: list[Any], columns: pd.Index) -> np.ndarray:
    """Name the protein that each training column is summarised into, or else the column."""
    names = columns.to_series()
    for place, step in enumerate(steps):
        if isinstance(step, ProteinSummarizer) and step.proteins is not None:
            names[names_after(steps[:place], columns.to_numpy(object))] = step.protein_of_columns()
            break
    return names.to_numpy(object)


def _by_protein(found: pd.DataFrame, owners: np.ndarray) -> pd.DataFrame:
    """Say how many of each protein's peptides were found."""
    counts = (found["source"] != "").groupby(owners, sort=False).agg(["sum", "size"])
    shares = counts["sum"].astype(str) + " of its " + counts["size"].astype(str) + " peptides"
    is_found = counts["sum"] > 0
    return pd.DataFrame(
        {"source": shares.where(is_found, ""), "how": np.where(is_found, "name", "absent")}
    ).rename_axis(found.index.name)


def _find_markers(
    model: Pipeline, found: pd.DataFrame, owners: np.ndarray, X: pd.DataFrame
) -> pd.DataFrame:
    """Keep the markers among the training columns, and name those that the table lacks."""
    selection = selection_of(model, found.index.to_numpy(object))
    if not np.array_equal(owners, found.index):
        found = _by_protein(found, owners)
    # A model that selects nothing, or only among columns of its own making, needs every protein.
    is_marker = found.index.isin([] if selection is None else selection.markers)
    markers = found[is_marker] if is_marker.any() else found
    absent = markers.index[markers["source"] == ""]
    if len(absent) == len(markers):
        raise ValueError(
            f"The table has none of the model's markers ({listing(absent, 3)}). Its "
            f"{level_of(X)}s are {listing(X.columns, 3)}. Name them as in training; if those are "
            "samples, pass --samples-in."
        )
    if len(absent):
        warn(
            f"The table lacks {len(absent)} of the model's {len(markers)} markers: "
            f"{listing(absent, 20)}. They count for no class, so the calls are less reliable."
        )
    return markers


def _training_scale(model: Pipeline, scale: str) -> str:
    note = note_of(model)
    if note.get("about", {}).get("scale") == "ratio":
        return "ratio"
    if taken := scale_taken(model):
        return taken
    if note:
        return "raw" if note["is_raw"] else "log"
    # Where no step needs logs, the estimators' own check of the scale has the word.
    needs_logs = any(getattr(step, "_expect_logs", False) for step in flatten(model))
    return scale if scale in LINEAR and not needs_logs else "log"


def _batch_labels(
    steps: list[Any], X: pd.DataFrame, given: pd.Series | None
) -> tuple[np.ndarray | None, str]:
    correctors = [step for step in steps if isinstance(step, BatchCorrector)]
    if not correctors:
        return None, "not corrected, as the model was trained without --batch"
    known = {str(label) for corrector in correctors for label in corrector.batches_}
    if given is None:
        # Longer than any label of training, and so never one of them.
        name = "the table".ljust(max(map(len, known)) + 1) if "the table" in known else "the table"
        labels, fact = pd.Series(name, X.index), "the table is one new batch"
    else:
        labels, fact = given, f"{given.nunique()}, from {given.name!r}"
    sizes = labels.value_counts(sort=False)
    if seen := [label for label in sizes.index if label in known]:
        fact += f"; {listing(seen)} corrected as in training"
        warn(
            f"Batch {listing(seen)} has the name of a batch in training, and gets its correction. "
            "If these samples were measured apart from that one, rename it in the sheet."
        )
    new = sizes.drop(seen)
    if len(new):
        fact += "; a new batch is taken to have about the mix of classes of training"
    if len(small := new.index[(new > 1) & (new < _SMALL_BATCH)]):
        warn(
            f"The new batch {listing(small)} has under {_SMALL_BATCH} samples, so its correction "
            "is uncertain. Predict all the samples of a batch together."
        )
    return labels.to_numpy(object), fact


def _probabilities(
    model: Pipeline, X: pd.DataFrame, batches: np.ndarray | None, rows: np.ndarray
) -> np.ndarray:
    samples = Samples(X, np.zeros(len(X)), {} if batches is None else {"batches": batches})
    with quiet_fits(), warnings.catch_warnings():
        # What was matched and what is absent has been said.
        warnings.filterwarnings("ignore", "FeatureAligner found|.* which the table lacks")
        probabilities = samples.rows(np.flatnonzero(rows)).apply(model, "predict_proba")
    if not np.isfinite(probabilities).all():
        raise ArithmeticError("a probability is not a number")
    return probabilities


def _warn_of_oddities(samples: pd.Index, reasons: np.ndarray) -> None:
    for reason in filter(None, dict.fromkeys(reasons)):
        names = samples[reasons == reason]
        warn(
            f"Unlike those in training are {len(names)} of {len(samples)} samples ({reason}): "
            f"{listing(names)}. Do not rely on their predictions."
        )


def _find_training_samples(logs: pd.DataFrame, note: dict[str, Any]) -> np.ndarray:
    """Know them by their values. A name alone, such as S1, may well be used twice."""
    if not note:
        return np.zeros(len(logs), dtype=bool)
    prints = fingerprints(logs)
    same_values = np.isin(prints, note["fingerprints"]) & (prints != "")
    same_name = np.isin(digests(logs.index), note["names"]) & ~same_values
    if same_values.any():
        warn(
            f"The model was trained on {same_values.sum()} of these samples, so their predictions "
            f"are no test of it: {listing(logs.index[same_values])}."
        )
    if same_name.any():
        warn(
            f"Sample {listing(logs.index[same_name])} has the name of a sample in training, with "
            "other values. If it is the same sample, its prediction is no test of the model."
        )
    return same_values
