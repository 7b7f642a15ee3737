"""A feature that is one filled-in value throughout stays so, and affects no other."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skprot import MedianNormalizer, ModeratedTSelector, ProteinSummarizer, QuantileNormalizer
from tests.helpers import seeds, table

normalisers = pytest.mark.parametrize(
    "normaliser", [MedianNormalizer(), MedianNormalizer("ratio"), QuantileNormalizer()], ids=repr
)


def study(seed=0):
    """One class is loaded more heavily, and the last 30 columns are filled in, most with gaps."""
    X, y = table(seed=seed)
    rng = np.random.default_rng(seed)
    filled = np.tile(rng.uniform(0.1, 25, 30), (16, 1))
    filled[2:, 1:][rng.random((14, 29)) < 0.5] = np.nan
    return np.hstack([X.add(2.0 * (y == "b"), axis=0), filled]), y


@normalisers
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@given(seed=seeds)
def test_it_is_passed_on_and_moves_nothing(normaliser, dtype, seed):
    X = study(seed)[0].astype(dtype)
    normalised = normaliser.fit_transform(X)
    assert_array_equal(normalised[:, 40:], X[:, 40:])
    assert_array_equal(normaliser.transform(X[[3]]), normalised[[3]])
    assert_allclose(normalised[:, :40], clone(normaliser).fit_transform(X[:, :40]), rtol=1e-6)


def test_a_later_measurement_of_it_is_normalised():
    X, _ = study()
    new = X[[12]].copy()
    new[0, 40] = 30
    shifts = MedianNormalizer().fit(X).transform(new) - new
    assert shifts[0, 40] == pytest.approx(np.nanmean(shifts[0, :40]))
    assert shifts[0, 40] < -0.5


@normalisers
def test_a_table_of_nothing_else_is_unchanged(normaliser):
    X = study()[0][:, 40:]
    assert_array_equal(normaliser.fit_transform(X), X)


@normalisers
@pytest.mark.parametrize("order", [1, -1])
def test_its_protein_is_no_marker(normaliser, order):
    X, y = study()
    steps = [normaliser, ProteinSummarizer(np.r_[np.arange(40), 40 + np.arange(30) // 5])]
    selector = make_pipeline(*steps[::order], ModeratedTSelector(k=5)).fit(X, y)[-1]
    assert selector.summary().issue[40:].tolist() == ["constant"] * 6


def test_a_filled_in_peptide_does_not_flatten_its_protein():
    X = study()[0][:, [0, 40]]
    assert_allclose(ProteinSummarizer(["A", "A"]).fit_transform(X), X[:, [0]])
