"""Telling a quantity from classes, for steps that take either and have no parameter to say."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.categories import FEW_VALUES, is_fractional, looks_continuous


def is_quantity(y: Any) -> bool:
    """Tell fractions, or many whole numbers of which some would make a class of one sample."""
    if y is None or str(getattr(y, "dtype", "")) == "category":
        return False
    numbers = pd.Series(np.asarray(y, dtype=object).ravel()).infer_objects().dropna()
    if not looks_continuous(numbers):
        return False
    counts = numbers.value_counts()
    return is_fractional(numbers) or bool(len(counts) > FEW_VALUES and counts.min() == 1)
