"""Whether numbers name categories or measure a quantity."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.titles import names_batches

# Whole numbers with up to this many values may well be codes; with more, they are hardly classes.
FEW_VALUES = 6
_MOST_NUMBERED_CLASSES = 10


def is_fractional(values: Any) -> bool:
    values = np.asarray(values)
    return values.dtype.kind == "f" and bool((np.isinf(values) | (values != values.round())).any())


def looks_like_codes(column: pd.Series, subjects: Any = None) -> bool:
    """Tell whether the numbers of a sheet's column name three or more categories, such as plexes.

    Two values need no decision: a line through them is the same as two categories.
    """
    if is_fractional(column.dropna()) or column.nunique() <= 2:
        return False
    if names_batches(column.name):
        return bool(column.nunique() < column.count())
    if subjects is not None:
        by_subject = column.groupby(np.asarray(subjects))
        if (by_subject.nunique() <= 1).all():
            # A subject's age repeats in each of its runs, and is no code for that.
            column = by_subject.first()
    counts = column.value_counts()
    is_run = counts.index.max() - counts.index.min() + 1 == len(counts)
    # Many plexes are still numbered one by one, and are all about equally full.
    is_few = len(counts) <= FEW_VALUES or (is_run and 2 * counts.min() >= counts.max())
    return bool(is_few and counts.median() >= 2)


def looks_continuous(y: pd.Series) -> bool:
    """Tell whether ``y`` is a quantity, for steps that serve both classes and quantities."""
    if y.dtype.kind not in "fiu":
        return False
    return is_fractional(y) or y.nunique() > min(_MOST_NUMBERED_CLASSES, max(len(y) / 2, 2))
