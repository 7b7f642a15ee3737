"""Parameters that are given as pandas objects survive saving."""

import pickle

import numpy as np
import pandas as pd
import pytest
import skops.io
from numpy.testing import assert_array_equal
from sklearn.base import clone

from skprot import DetectionCurveSelector, MedianNormalizer, ProteinSummarizer
from tests.helpers import table

X, y = table(missing=0)
COUNTS = pd.Series(np.arange(40) % 4 + 1, X.columns[::-1], name="peptides")


@pytest.mark.parametrize("saver", ["pickle", "skops"])
@pytest.mark.parametrize(
    ("cls", "name", "value"),
    [
        (DetectionCurveSelector, "n_peptides", COUNTS),
        (ProteinSummarizer, "proteins", COUNTS.reset_index(drop=True).astype(str)),
        (MedianNormalizer, "control_features", X.columns[10:20]),
    ],
    ids=["by name", "by position", "index"],
)
def test_pandas_parameters_come_back(cls, name, value, saver):
    fitted = cls(**{name: value}).fit(X, y)
    if saver == "pickle":
        loaded = pickle.loads(pickle.dumps(fitted))
    else:
        loaded = skops.io.loads(skops.io.dumps(fitted), trusted=[cls])
    assert getattr(fitted, name) is value
    assert getattr(loaded, name).equals(value)
    assert_array_equal(loaded.transform(X), fitted.transform(X))
    assert_array_equal(clone(loaded).fit_transform(X, y), fitted.transform(X))
