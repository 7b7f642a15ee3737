"""Getting the study that the options name, and saying what it is."""

from argparse import Namespace
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from skprot._core.messages import listing
from skprot.cli._code import keywords
from skprot.cli._design import Design, read_design
from skprot.cli._quality_runs import kind_of, to_leave_out
from skprot.cli._target import find_compared, in_numeric_order, is_quantity
from skprot.datasets import make_study
from skprot.io import Study, read_study, read_target, with_near_matches

_READING = (
    "target",
    "quantity",
    "zero_is_missing",
    "keep_contaminants",
    "sample_column",
    "samples_in",
    "sheet",
    "encoding",
    "decimal",
    "max_bytes",
)


@dataclass
class Inputs:
    """A study, with what was recognised in it and the Python that loads it."""

    study: Study
    is_raw: bool
    facts: dict[str, str]
    code: list[str]
    design: Design = field(default_factory=Design)
    controls: list[str] | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    truth: pd.Series | None = None

    @property
    def is_continuous(self) -> bool:
        return self.study.y.dtype.kind == "f"


def simulate(options: Namespace) -> Inputs:
    settings = {"n_per_class": 12, "effect": 1.0, "loading_sd": 0.3, "random_state": options.seed}
    X, y, truth = make_study(**settings)
    study = Study(X, y, y.to_frame(), pd.DataFrame(index=X.columns))
    facts = {
        "Data": f"simulated, with {truth.sum()} true markers; no real sample was measured",
        **_describe(study),
    }
    code = [
        "from skprot.datasets import make_study",
        "",
        f"X, y, is_marker = make_study({', '.join(keywords(settings))})",
    ]
    return Inputs(study, False, facts, code, truth=truth)


def reading_settings(options: Namespace) -> dict[str, Any]:
    settings = {name: value for name in _READING if (value := getattr(options, name)) is not None}
    if options.scale == "raw":
        settings["zero_is_missing"] = True
    return settings


def load(options: Namespace) -> Inputs:
    settings = reading_settings(options)
    study, code, assumed = _read(options, settings)
    _refuse_empty_samples(study, options)

    about = study.X.attrs
    is_raw = (options.scale or about["scale"]) == "raw"
    scale = "raw intensities, so log2 is taken" if is_raw else "log2 already"
    facts = {
        "Table": f"{options.table.name}: {about['format']}"
        + f", {about['quantity']}" * (about["quantity"] != "values"),
        "Reading": " ".join(about["notes"]),
        "Scale": scale if options.scale else f"taken to be {scale} (--scale changes that)",
        **_describe(study),
        **assumed,
    }
    design, controls = read_design(study, options), None
    facts |= design.facts
    if options.control_features:
        controls = _find_controls(study, options.control_features)
        facts["Control proteins"] = listing(controls, 20)
    facts = {heading: fact for heading, fact in facts.items() if fact}
    return Inputs(study, is_raw, facts, code, design, controls, settings)


def _read(options: Namespace, settings: dict[str, Any]) -> tuple[Study, list[str], dict[str, str]]:
    """Give the samples to compare, the Python that reads them, and what was assumed.

    ``options.compare`` is respelt as in the sheet.
    """
    target, facts = read_target(options.samples, **settings), {}
    if options.compare:
        options.compare = find_compared(target, options.compare)
    if left_out := to_leave_out(sorted(set(target.index)), options):
        facts["Left out"] = ", ".join(f"{name} ({kind_of(name)})" for name in left_out)
        target = target.drop(left_out)
    is_continuous = is_quantity(target, options)
    more = {"leave_out": left_out, "numeric_target": is_continuous, "scale": options.scale}
    settings = settings | {name: value for name, value in more.items() if value}
    study = read_study(options.table, options.samples, **settings)
    arguments = ", ".join(
        [repr(str(options.table)), repr(str(options.samples)), *keywords(settings)]
    )
    code = ["from skprot.io import read_study", "", f"study = read_study({arguments})"]
    if options.compare:
        used = study.y.isin(options.compare)
        groups = None if study.groups is None else study.groups[used]
        study = Study(study.X[used], study.y[used], study.samples[used], study.features, groups)
        code += [
            f"used = study.y.isin({options.compare!r})",
            "X, y, samples = study.X[used], study.y[used], study.samples[used]",
        ]
        return study, code, facts
    code += ["X, y, samples = study.X, study.y, study.samples"]
    if not is_continuous and (labels := in_numeric_order(target)):
        study = replace(study, y=study.y.map(labels))
        code += [f"y = y.map({labels!r})  # to sort as numbers"]
    if not is_continuous and target.notna().all() and target.nunique() > 2:
        facts["Outcome"] = (
            f"{target.name!r} is taken as classes (--outcome continuous tests a slope)"
        )
    return study, code, facts


def _refuse_empty_samples(study: Study, options: Namespace) -> None:
    is_empty = study.X.isna().all(axis=1)
    if not is_empty.any():
        return
    names = study.X.index[is_empty]
    cure = f"Delete its row from {options.samples}, or choose another --quantity."
    if all(kind_of(name) or kind_of(str(study.y[name])) for name in names):
        cure = f"A blank or QC run is no part of the test: delete its row from {options.samples}."
    raise ValueError(f"Sample {listing(names)} has no value in {options.table}. {cure}")


def _describe(study: Study) -> dict[str, str]:
    y, missing = study.y, study.X.isna().to_numpy().mean()
    size = f"{len(study.X)} samples × {study.X.shape[1]} proteins, {missing:.0%} missing"
    if y.dtype.kind == "f":
        return {
            "Size": size,
            "Outcome": f"{y.name!r} is taken as continuous, with {y.nunique()} values from "
            f"{y.min():g} to {y.max():g} (--outcome classes changes that)",
        }
    counts = y.value_counts().sort_index()
    return {
        "Size": size,
        "Classes": ", ".join(
            f"{name} ({count} sample{'s' * (count != 1)})" for name, count in counts.items()
        ),
    }


def _find_controls(study: Study, given: list[str]) -> list[str]:
    """Find each control protein's column, by its name, or else by an accession or gene in it."""
    columns = study.X.columns
    aliases = pd.concat([columns.to_series(), study.features.get("gene")]).str.split(";").explode()
    found = []
    for name in (part for one in given for part in ([one] if one in columns else one.split(","))):
        matches = [name] if name in columns else list(aliases.index[aliases == name].unique())
        if not matches:
            near = with_near_matches([name], list(aliases.dropna().unique()))
            raise ValueError(f"--control-features: the table has no protein {near}.")
        if len(matches) > 1:
            raise ValueError(f"--control-features: {name!r} is in {listing(matches)}. Name one.")
        found += matches
    return list(dict.fromkeys(found))
