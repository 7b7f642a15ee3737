import numpy as np
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.stats import variation

from skprot import ClusterSelector, VariationSelector
from tests.helpers import seeds


@given(seed=seeds)
def test_cv_and_its_jackknife_are_the_naive_ones(seed):
    X = np.random.default_rng(seed).gamma(20, size=(9, 4))
    fitted, cv = VariationSelector(min_features=1).fit(X), variation(X, ddof=1)
    left_out = np.array([variation(np.delete(X, row, axis=0), ddof=1) for row in range(9)])
    assert_allclose(fitted.cv_, cv)
    assert_allclose(
        fitted.instability_, np.sqrt(8 * left_out.var(axis=0) / (cv**2 * (0.5 + cv**2) / 8))
    )


def test_noisy_and_unstable_go_but_a_class_difference_stays():
    rng, y = np.random.default_rng(0), np.arange(60) % 2
    X = rng.normal(100, [5, 5, 90, 5], (60, 4))
    X[:, 1] *= 1 + 9 * y
    X[0, 3] = 200
    assert VariationSelector().fit(X, y).get_support().tolist() == [True, True, False, False]
    assert VariationSelector(max_instability=None).fit(X).get_support().tolist() == [
        True,
        False,
        False,
        True,
    ]


@given(seed=seeds)
def test_leaders_are_unlike_each_other_and_like_their_members(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(rng.normal(size=(30, 40))[:, rng.integers(0, 40, 600)], 0.3)
    fitted, correlation = ClusterSelector().fit(X), np.abs(np.corrcoef(X.T))
    leaders = fitted.get_support(indices=True)
    assert np.triu(correlation[np.ix_(leaders, leaders)], 1).max() < 0.9
    leader_of = leaders[np.argsort(fitted.labels_[leaders])][fitted.labels_]
    assert correlation[np.arange(600), leader_of].min() >= 0.9


def test_the_best_marker_leads():
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    X = rng.normal(size=(40, 1)) + np.outer(y, [2, 2.5, 2.2])
    X[0, 0] = np.nan
    assert ClusterSelector().fit(X, y).get_support().tolist() == [False, True, False]
