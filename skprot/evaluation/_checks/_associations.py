"""Which columns of the sheet go with the target or with the leading components."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from skprot._core.labels import Labels
from skprot._core.messages import option
from skprot._core.survival import Survival
from skprot.evaluation._checks._columns import Column
from skprot.evaluation._confounding import ALPHA, by_unit, confounding, determines
from skprot.stats import association

_MIN_COMPONENT_SHARE = 0.1
# With thousands of samples, even a leading component can hold next to nothing of the variance.
_MIN_COMPONENT_VARIANCE = 0.005
_FIELDS = {
    "kind": object,
    "with_classes": bool,
    "class_share": float,
    "class_pvalue": float,
    "with_components": bool,
    "component": int,
    "component_share": float,
    "component_pvalue": float,
    "variance_share": float,
    "adjusted": bool,
}


def associate(
    columns: list[Column],
    labels: Labels | Survival,
    subjects: np.ndarray,
    scores: np.ndarray,
    shares: np.ndarray,
) -> pd.DataFrame:
    """Test every column, with Bonferroni's correction for each of the two questions."""
    rows = []
    for column in columns:
        row: dict[str, Any] = dict.fromkeys(_FIELDS, np.nan) | {
            "component": 0,
            "with_classes": False,
            "with_components": False,
        }
        if isinstance(labels, Survival) or labels.codes.any() or labels.values is not None:
            found = confounding(column.values, labels, subjects, column.is_category)
            row |= {
                "with_classes": found.is_evident(n_tests=len(columns)),
                "class_share": found.share,
                "class_pvalue": min(found.pvalue * len(columns), 1),
            }
        described, classes, places = by_unit(
            column.values, column.is_category, labels, subjects, scores
        )
        if len(shares) and len(described) > 2:
            each = np.hsplit(places, len(shares))
            explained = np.array([association(described, one).share for one in each])
            # Given the classes, or whatever goes with them would seem to shape the data too.
            pvalues = np.array(
                [association(described, rankdata(one, axis=0), classes).pvalue for one in each]
            )
            pvalues = np.minimum(pvalues * len(columns) * len(shares), 1)
            is_clear = (pvalues < ALPHA) & (explained >= _MIN_COMPONENT_SHARE)
            is_clear &= shares >= _MIN_COMPONENT_VARIANCE
            best = np.argmax(explained * shares + is_clear)
            row |= {
                "with_components": is_clear[best],
                "component": best + 1,
                "component_share": explained[best],
                "component_pvalue": pvalues[best],
                "variance_share": explained @ shares,
            }
        rows.append(
            row
            | {
                "kind": "category" if column.is_category else "number",
                "adjusted": column.is_adjusted,
            }
        )
    names = pd.Index([column.name for column in columns], name="column", dtype=object)
    return pd.DataFrame(rows, names, list(_FIELDS)).astype(_FIELDS)


def describe_associations(
    table: pd.DataFrame, columns: list[Column], labels: Labels | Survival
) -> tuple[list[str], list[str]]:
    """Give each column's finding or "", and then the findings that call for action."""
    if isinstance(labels, Survival):
        noun, target = "hazard", labels.time
    elif labels.values is None:
        noun, target = "classes", labels.codes
    else:
        noun, target = "outcome", labels.values
    findings, serious, has_classes = [], [], noun == "classes"
    for column, row in zip(columns, table.itertuples(), strict=True):
        facts = [f"goes with the {noun}"] * row.with_classes
        if row.with_components:
            facts.append(f"explains {row.component_share:.0%} of component {row.component}")
        if not facts:
            findings.append("")
            continue
        is_nested = row.with_classes and column.is_category and determines(column.values, target)
        is_nested = is_nested and not column.is_bridged
        advice = _advice(column, row.with_classes, is_nested, has_classes)
        findings.append(f"Column {column.name!r} {' and '.join(facts)}. {advice}")
        if is_nested or not column.is_adjusted:
            serious.append(findings[-1])
    return findings, serious


def _advice(column: Column, with_classes: bool, is_nested: bool, has_classes: bool) -> str:
    groups = option("groups", column.name)
    if column.is_subject and not column.is_adjusted:
        return f"It looks like subjects, whose samples are not independent. If so, pass {groups}."
    if is_nested:
        where = "in one class" if has_classes else "at one value of the outcome"
        return (
            f"Each of its values occurs {where} only, so no adjustment can tell them apart: "
            "if it affects the measurements, the markers may come from it and not from the outcome."
        ) + f" If it names subjects, pass {groups}." * (not column.is_batch)
    if column.is_bridged:
        return "It is bridged by the references."
    if column.is_adjusted:
        return "It is already adjusted for."
    harm = "make false markers" if with_classes else "hide markers"
    batch, covariate = option("batch", column.name), option("covariates", column.name)
    unless = "unless the classes cause it" if has_classes else "unless the outcome causes it"
    if column.is_batch:
        cure = f"Pass {batch}."
    elif column.is_category:
        cure = f"Pass {batch} if it is technical, or else {covariate}, {unless}."
    else:
        cure = f"Pass {covariate}, {unless}."
    return f"It is not adjusted for, and can {harm}. {cure}"
