"""Reading the samples that a saved model is to classify, in the way of its training table."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.pipeline import Pipeline

from skprot._core.messages import listing, silencing, warn
from skprot._core.pipelines import fitted_steps
from skprot.exceptions import PredictionWarning, ScaleGuessWarning
from skprot.io import read_intensities, read_new_samples
from skprot.workflow._model._file import note_of
from skprot.workflow._study._quality_runs import kind_of

_KEPT = ("keep_contaminants", "keep_unfiltered")

# A table, and whichever of its sheet's target, batch and groups there are.
NewSamples = tuple[pd.DataFrame, dict[str, pd.Series]]


def read_new_table(
    model: Pipeline,
    table: Path,
    samples: Path | None,
    columns: dict[str, str | None],
    reading: dict[str, Any],
) -> NewSamples:
    """Read with the caller's options, and for the rest with those of training."""
    note = note_of(model)
    trained, level = note.get("about", {}).get("reading", {}), note.get("level", "protein")
    reading = reading | {name: True for name in _KEPT if trained.get(name)}
    read = partial(_read, model, table, samples, columns)
    (X, sheet), reading = _first_that_reads(read, reading, level, trained.get("columns"))
    tool, quantity = note.get("tool"), note.get("quantity")
    if "quantity" not in reading and X.attrs["format"] == tool and X.attrs["quantity"] != quantity:
        with suppress(ValueError):
            X, sheet = read(reading | {"quantity": quantity})
    for role in ("batch", "groups"):
        if role in sheet and (blank := sheet[role].isna()).any():
            raise ValueError(
                f"{samples} gives no {sheet[role].name!r} for sample {listing(X.index[blank])}. "
                "Fill it in."
            )
    return X, sheet


def _first_that_reads(
    read: Callable[[dict[str, Any]], NewSamples], given: dict[str, Any], level: str, pattern: Any
) -> tuple[NewSamples, dict[str, Any]]:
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
    columns: dict[str, str | None],
    reading: dict[str, Any],
) -> NewSamples:
    note = note_of(model)
    # The training profile settles the scale, perhaps otherwise than the reader guesses.
    with silencing(ScaleGuessWarning) if note else nullcontext():
        if samples is None:
            return read_intensities(table, **reading), {}
        usual = {role: note.get("about", {}).get(role) for role in columns}
        leave_out = partial(_quality_runs, list(map(str, fitted_steps(model)[-1].classes_)))
        return read_new_samples(table, samples, columns, usual, leave_out=leave_out, **reading)


def _quality_runs(known: list[str], listed: list[str]) -> list[str]:
    """Choose the blanks and pools, which would count as samples in their batch's correction."""
    runs = [name for name in listed if name not in known and kind_of(name)]
    if not runs or runs == listed:
        return []
    warn(
        f"Left out class {listing(runs, 10)}, as no part of the study. To predict those runs too, "
        "give them another class, or give no sheet.",
        PredictionWarning,
    )
    return runs
