"""What the sheet says of each sample beside its class: subjects, batches and covariates."""

from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import chi2_contingency

from skprot._core.messages import listing
from skprot.io import Study, is_number, key

# Cramér's V of two categories that hold two classes as 60 to 40 and as 40 to 60.
_UNEVEN = 0.2


class Argument(NamedTuple):
    """A value, and the Python that gets it from ``samples``."""

    value: Any
    source: str


@dataclass
class Design:
    """The arguments that go with ``X`` and ``y``, and the sheet's columns that they are from.

    ``corrected`` are the columns whose combinations the classifiers take as ``batches``, and
    ``is_confounded`` says whether those hold the classes unevenly.
    """

    arguments: dict[str, Argument] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    batch: str | None = None
    adjusted: list[str] = field(default_factory=list)
    corrected: list[str] = field(default_factory=list)
    is_confounded: bool = False

    def get(self, name: str) -> Any:
        return self.arguments[name].value if name in self.arguments else None

    def subjects(self, y: pd.Series) -> pd.Series:
        return self.get("groups") if "groups" in self.arguments else y.index.to_series()

    def smallest_class(self, y: pd.Series) -> int:
        return int(self.subjects(y).groupby(y).nunique().min())


def read_design(study: Study, options: Namespace) -> Design:
    design, samples = Design(), study.samples

    def column(name: str) -> str:
        forms = [key(prefix + name) for prefix in ("", "characteristics", "comment", "factorvalue")]
        found = [name] if name in samples else [title for title in samples if key(title) in forms]
        if not found:
            raise ValueError(
                f"{options.samples} has no column {name!r}. It has {listing(samples.columns, 12)}."
            )
        return found[0]

    _add_subjects(design, study, options.groups and column(options.groups))
    if options.interaction:
        name = column(options.interaction)
        design.arguments["interaction"] = Argument(samples[name], f"samples[{name!r}]")
    if options.batch:
        _add_batch(design, samples[column(options.batch)])
    names = [
        column(part)
        for given in options.covariates or []
        for part in ([given] if given in samples else given.split(","))
    ]
    _add_covariates(design, study, [name for name in dict.fromkeys(names) if name != design.batch])
    if len(names := design.corrected) == 1:
        batches = Argument(samples[names[0]].astype(str), f"samples[{names[0]!r}].astype(str)")
        design.arguments["batches"] = batches
    elif names:
        design.arguments["batches"] = Argument(
            samples[names].map(str).agg(" / ".join, axis=1),
            f"samples[{names!r}].map(str).agg(' / '.join, axis=1)",
        )
    design.is_confounded = bool(names) and _goes_with_class(design.get("batches"), study.y)
    return design


def _add_subjects(design: Design, study: Study, name: str | None) -> None:
    if not name:
        design.facts["Subjects"] = (
            "every sample is taken to be another subject (--groups changes that)"
        )
        return
    subjects, y = study.samples[name], study.y
    design.arguments["groups"] = Argument(subjects, f"samples[{name!r}]")
    traits = {
        "paired": (y.groupby(subjects).nunique() > 1).any(),
        "technical replicates are averaged": pd.MultiIndex.from_arrays(
            [y, subjects]
        ).has_duplicates,
    }
    design.facts["Subjects"] = "; ".join(
        [f"{subjects.nunique()}, from {name!r}", *filter(traits.get, traits)]
    )


def _add_batch(design: Design, batches: pd.Series) -> None:
    if batches.isna().any():
        raise ValueError(
            f"Sample {listing(batches.index[batches.isna()])} has no batch in column "
            f"{batches.name!r}. Fill it in."
        )
    sizes = batches.astype(str).value_counts().sort_index()
    if len(sizes) == len(batches):
        raise ValueError(
            f"Column {batches.name!r} differs for every sample, so it is no --batch. To adjust for "
            "a number, pass it to --covariates."
        )
    design.batch = batches.name
    design.adjusted.append(batches.name)
    design.corrected.append(batches.name)
    design.facts["Batches"] = (
        f"{len(sizes)}, from {batches.name!r}: "
        + ", ".join(f"{name} ({size})" for name, size in sizes.head(8).items())
        + " and more" * (len(sizes) > 8)
    )


def _add_covariates(design: Design, study: Study, names: list[str]) -> None:
    samples = study.samples
    if names:
        design.facts["Covariates"] = ", ".join(_describe(samples[name]) for name in names)
    if uneven := [name for name in names if _goes_with_class(samples[name], study.y)]:
        design.corrected += uneven
        design.facts["Covariates"] += (
            f"; the classes are uneven in {listing(uneven)}, so classifiers take that as a batch"
        )
    design.adjusted += names
    if design.adjusted:
        table, source = samples[design.adjusted], f"samples[{design.adjusted!r}]"
        if design.batch:
            table = table.astype({design.batch: str})
            source += f".astype({{{design.batch!r}: str}})"
        design.arguments["covariates"] = Argument(table, source)


def _goes_with_class(values: pd.Series, y: pd.Series) -> bool:
    """Tell whether a classifier could gain by recognising these categories.

    It could even if they are uneven by chance, so a small study is judged by the size alone.
    """
    if values.nunique() < 2 or (pd.api.types.is_numeric_dtype(values) and values.nunique() > 2):
        return False
    counts = pd.crosstab(values, y).to_numpy()
    test = chi2_contingency(counts, correction=False)
    return bool(test.pvalue < 0.05 or np.sqrt(test.statistic / counts.sum()) > _UNEVEN)


def _describe(values: pd.Series) -> str:
    if pd.api.types.is_numeric_dtype(values):
        return f"{values.name} (a number)"
    words = values.dropna()[lambda entries: ~entries.map(is_number).astype(bool)]
    if 0 < len(words) < values.count() / 2:
        raise ValueError(
            f"Covariate {values.name!r} is a number for most samples, but {listing(words, 1)} for "
            f"{listing(words.index, 1)}. Correct it."
        )
    return f"{values.name} ({values.nunique()} categories)"
