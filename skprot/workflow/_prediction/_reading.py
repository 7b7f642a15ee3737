"""Reading the samples that a saved model is to classify, in the way of its training table."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.pipeline import Pipeline

from skprot._core.messages import listing, silencing, warn
from skprot._core.runs import kind_of
from skprot.exceptions import PredictionWarning, ScaleGuessWarning
from skprot.io import holds_spectra, read_new_samples
from skprot.workflow._model._file import note_of, split_model
from skprot.workflow._model._kinds import classes_of
from skprot.workflow._prediction._batches import given_batches, usual_batch_columns
from skprot.workflow._prediction._references import find_new_references, is_reference_class
from skprot.workflow._prediction._spectra import axis_of
from skprot.workflow._study._batches import combine_batches
from skprot.workflow._study._spectra import are_spectra

_KEPT = ("keep_contaminants", "keep_unfiltered", "keep_controls")

# A table, and whichever of its sheet's target, batches (as columns and as one) and groups
# there are.
TableAndSheet = tuple[pd.DataFrame, dict[str, Any]]
Reader = Callable[[dict[str, Any]], TableAndSheet]


def read_new_table(
    model: Pipeline,
    table: Path,
    samples: Path | None,
    columns: dict[str, Any],
    reading: dict[str, Any],
    references: list[str] | None,
    needs_subjects: bool = True,
) -> TableAndSheet:
    """Read with the caller's options, and for the rest with those of training."""
    read = partial(_read, model, table, samples, columns, references)
    if (cleaning := split_model(model)[0]) is None:
        X, sheet = _read_as_in_training(read, table, reading, note_of(model))
    else:
        X, sheet = read({"level": "spectrum", "mz": axis_of(cleaning)} | reading)
    if not needs_subjects:
        sheet.pop("groups", None)
    batch_roles = [role for role in sheet if role.startswith("batch")]
    is_sample = ~find_new_references(model, X, references, sheet)
    for role in [*batch_roles, *{"groups"} & set(sheet)]:
        # A reference needs a batch, but is no subject.
        if (blank := sheet[role].isna() & (is_sample | (role != "groups"))).any():
            raise ValueError(
                f"{samples} gives no {sheet[role].name!r} for sample {listing(X.index[blank])}. "
                "Fill it in."
            )
    if batch_roles:
        found = pd.concat([sheet.pop(role) for role in batch_roles], axis=1)
        sheet["batches"] = given_batches(model, X, found)
        sheet["batch"] = combine_batches(sheet["batches"])
    return X, sheet


def _read_as_in_training(
    read: Reader, table: Path, reading: dict[str, Any], note: dict[str, Any]
) -> TableAndSheet:
    trained, level = note.get("about", {}).get("reading", {}), note.get("level", "protein")
    if holds_spectra(table):
        raise ValueError(
            f"{table} holds spectra, and the model has no steps that clean them. Give a table like "
            "that of training, or train a model on spectra."
        )
    reading = reading | {name: trained[name] for name in _KEPT if trained.get(name)}
    # The model takes the columns that it was trained on, whatever this table says of them.
    reading |= {"keep_shared": True, "keep_controls": reading.get("keep_controls") or "analytes"}
    (X, sheet), reading = _first_that_reads(read, reading, level, trained.get("columns"))
    if are_spectra(X):
        # A matrix that is named by m/z was a table like any other to this model.
        X, sheet = read(reading := reading | {"level": "protein"})
    tool, quantity = note.get("tool"), note.get("quantity")
    if "quantity" not in reading and X.attrs["format"] == tool and X.attrs["quantity"] != quantity:
        with suppress(ValueError):
            X, sheet = read(reading | {"quantity": quantity})
    return X, sheet


def _first_that_reads(
    read: Reader, given: dict[str, Any], level: str, pattern: Any
) -> tuple[TableAndSheet, dict[str, Any]]:
    """Try what training needed too. Its pattern is the last resort: it could leave out samples."""
    at_level = {"level": level} | given if level == "peptide" else given
    attempts = [at_level, given] if at_level != given else [given]
    if pattern is not None and "columns" not in given and "quantity" not in given:
        attempts.append(at_level | {"columns": pattern})
    errors = []
    for options in attempts:
        try:
            return read(options), options
        except ValueError as error:
            errors.append(error)
    raise errors[attempts.index(given)]


def _read(
    model: Pipeline,
    table: Path,
    samples: Path | None,
    columns: dict[str, Any],
    references: list[str] | None,
    reading: dict[str, Any],
) -> TableAndSheet:
    note = note_of(model)
    # The training profile settles the scale, perhaps otherwise than the reader guesses.
    with silencing(ScaleGuessWarning) if note else nullcontext():
        named = {role: columns[role] for role in ("target", "event", "groups")}
        usual = {role: note.get("about", {}).get(role) for role in named}
        named |= _batch_roles(columns["batch"] or [None] * len(usual_batch_columns(model)))
        usual |= _batch_roles(usual_batch_columns(model))
        leave_out = partial(_quality_runs, model, references)
        return read_new_samples(table, samples, named, usual, leave_out=leave_out, **reading)


def _batch_roles(names: list[Any]) -> dict[str, Any]:
    return {f"batch {place}" if place else "batch": name for place, name in enumerate(names)}


def _quality_runs(model: Pipeline, references: list[str] | None, listed: list[str]) -> list[str]:
    """Choose the blanks and pools, which would count as samples in their batch's correction."""
    known = [*classes_of(model), *(references or [])]
    runs = [name for name in listed if name not in known and kind_of(name)]
    runs = [name for name in runs if not is_reference_class(model, name)]
    if not runs or runs == listed:
        return []
    noun, verb = ("class", "is") if len(runs) == 1 else ("classes", "are")
    warn(
        f"Left out {noun} {listing(runs, 10)}, which {verb} named like blanks, pools or QC runs. "
        "To predict those runs too, give them another class, or give no sheet.",
        PredictionWarning,
    )
    return runs
