"""Choosing the samples to analyse, and giving them their final labels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_float_dtype, is_integer_dtype

from skprot._core.labels import check_complete
from skprot._core.messages import each_of, listing, option, warn
from skprot._core.runs import kind_of
from skprot.exceptions import StudyWarning
from skprot.io import Study, is_number, label_numbers
from skprot.workflow._options import Options
from skprot.workflow._study._columns import find_column, name_of_sheet
from skprot.workflow._study._covariates import describe_missing, missing_cells
from skprot.workflow._study._references import References, find_references
from skprot.workflow._study._spectra import are_spectra, find_empty_spectra
from skprot.workflow._study._target import TargetPlan, labels_in_numeric_order, plan_target

_THOUSANDS = r"[+-]?[1-9]\d{0,2},\d{3}"


@dataclass(frozen=True)
class ChosenSamples:
    """A study without the samples that take no part. Its ``y`` is floats only if continuous.

    ``code`` is the Python that gets its ``X``, ``y`` and ``samples`` from the whole study.
    ``comparison`` has the selector's parameters that say which classes are compared with which.
    """

    study: Study
    comparison: dict[str, Any]
    references: References | None
    facts: dict[str, str]
    code: list[str]


def choose_samples(study: Study, options: Options) -> ChosenSamples:
    y, source = _choose_target(study, options.target)
    code = [f"X, y, samples = study.X, {source}, study.samples"]
    declared, study = _declared_outcome(study, y), replace(study, y=y)
    if references := find_references(study, _as_text(y), options):
        code.append(f"used = ~X.index.isin({references.runs!r})  # the references")
        study = _keep(study, ~y.index.isin(references.runs), code)
    check_complete(study.X, study.y, f"The target {y.name!r}")

    text = _as_text(study.y)
    target = pd.Series(label_numbers(text), pd.Index(text), name=y.name)
    plan = plan_target(target, options, declared)
    if plan.left_out:
        study = _keep_classes(study, set(text) - set(plan.left_out), code)
        target = target.drop(plan.left_out)
    if plan.left_out or references:
        study = _with_numbers_restored(study, code)
    if plan.compared:
        study = _keep_classes(study, set(plan.compared), code)
    facts = {}
    classes = None if plan.is_continuous else study.y
    if options.drop_missing and (is_missing := missing_cells(study, options, classes)).any(
        axis=None
    ):
        is_left = ~is_missing.any(axis=1)
        code.append(f"used = samples[{is_missing.columns.tolist()!r}].notna().all(axis=1)")
        study = _with_numbers_restored(_keep(study, is_left.to_numpy(), code), code)
        facts["Missing values"] = describe_missing(is_missing)
    if not are_spectra(study.X):
        _refuse_empty_samples(study)
    elif empty := find_empty_spectra(study.X, None if plan.is_continuous else study.y):
        code.append(f"used = ~X.index.isin({empty!r})  # the empty spectra")
        study = _keep(study, ~study.X.index.isin(empty), code)
        facts["Empty spectra"] = f"left out: {listing(empty, 100)}"

    runs = filter(kind_of, [*study.source.get("leave_out", []), *plan.left_out])
    if left_out := ", ".join(f"{name} ({kind_of(name)})" for name in runs):
        facts["Left out"] = left_out
    if plan.is_continuous:
        return ChosenSamples(
            replace(study, y=_as_quantity(study, code)), {}, references, facts, code
        )
    y = _as_classes(study.y, code)
    if (
        not plan.compared
        and not is_integer_dtype(y)
        and (labels := labels_in_numeric_order(target))
    ):
        y = y.map(labels)
        code.append(f"y = y.map({labels!r})  # to sort as numbers")
    if not plan.compared and target.notna().all() and target.nunique() > 2:
        facts["Outcome"] = (
            f"{y.name!r} is taken as classes ({option('outcome', 'continuous')} tests a slope)"
        )
    comparison = _comparison(plan, dict(zip(_as_text(study.y), y.tolist(), strict=True)), options)
    return ChosenSamples(replace(study, y=y), comparison, references, facts, code)


def _comparison(plan: TargetPlan, labels: dict[str, Any], options: Options) -> dict[str, Any]:
    """Give the selector's parameters. ``labels`` has each class's final label by its text."""
    pairs = [(labels[first], labels[second]) for first, second in plan.pairs]
    if pairs:
        return {"comparisons": pairs} if len(pairs) > 1 else {"reference": pairs[0][0]}
    if plan.control is not None:
        each = {"comparisons": "reference"} if len(labels) > 2 else {}
        return {"reference": labels[plan.control]} | each
    return {"comparisons": "rest"} if options.against_rest and len(labels) > 2 else {}


def _choose_target(study: Study, name: str | None) -> tuple[pd.Series, str]:
    """Give the target, and the Python that gets it."""
    y, samples = study.y, study.samples
    if name is not None:
        title = y.name if name == study.source.get("target") else find_column(name, study)
        if title != y.name or _disagreeing(y, samples):
            return samples[title], f"study.samples[{title!r}]"
    elif names := _disagreeing(y, samples):
        warn(
            f"study.y and study.samples[{y.name!r}] differ for sample {listing(names)}. study.y is "
            f"analysed; for the column, pass {option('target', y.name)}.",
            StudyWarning,
        )
    return y, "study.y"


def _disagreeing(y: pd.Series, samples: pd.DataFrame) -> list[Any]:
    """Name the samples for which the target or its column was edited, and the other was not."""
    if y.name not in samples:
        return []
    ours, theirs = _as_text(y), _as_text(samples[y.name])
    if is_float_dtype(y) and theirs.str.contains(",").any():
        # Only the reader knew what these commas mark.
        return []
    is_same = (ours == theirs).to_numpy() | np.isclose(label_numbers(ours), label_numbers(theirs))
    return y.index[~is_same].tolist()


def _declared_outcome(study: Study, y: pd.Series) -> str | None:
    if y is study.y and is_float_dtype(y):
        return "continuous"
    dtypes = [y.dtype, study.samples.dtypes.get(y.name)]
    return "classes" if any(isinstance(dtype, pd.CategoricalDtype) for dtype in dtypes) else None


def label_text(label: Any) -> str:
    """Spell a label as a sheet would: a whole number has no decimals."""
    return str(label).removesuffix(".0") if isinstance(label, float) else str(label)


def _as_text(y: pd.Series) -> pd.Series:
    return y.astype(object).map(label_text)


def _keep_classes(study: Study, classes: set[str], code: list[str]) -> Study:
    used = _as_text(study.y).isin(classes).to_numpy()
    code.append(f"used = y.isin({study.y[used].drop_duplicates().tolist()!r})")
    return _keep(study, used, code)


def _keep(study: Study, used: np.ndarray, code: list[str]) -> Study:
    code.append("X, y, samples = X[used], y[used], samples[used]")
    groups = None if study.groups is None else study.groups[used]
    return replace(
        study, X=study.X[used], y=study.y[used], samples=study.samples[used], groups=groups
    )


def _with_numbers_restored(study: Study, code: list[str]) -> Study:
    """Retype the columns that were text or floats only because of the rows that were left out."""
    types = {}
    for title, cells in study.samples.drop(columns=study.y.name, errors="ignore").items():
        numbers = pd.to_numeric(cells.astype(object), errors="coerce")
        # Leading zeros mark a code, such as a patient's number.
        is_code = cells.astype(str).str.match(r"0\d").any()
        if infer_dtype(cells) == "string" and numbers.count() == cells.count() > 0 and not is_code:
            types[title] = str(numbers.dtype)
        elif is_float_dtype(cells) and (cells % 1 == 0).all():
            types[title] = "int64"
    if types:
        code.append(f"samples = samples.astype({types!r})")
    return replace(study, samples=study.samples.astype(types))


def _as_classes(y: pd.Series, code: list[str]) -> pd.Series:
    """Keep text and whole numbers, and spell anything else as text."""
    if infer_dtype(y) == "string" or is_integer_dtype(y):
        return y
    names = {label: label_text(label) for label in y.drop_duplicates().tolist()}
    code.append(f"y = y.astype(object).map({names!r})")
    return y.astype(object).map(names)


def _as_quantity(study: Study, code: list[str]) -> pd.Series:
    y = study.y
    if y.dtype == float:
        return y
    text = y.astype(str)
    if (is_text := ~text.map(is_number).astype(bool)).any():
        is_date = bool(text.str.fullmatch(r"\d+[-/.]\d+[-/.]\d+.*").all())
        raise ValueError(
            f"{y.name!r} in {name_of_sheet(study)} must be a number, but is "
            f"{listing(text[is_text], 1)} for sample {listing(y.index[is_text], 1)}. Correct it."
            + " For dates, give the days since the start."
            * is_date
        )
    with_comma = text[text.str.contains(",")]
    if len(with_comma) and (
        text.str.contains(r"\.").any() or with_comma.str.fullmatch(_THOUSANDS).all()
    ):
        raise ValueError(
            f"{y.name!r} has values such as {listing(with_comma[:1])}, in which the comma may mark "
            "decimals or thousands. Read the study with numeric_target=True."
        )
    numbers = dict(zip(text, label_numbers(text).tolist(), strict=True))
    code.append(f"y = y.astype(str).map({numbers!r})" if len(with_comma) else "y = y.astype(float)")
    return text.map(numbers).astype(float)


def _refuse_empty_samples(study: Study) -> None:
    is_empty = study.X.isna().all(axis=1).to_numpy()
    if not is_empty.any():
        return
    names, sheet = study.X.index[is_empty], name_of_sheet(study)
    sample = each_of("sample", listing(names), len(names))
    if "table" not in study.source:
        raise ValueError(f"{sample} has no value. Leave it out of the study.")
    cure = f"Delete its row from {sheet}, or choose another {option('quantity')}."
    if all(kind_of(name) or kind_of(str(label)) for name, label in study.y[is_empty].items()):
        cure = f"A blank or QC run is no part of the test: delete its row from {sheet}."
    raise ValueError(f"{sample} has no value in {study.source['table']}. {cure}")
