from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st
from sklearn.base import BaseEstimator

import skprot
from skprot.selection._base import StatisticalSelector

ESTIMATORS = [
    value
    for value in map(skprot.__dict__.get, skprot.__all__)
    if isinstance(value, type) and issubclass(value, BaseEstimator)
]
SELECTORS = [cls for cls in ESTIMATORS if issubclass(cls, StatisticalSelector)]
CLASSIFIERS = [getattr(skprot, name) for name in skprot.classification.__all__]

allow_empty_selection = pytest.mark.filterwarnings(
    "ignore::skprot.exceptions.EmptySelectionWarning"
)
allow_empty_samples = pytest.mark.filterwarnings("ignore::skprot.exceptions.EmptySampleWarning")
seeds = st.integers(0, 2**31)


def reference(name, index_col=0):
    return pd.read_csv(Path(__file__).parent / "reference" / f"{name}.csv", index_col=index_col)


def with_defaults(options, **defaults):
    """Add flags to a command's options, unless those have them: none may be given twice."""
    absent = [name for name in defaults if f"--{name}" not in options]
    return [*(word for name in absent for word in (f"--{name}", defaults[name])), *options]


def table(counts=(8, 8), n_features=40, missing=0.1, shift=3.0, seed=0):
    """Log intensities whose first five columns rise from class to class."""
    rng = np.random.default_rng(seed)
    codes = np.repeat(np.arange(len(counts)), counts)
    values = rng.normal(20, 0.6, (len(codes), n_features)) + rng.normal(0, 2, n_features)
    values[:, :5] += shift * codes[:, None]
    values[rng.random(values.shape) < missing] = np.nan
    index = [f"s{i}" for i in range(len(codes))]
    X = pd.DataFrame(values, index, [f"P{j}" for j in range(n_features)])
    return X, pd.Series(np.array(list("abcdef"))[codes], index, name="group")
