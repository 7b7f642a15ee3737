"""Getting the study that the options name, and saying what it is."""

from argparse import Namespace
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import listing
from skprot.cli._code import keywords
from skprot.cli._design import Design, read_design
from skprot.cli._levels import (
    counts_to_pass,
    describe_columns,
    describe_level,
    level_of,
    proteins_to_summarise,
    refuse_spectra,
)
from skprot.cli._quality_runs import kind_of, to_leave_out
from skprot.cli._target import find_compared, in_numeric_order, is_quantity
from skprot.cli._units import LINEAR, SCALE_NAMES, scale_of
from skprot.datasets import make_study
from skprot.io import Study, read_study, read_target, with_near_matches

_READING = (
    "target",
    "quantity",
    "columns",
    "level",
    "scale",
    "keep_unfiltered",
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
    """A study, with what was recognised in it and the Python that loads it.

    ``proteins`` are those of the columns, if these are peptides to summarise. ``n_peptides`` are
    the counts of a protein table, if the test is to use them.
    """

    study: Study
    scale: str
    facts: dict[str, str]
    code: list[str]
    design: Design = field(default_factory=Design)
    controls: list[str] | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    truth: pd.Series | None = None
    proteins: np.ndarray | None = None
    n_peptides: np.ndarray | None = None

    @property
    def is_continuous(self) -> bool:
        return self.study.y.dtype.kind == "f"

    @property
    def unit(self) -> str:
        """What is tested: a protein, a site or a peptide."""
        return level_of(self.study.X) if self.proteins is None else "protein"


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
    return Inputs(study, "log", facts, code, truth=truth)


def reading_settings(options: Namespace) -> dict[str, Any]:
    settings = {name: value for name in _READING if (value := getattr(options, name)) is not None}
    if options.scale == "log2":
        settings["scale"] = "log"
    if options.scale in LINEAR:
        settings["zero_is_missing"] = True
    return settings


def load(options: Namespace) -> Inputs:
    refuse_spectra(options.table)
    settings = reading_settings(options)
    study, code, assumed = _read(options, settings)
    _refuse_empty_samples(study, options)

    about = study.X.attrs
    scale = scale_of(study.X, options.scale)
    done = "log2 is taken" if scale in LINEAR else "they are converted to log2"
    said = "log2 already" if scale == "log" else f"{SCALE_NAMES[scale]}, so {done}"
    proteins, counts = proteins_to_summarise(study, code), counts_to_pass(study, options, code)
    facts = {
        "Table": f"{options.table.name}: {about['format']}"
        + f", {about['quantity']}" * (about["quantity"] != "values"),
        "Reading": " ".join(about["notes"]),
        "Scale": said if options.scale else f"taken to be {said} (--scale changes that)",
        "Level": describe_level(study.X, options, proteins is not None, counts is not None),
        **_describe(study),
        **assumed,
    }
    design, controls = read_design(study, options), None
    facts |= design.facts
    if options.control_features:
        controls = _find_controls(study, options.control_features)
        facts[f"Control {level_of(study.X)}s"] = listing(controls, 20)
    facts = {heading: fact for heading, fact in facts.items() if fact}
    return Inputs(study, scale, facts, code, design, controls, settings, None, proteins, counts)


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
    more = {"leave_out": left_out, "numeric_target": is_continuous}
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
    columns = describe_columns(study.X, study.features)
    size = f"{len(study.X)} samples × {columns}, {missing:.0%} missing"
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
    """Find each control protein's columns, by its name, or else by an accession or gene in it."""
    columns = study.X.columns
    proteins = study.features.get("protein", columns.to_series())
    names = [columns.to_series(), proteins, study.features.get("gene")]
    aliases = pd.concat([proteins, pd.concat(names).str.split(";").explode()])
    found = []
    for name in (part for one in given for part in ([one] if one in columns else one.split(","))):
        matches = [name] if name in columns else list(aliases.index[aliases == name].unique())
        if not matches:
            near = with_near_matches([name], list(aliases.dropna().unique()))
            raise ValueError(f"--control-features: the table has no protein {near}.")
        if len(owners := proteins[matches].unique()) > 1:
            if name not in owners:
                raise ValueError(f"--control-features: {name!r} is in {listing(owners)}. Name one.")
            matches = list(columns[proteins == name])
        found += matches
    return list(dict.fromkeys(found))
