"""The lines that every kind of evaluation prints."""

from typing import Any

import pandas as pd

_BATCHES_SHOWN = 12


def describe_validation(result: Any) -> str:
    n_folds = result.predictions["fold"].nunique()
    subjects = f"{result.n_subjects} subjects"
    title = {
        "folds": f"Cross-validation of {subjects} in {n_folds} folds",
        "batches": f"Cross-validation of {subjects}, leaving out each of {n_folds} batches",
        "new samples": f"Validation of one fixed model on {subjects}",
    }
    return f"{title[result.validation]}, with 95% intervals"


def describe_metrics(result: Any) -> list[str]:
    n_folds = result.predictions["fold"].nunique()
    lines = [result.metrics.rename_axis(None).to_string(float_format="{:.3f}".format)]
    if result.needs_repeats:
        lines.append(
            f"With only {n_folds} folds the intervals are wide. To narrow them, repeat the "
            "folds: n_repeats=20, with a number as cv."
        )
    return lines


def describe_batch_table(table: pd.DataFrame) -> list[str]:
    shown = table.head(_BATCHES_SHOWN).rename_axis(index=None, columns="batch")
    lines = [shown.to_string(float_format="{:.3f}".format, na_rep="-")]
    if len(table) > len(shown):
        lines.append(f"by_batch has {len(table) - len(shown)} more.")
    return lines


def describe_refits(result: Any) -> list[str]:
    """Describe the permutations and what the folds selected."""
    n_folds = result.predictions["fold"].nunique()
    lines = []
    if result.n_empty_folds:
        lines.append(
            f"Nothing was selected in {result.n_empty_folds} of {n_folds} folds. "
            "A model that is left with no column counts as guessing."
        )
    if len(result.permutation_scores):
        count = len(result.permutation_scores)
        kind = "permutations" if result.by_batch is None else "permutations within batches"
        lines.append(f"Permutation p-value: {result.pvalue:.3g} ({count} {kind})")
    if len(result.selection_frequency):
        lines.append(f"Stability of the selection: {result.stability:.2f}. Selected most often:")
        top = result.selection_frequency["frequency"].head(10)
        lines += [f"  {frequency:4.0%}  {name}" for name, frequency in top.items()]
    return lines
