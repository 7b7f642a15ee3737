"""Clauses for a study's samples, the question that was asked, and what was adjusted for.

A fitted test does not keep the names of its covariates, so those come from the findings' facts.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import counted, plural
from skprot.report._findings import Findings
from skprot.report._methods._sources import Source
from skprot.report._methods._wording import joined
from skprot.selection import BinDASelector, ModeratedTSelector, RandomFieldTTestSelector

_MOST_CLASSES_LISTED = 8
_REMOVED = {
    "n_decoys": "decoy",
    "n_contaminants": "contaminant",
    "n_shared": "shared peptide",
}
_LEFT_OUT = {
    "Left out": "blank, pooled and quality-control runs were not analysed as samples",
    "Empty spectra": "spectra without any signal were excluded",
    "Missing values": "samples with a missing value in a variable of the analysis were excluded",
}


def subjects_of(findings: Findings) -> pd.Series:
    """Name each sample's subject."""
    groups, index = findings.study.groups, findings.study.y.index
    return pd.Series(np.arange(len(index)) if groups is None else np.asarray(groups), index)


def describe_samples(findings: Findings) -> list[str]:
    X, facts = findings.study.X, findings.facts
    included = _size(findings, subjects_of(findings))
    clauses = [f"the analysis included {included}{_outcome(findings)}"]
    clauses += [clause for heading, clause in _LEFT_OUT.items() if heading in facts]
    if findings.is_of_spectra:
        return clauses
    missing = X.isna()[findings.columns].to_numpy().mean()
    share = "none" if not missing else f"{missing:.1%}" if missing >= 0.001 else "under 0.1%"
    table = f"the table had {counted(len(findings.columns), findings.level)}{_origin(X.attrs)}"
    if removed := [counted(X.attrs[n], noun) for n, noun in _REMOVED.items() if X.attrs.get(n)]:
        table += f" after the removal of {joined(removed)}"
    return [*clauses, f"{table}, and {share} of its values were missing"]


def _noun(findings: Findings) -> str:
    return "spectrum" if findings.is_of_spectra else "sample"


def _size(findings: Findings, subjects: pd.Series) -> str:
    """Count samples by their ``subjects``, and those too if the study names them."""
    source = f" from {counted(subjects.nunique(), 'subject')}" * (findings.study.groups is not None)
    return counted(len(subjects), _noun(findings)) + source


def _origin(attrs: dict[Any, Any]) -> str:
    quantity, tool = attrs.get("quantity", "values"), attrs.get("format", "")
    # Only the name of a tool starts with a capital, or is mzTab.
    return f" ({tool}, {quantity})" if quantity != "values" and not tool.islower() else ""


def _outcome(findings: Findings) -> str:
    y = findings.study.y
    if findings.events is not None:
        n_events = subjects_of(findings)[np.asarray(findings.events, dtype=bool)].nunique()
        return f"; {counted(n_events, 'subject')} had the event, and the others were censored"
    if findings.is_continuous:
        return f", with {findings.outcome_name} from {y.min():.4g} to {y.max():.4g}"
    sizes = y.value_counts().sort_index()
    sizes = sizes[sizes > 0]
    if len(sizes) > _MOST_CLASSES_LISTED:
        low, high = sizes.min(), sizes.max()
        size = low if low == high else f"{low} to {high}"
        return f" in {len(sizes)} classes of {size} {plural(_noun(findings))} each"
    subjects = subjects_of(findings)
    each = (f"{name}, {_size(findings, subjects[y == name])}" for name in sizes.index)
    return f" ({'; '.join(each)})"


def describe_question(findings: Findings) -> str:
    """Complete "each protein was tested for"."""
    test, outcome = findings.selector, findings.outcome_name
    if findings.is_survival:
        return f"an association with the time to the event ({outcome})"
    if findings.is_continuous:
        effect = f"slope on {'the ranks of ' * (test.outcome == 'ranks')}{outcome}"
    elif findings.comparisons:
        names = (name.replace("_vs_", " against ") for name in findings.comparisons)
        rest = " (the mean of the other classes)" * (test.comparisons == "rest")
        return f"the comparisons {joined(names)}{rest}, each with its own q-values,"
    elif len(classes := getattr(test, "classes_", [])) == 2:
        effect = f"difference between {test.cases_[0]} and {test.reference_}"
    else:
        effect = f"difference among the {len(classes)} classes"
    if not findings.levels:
        return f"a {effect}"
    factor = getattr(findings.interaction, "name", None) or "a second factor"
    return (
        f"an interaction, that is, whether the {effect} varied with {factor} "
        f"({joined(findings.levels, 'or')}),"
    )


