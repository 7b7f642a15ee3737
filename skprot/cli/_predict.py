"""``skprot predict``: a saved model's calls on new samples."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from skprot._core.messages import listing
from skprot._core.pipelines import fitted_steps as flatten
from skprot.cli._calls import Calls, make_calls
from skprot.cli._flags import UsageError, add_output_flags, add_reading_flags
from skprot.cli._levels import describe_columns, refuse_spectra
from skprot.cli._model_file import load_model, note_of
from skprot.cli._new_samples import read_table
from skprot.cli._output import check_destination, write_results
from skprot.cli._target import as_number
from skprot.cli._terminal import print_facts, progress, say, warn, with_interval
from skprot.evaluation import evaluate_predictions
from skprot.io import with_near_matches
from skprot.report import Validation, render_validation, safe_csv

_RESULTS = ("predictions.csv", "report.html")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, help="the model.skops of skprot discover")
    add("table", type=Path, help="a table of proteins, peptides or sites, as in training")
    about = "a sheet of the samples to predict, with their classes or batches"
    add("sample_sheet", nargs="?", metavar="samples", type=Path, help=f"optional: {about}")
    add("--samples", metavar="SHEET", type=Path, help="the same as the third argument")
    add("--out", metavar="DIR", type=Path, required=True, help="the folder for the results")
    for flag, about in (
        ("--target", "true classes, for a validation report"),
        ("--batch", "batches; without one, the table is one new batch"),
        ("--groups", "subjects, each of whom counts once in the intervals"),
    ):
        add(flag, metavar="COLUMN", help=f"the sheet's column of {about} (default: as in training)")
    add_reading_flags(parser)
    add_output_flags(parser)


def run(options: Namespace, cautions: list[str]) -> None:
    _settle_sheet(options)
    refuse_spectra(options.table)
    files = [options.model, options.table, *filter(None, [options.samples])]
    check_destination(options.out, options.overwrite, files, _RESULTS)
    model = load_model(options.model)
    note = note_of(model)
    steps = flatten(model)
    classes = [str(name) for name in getattr(steps[-1], "classes_", [])]
    X, sheet = read_table(options, note, steps[0].feature_names_in_, classes)
    progress("Predicting", options.quiet)
    try:
        calls = make_calls(model, X, sheet.get("batch"), options.scale)
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError) as error:
        # Every part of a file can be of an allowed type, and the whole still be no working model.
        raise ValueError(f"{options.model} does not work, and may be damaged: {error!r}") from error
    facts = {
        "Model": options.model.name + (f", trained on {note['n_samples']} samples" if note else ""),
        "Table": f"{options.table.name}: {X.attrs['format']}"
        + f", {X.attrs['quantity']}" * (X.attrs["quantity"] != "values"),
        "Reading": " ".join(X.attrs["notes"]),
        "Size": f"{len(X)} samples × {describe_columns(X)}",
        **calls.facts,
    }
    if "groups" in sheet:
        facts["Subjects"] = f"{sheet['groups'].nunique()}, from {sheet['groups'].name!r}"
    facts = {heading: fact for heading, fact in facts.items() if fact}
    print_facts(facts)

    validation = None
    if "target" in sheet:
        sheet["target"] = _spelt_as(sheet["target"], calls.classes)
        calls.table["true"] = sheet["target"]
        pos_label = note.get("about", {}).get("pos_label")
        validation = _validate(calls, sheet, pos_label, facts, cautions)
    elif options.samples:
        say(f"{options.samples} has no classes, so nothing is validated (--target names them).")
    contents = {"predictions.csv": safe_csv(calls.table)}
    if validation is not None:
        try:
            contents["report.html"] = render_validation(validation).encode("utf-8", "replace")
        except ImportError as error:
            warn(f"No report.html was written. {error}")
    check_destination(options.out, options.overwrite, files, _RESULTS)
    write_results(options.out, contents, _RESULTS)
    _print_outcome(calls, validation)
    say(f"Wrote {' and '.join(str(options.out / name) for name in contents)}")


def _settle_sheet(options: Namespace) -> None:
    if options.sample_sheet and options.samples not in (None, options.sample_sheet):
        raise UsageError("Give one sheet: as the third argument, or as --samples.")
    options.samples = options.samples or options.sample_sheet
    for name in ("target", "batch", "groups", "sample_column"):
        if getattr(options, name) and options.samples is None:
            flag = name.replace("_", "-")
            raise UsageError(f"--{flag} names a column of a sample sheet. Give one with --samples.")


def _spelt_as(true: pd.Series, classes: list[str]) -> pd.Series:
    """Spell numbers as the model does: its class 1 may stand in the sheet as 1.0."""
    spelt = {as_number(name): name for name in classes}
    if None in spelt or len(spelt) < len(classes):
        return true
    return true.map(lambda name: spelt.get(as_number(name), name))


def _validate(
    calls: Calls, sheet: dict[str, Any], pos_label: Any, facts: dict[str, str], cautions: list[str]
) -> Validation | None:
    """Score the samples that can test the model, and say which cannot."""
    table, true, classes = calls.table, sheet["target"], calls.classes
    is_unknown = true.notna() & ~true.isin(classes)
    unknown = with_near_matches(sorted(set(true[is_unknown])), classes) if is_unknown.any() else ""
    counts = pd.Series(True, table.index)
    for is_left_out, why in (
        (true.isna(), f"without a {true.name!r}"),
        (is_unknown, f"of class {unknown}, as the model knows only {listing(classes, 10)}"),
        (table["predicted"] == "", "without a prediction"),
        (calls.was_trained_on, "that the model was trained on"),
    ):
        if (names := table.index[counts & is_left_out]).size:
            warn(f"The validation leaves out {len(names)} of the samples, {why}: {listing(names)}.")
        counts &= ~is_left_out
    if not counts.any():
        warn("No sample is left to validate the model on, so there is no report.")
        return None
    groups, batches = (
        sheet[role][counts] if role in sheet else None for role in ("groups", "batch")
    )
    evaluation, present = None, set(true[counts])
    if len(present) == 1:
        warn(
            f"All samples are {listing(present)}, so only the share called right can be given. A "
            "model that always said so would be as good."
        )
    else:
        if lacking := [name for name in classes if name not in present]:
            warn(f"No sample is {listing(lacking)}, so the validation says nothing of that class.")
        evaluation = evaluate_predictions(
            true[counts],
            table.loc[counts, [f"probability_{name}" for name in classes]].to_numpy(),
            classes,
            groups=groups,
            batches=batches if batches is not None and batches.nunique() > 1 else None,
            pos_label=str(pos_label) if str(pos_label) in present else None,
        )
    return Validation(table[counts], classes, evaluation, calls.markers, facts, cautions, groups)


def _print_outcome(calls: Calls, validation: Validation | None) -> None:
    counts = calls.table["predicted"].value_counts().reindex(calls.classes, fill_value=0)
    print()
    say(f"Predicted: {', '.join(f'{name} ({count})' for name, count in counts.items())}")
    if validation is not None:
        say(validation.answer())
        if validation.evaluation is not None:
            say(f"AUROC: {with_interval(validation.evaluation.metrics.loc['auroc'])}")
