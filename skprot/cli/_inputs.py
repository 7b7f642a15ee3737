"""Getting the study that the options name, and saying what it is."""

import warnings
from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from skprot._core.messages import listing
from skprot.cli._recipe import keywords
from skprot.datasets import make_study
from skprot.io import Study, is_number, key, read_study, with_near_matches

_FEW_PROTEINS = 30
_UNEVEN_DEPTH = 1.5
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
    design: dict[str, Any] = field(default_factory=dict)
    design_code: dict[str, str] = field(default_factory=dict)
    truth: pd.Series | None = None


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


def load(options: Namespace) -> Inputs:
    settings = {name: value for name in _READING if (value := getattr(options, name)) is not None}
    if options.scale == "raw":
        settings["zero_is_missing"] = True
    study = read_study(options.table, options.samples, **settings)
    arguments = ", ".join(
        [repr(str(options.table)), repr(str(options.samples)), *keywords(settings)]
    )
    code = ["from skprot.io import read_study", "", f"study = read_study({arguments})"]
    about = study.X.attrs
    if options.compare:
        classes = sorted(study.y.unique())
        if unknown := [name for name in options.compare if name not in classes]:
            raise ValueError(
                f"--compare: there is no class {with_near_matches(unknown, classes)}. The classes "
                f"are {listing(classes, 20)}."
            )
        used = study.y.isin(options.compare)
        study = Study(study.X[used], study.y[used], study.samples[used], study.features)
        code += [
            f"used = study.y.isin({options.compare!r})",
            "X, y, samples = study.X[used], study.y[used], study.samples[used]",
        ]
    else:
        code += ["X, y, samples = study.X, study.y, study.samples"]
    if (is_empty := study.X.isna().all(axis=1)).any():
        raise ValueError(
            f"Sample {listing(study.X.index[is_empty])} has no value in {options.table}. "
            f"Delete its row from {options.samples}, or choose another --quantity."
        )

    is_raw = (options.scale or about["scale"]) == "raw"
    scale = "raw intensities, so log2 is taken" if is_raw else "log2 already"
    facts = {
        "Table": f"{options.table.name}: {about['format']}"
        + f", {about['quantity']}" * (about["quantity"] != "values"),
        "Reading": " ".join(about["notes"]),
        "Scale": scale if options.scale else f"taken to be {scale} (--scale changes that)",
        **_describe(study),
    }
    inputs = Inputs(study, is_raw, {heading: fact for heading, fact in facts.items() if fact}, code)
    _add_design(inputs, options)
    _check_assumptions(study, options)
    return inputs


def _check_assumptions(study: Study, options: Namespace) -> None:
    """Warn where it is doubtful that most proteins are unchanged."""
    if options.normalization == "none":
        return
    seen = study.X.count(axis=1).groupby(study.y).median()
    if study.X.shape[1] < _FEW_PROTEINS:
        doubt = f"There are only {study.X.shape[1]} proteins"
    elif seen.max() > _UNEVEN_DEPTH * seen.min():
        ratio = seen.max() / seen.min()
        doubt = f"{seen.idxmax()} has {ratio:.1f} times the proteins of {seen.idxmin()}"
    else:
        return
    warnings.warn(
        f"{doubt}. Normalisation takes most proteins to be unchanged. If they are not, as in a "
        "targeted panel or a pull-down, pass --normalization none and --fixed-null.",
        UserWarning,
        stacklevel=1,
    )


def _describe(study: Study) -> dict[str, str]:
    counts, missing = study.y.value_counts().sort_index(), study.X.isna().to_numpy().mean()
    return {
        "Size": f"{len(study.X)} samples × {study.X.shape[1]} proteins, {missing:.0%} missing",
        "Classes": ", ".join(
            f"{name} ({count} sample{'s' * (count != 1)})" for name, count in counts.items()
        ),
    }


def _add_design(inputs: Inputs, options: Namespace) -> None:
    samples, y = inputs.study.samples, inputs.study.y

    def column(name: str) -> str:
        forms = [key(prefix + name) for prefix in ("", "characteristics", "comment", "factorvalue")]
        found = [name] if name in samples else [title for title in samples if key(title) in forms]
        if not found:
            raise ValueError(
                f"{options.samples} has no column {name!r}. It has {listing(samples.columns, 12)}."
            )
        return found[0]

    if options.groups:
        name = column(options.groups)
        inputs.design["groups"], inputs.design_code["groups"] = samples[name], f"samples[{name!r}]"
        traits = {
            "paired": (y.groupby(samples[name]).nunique() > 1).any(),
            "technical replicates are averaged": pd.MultiIndex.from_arrays(
                [y, samples[name]]
            ).has_duplicates,
        }
        inputs.facts["Subjects"] = "; ".join(
            [f"{samples[name].nunique()}, from {name!r}", *filter(traits.get, traits)]
        )
    else:
        inputs.facts["Subjects"] = (
            "every sample is taken to be another subject (--groups changes that)"
        )
    if options.covariates:
        names = [
            part
            for given in options.covariates
            for part in ([given] if given in samples else given.split(","))
        ]
        names = list(dict.fromkeys(map(column, names)))
        inputs.design["covariates"], inputs.design_code["covariates"] = (
            samples[names],
            f"samples[{names!r}]",
        )
        inputs.facts["Covariates"] = ", ".join(_describe_covariate(samples[name]) for name in names)


def _describe_covariate(values: pd.Series) -> str:
    if pd.api.types.is_numeric_dtype(values):
        return f"{values.name} (a number)"
    words = values.dropna()[lambda entries: ~entries.map(is_number).astype(bool)]
    if 0 < len(words) < values.count() / 2:
        raise ValueError(
            f"Covariate {values.name!r} is a number for most samples, but {listing(words, 1)} for "
            f"{listing(words.index, 1)}. Correct it."
        )
    return f"{values.name} ({values.nunique()} categories)"