def batch_columns(findings: Findings) -> dict[str, int]:
    """Give the number of batches in each of the sheet's columns that held them."""
    fact, samples = findings.facts.get("Batches", ""), findings.study.samples
    return {name: samples[name].nunique() for name in samples if f", from {name!r}: " in fact}


def covariates(findings: Findings) -> list[str]:
    """Name the covariates, each with how it was taken."""
    fact, found = findings.facts.get("Covariates", ""), []
    for name in findings.study.samples:
        entry = rf"(?:^|\), ){re.escape(str(name))} \((a number|\d+ categories)"
        if match := re.search(entry, fact):
            found.append((match.start(), f"{name} ({match[1].replace('a number', 'linear')})"))
    return [text for _, text in sorted(found)]


def fixed_effects(findings: Findings) -> list[str]:
    """Name what entered the test's model beside the outcome."""
    batches = {} if findings.is_survival else batch_columns(findings)
    blocks = _blocks(findings)
    fixed = [f"{name} ({counted(n, 'batch')})" for name, n in batches.items() if name not in blocks]
    return fixed + covariates(findings)


def _blocks(findings: Findings) -> list[str]:
    """Name the bridged batches, if those hold too few classes to be compared within."""
    if "compares across batches" not in findings.facts.get("References", ""):
        return []
    bridged = f" / {getattr(findings.batches, 'name', '')} / "
    return [name for name in batch_columns(findings) if f" / {name} / " in bridged]


def describe_adjustment(findings: Findings) -> list[str]:
    clauses = []
    if fixed := fixed_effects(findings):
        clauses.append(f"the test adjusted for {joined(fixed)}")
    if findings.is_survival and (strata := batch_columns(findings)):
        clauses.append(f"the models were stratified by {joined(strata)}")
    if blocks := _blocks(findings):
        clauses.append(
            f"the test took {joined(blocks)} as a random effect, to allow for the noise of the "
            "shared references"
        )
    return clauses + _describe_subjects(findings)


def _describe_subjects(findings: Findings) -> list[str]:
    fact, test = findings.facts.get("Subjects"), findings.selector
    if fact is None:
        return []
    samples = plural(_noun(findings))
    subjects = subjects_of(findings)
    if subjects.is_unique:
        welch = ", in Welch's form of the t-test" * isinstance(test, RandomFieldTTestSelector)
        return [f"all {samples} were taken as independent{welch}"]
    if findings.is_survival:
        return [f"each subject's {samples} were averaged"]
    if isinstance(test, BinDASelector):
        return [f"a subject counted once, as the share of its {samples} in a class that were high"]
    said = []
    if "are averaged" in fact:
        kind = "outcome" if findings.has_outcome else "class"
        said.append(f"each subject's {samples} of one {kind} were averaged")
    if isinstance(test, RandomFieldTTestSelector):
        is_paired = findings.study.y.groupby(subjects).nunique().min() == len(test.classes_)
        said.append("the paired t was used" if is_paired else "Welch's unpaired t was used")
    elif (correlation := getattr(test, "correlation_", None)) is not None:
        said.append(_random_subjects(test, correlation, findings.unit))
    elif "; paired" in fact:
        said.append(f"{samples} were compared within subjects, as a paired design")
    if "are one visit" in fact:
        said.append(
            f"a subject's {samples} in one class were taken to share the noise of one visit"
        )
    return [f"in the test, {joined(said)}"] if said else []


def _random_subjects(test: Any, correlation: float, unit: str) -> str:
    if test.variance_shares_:
        how = f"in a typical {unit}"
    else:
        source = f"; {Source.SMYTH_REPLICATES}" * isinstance(test, ModeratedTSelector)
        how = f"estimated once for all {plural(unit)}{source}"
    return f"subject was a random effect (within-subject correlation {correlation:.2f}, {how})"
