"""A clause for each step that prepares a table."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from skprot import preprocessing
from skprot._core.messages import counted, plural
from skprot.report._methods._sources import Source
from skprot.report._methods._spectra import SPECTRUM_STEPS
from skprot.report._methods._wording import named
from skprot.spectra import PeakExtractor


def _logarithm(step: Any, unit: str) -> str:
    if step.from_base is not None:
        base = "natural" if np.isclose(step.from_base, np.e) else f"base-{step.from_base:g}"
        return f"values were converted from {base} logarithms to log{step.base:g}"
    if unit == "peak":
        return f"peak heights were log{step.base:g}-transformed"
    return f"values were log{step.base:g}-transformed, with zeros taken as missing"


def _median_normalizer(step: Any, unit: str) -> str:
    used = int(np.isfinite(step.reference_).sum())
    basis = plural(unit) if step.control_features is None else counted(used, f"control {unit}")
    if step.method == "ratio":
        return (
            f"each sample was normalised by subtracting the median, over its {basis}, of its log "
            "ratios to the mean profile"
        )
    return f"samples were normalised to the same median of their {basis}"


def _reference_normalizer(step: Any, unit: str) -> str:
    return (
        "each value was taken as a log ratio to the pooled reference runs of its batch "
        f"({counted(len(step.batches_), 'batch')}), and the references' overall mean was added back"
    )


def _site_adjuster(step: Any, unit: str) -> str:
    columns = step.protein_columns_
    return (
        f"each {unit} was taken as a log ratio to its protein in the same sample, which had been "
        f"measured for {np.count_nonzero(columns != ''):,} of {counted(len(columns), unit)}"
    )


def _protein_summarizer(step: Any, unit: str) -> str:
    return (
        f"{plural(unit)} were summarised into {counted(len(step.proteins_), 'protein')} by median "
        f"polish ({Source.TUKEY})"
    )


def _imputer(step: Any, unit: str) -> str:
    limit = {
        "feature": f"the {unit}'s lowest observed value",
        "global": "the median of the samples' lowest values",
    }[step.limit]
    return f"missing values were replaced by {limit}" + f" minus {step.shift:g}" * bool(step.shift)


def _batch_corrector(step: Any, unit: str) -> str:
    return (
        f"each {unit}'s offset and spread were corrected in each of "
        f"{counted(len(step.batches_), 'batch')} by skprot's own method, which shrinks the offsets "
        f"across {plural(unit)} as ComBat does ({Source.JOHNSON})"
    )


STEPS: dict[type, Callable[[Any, str], str]] = {
    **SPECTRUM_STEPS,
    # It only matches the columns of a later table.
    preprocessing.FeatureAligner: lambda step, unit: "",
    preprocessing.LogTransformer: _logarithm,
    preprocessing.ReferenceNormalizer: _reference_normalizer,
    preprocessing.SiteAdjuster: _site_adjuster,
    preprocessing.MedianNormalizer: _median_normalizer,
    preprocessing.QuantileNormalizer: lambda step, unit: (
        f"samples were quantile-normalised ({Source.BOLSTAD})"
    ),
    preprocessing.ProteinSummarizer: _protein_summarizer,
    preprocessing.DetectionLimitImputer: _imputer,
    preprocessing.BatchCorrector: _batch_corrector,
}
_NEW_UNITS = {preprocessing.ProteinSummarizer: "protein", PeakExtractor: "peak"}


def steps_before_last(model: Pipeline) -> Iterator[Any]:
    for _, step in model.steps[:-1]:
        yield from _opened(step)


def _opened(step: Any) -> Iterator[Any]:
    if isinstance(step, Pipeline):
        for _, inner in step.steps:
            yield from _opened(inner)
    elif step is not None and not isinstance(step, str):
        yield step


def describe_steps(model: Pipeline, level: str) -> list[str]:
    """Give a clause for each step before the last. A subclass may do anything, so it is named."""
    clauses, unit = [], level.replace("spectrum", "point")
    for step in steps_before_last(model):
        describe = STEPS.get(type(step))
        clauses.append(
            describe(step, unit) if describe else f"the data were passed through {named(step)}"
        )
        unit = _NEW_UNITS.get(type(step), unit)
    return list(filter(None, clauses))
