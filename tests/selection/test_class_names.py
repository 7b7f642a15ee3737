"""The names of the classes change nothing, beyond the contract of the statistical selectors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skprot
from skprot._core.labels import encode_labels
from skprot._core.resampling import Subjects
from tests.helpers import allow_empty_selection, table

RENAMED = {"a": "z", "b": "x", "c": "y"}


@pytest.mark.parametrize("counts", [(7, 9), (6, 8, 7)])
@pytest.mark.parametrize(
    ("selector", "evidence"),
    [
        (skprot.StepwiseDiscriminantSelector(6), "scores_"),
        (skprot.StabilitySelector(n_subsamples=10), "scores_"),
        (skprot.ClusterSelector(0.6), "labels_"),
        (skprot.VariationSelector(0.04), "cv_"),
    ],
)
def test_the_other_selectors(selector, evidence, counts):
    X, y = table(counts, shift=1.0, missing=0.2)
    X.loc[y == "a", "P1"] = np.nan
    support, expected = selector.fit(X, y).get_support(), getattr(selector, evidence)
    assert_array_equal(selector.fit(X, y.map(RENAMED)).get_support(), support)
    assert_allclose(getattr(selector, evidence), expected)


@pytest.mark.parametrize("groups", [None, np.arange(18) % 6])
def test_folds_and_permutations(groups):
    X, y = table((6, 6, 6))

    def draw(y):
        subjects, rng = Subjects.of(X, encode_labels("", X, y), groups), np.random.RandomState(0)
        folds = [test.tolist() for _, test in subjects.splits("", 3, 2, X, rng)]
        labels = subjects.permuted(rng).labels
        return folds, labels.classes[labels.codes].tolist()

    folds, permuted = draw(y)
    assert draw(y.map(RENAMED)) == (folds, [RENAMED[label] for label in permuted])


@pytest.mark.parametrize("reference", ["a", "b", "c"])
def test_classes_are_ordered_after_adjustment_even_without_the_reference(reference):
    X, y = table((8, 8, 8), shift=0, missing=0)
    batch = np.isin(np.arange(24), [0, 1, 2, 3, 8, 9, 10, 11, 12, 13, 16, 17])
    X["P9"] = (X.P9 + 20 * batch + 4 * (y == "c")).mask(y == "a")
    selector = skprot.ModeratedTSelector(k=1, reference=reference).fit(X, y, covariates=batch)
    assert selector.summary().loc["P9", ["highest_class", "lowest_class"]].tolist() == ["c", "b"]


def test_classes_that_tie_are_all_named():
    X, y = table((6, 6, 6))
    X["P9"] = X.P9.where(y == "b")
    assert skprot.BayesDiffSelector().fit(X, y).summary().lowest_class["P9"] == "a; c"


@allow_empty_selection
def test_the_mixed_models_pairs_share_the_error_rate():
    X, y = table((5, 5, 5, 5), n_features=3000, shift=0)
    pvalues = skprot.MixedModelSelector().fit(X, y).pvalues_
    assert 0.025 < np.mean(pvalues <= 0.05) <= 0.055
