import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneOut, cross_val_score

from skprot import StepwiseDiscriminantSelector
from skprot.stats._stepwise import Stepwise
from tests.helpers import seeds, table


def correlated(seed, n_classes=3):
    rng = np.random.default_rng(seed)
    y = np.arange(36) % n_classes
    return rng.normal(size=(36, 12)) @ rng.normal(size=(12, 12)) + rng.normal(size=(3, 12))[y], y


def wilks(X, y, columns):
    X = X[:, columns]
    within = X - np.array([X[y == k].mean(axis=0) for k in np.unique(y)])[y]
    total = X - X.mean(axis=0)
    return np.linalg.det(within.T @ within) / np.linalg.det(total.T @ total)


@given(seed=seeds)
def test_without_removal_it_is_greedy_search_by_determinants(seed):
    (X, y), chosen = correlated(seed), []
    for _ in range(5):
        chosen.append(min(set(range(12)) - set(chosen), key=lambda j: wilks(X, y, [*chosen, j])))
    selector = StepwiseDiscriminantSelector(5, f_remove=0).fit(X, y)
    assert np.argsort(selector.ranking_)[:5].tolist() == chosen


@given(seed=seeds)
def test_sweeps_in_and_out_keep_lambda_and_f_exact(seed):
    X, y = correlated(seed)
    search = Stepwise(X, y, 0, 1)
    for feature in (3, 7, 1, 5):
        search.enter(feature)
    search.remove(7)
    search.enter(9)
    search.remove(3)
    panel = {1, 5, 9}
    assert np.exp(search.log_wilks) == pytest.approx(wilks(X, y, [*panel]))
    expected = [
        (wilks(X, y, [*panel - {j}]) / wilks(X, y, [*panel | {j}]) - 1)
        * (33 - len(panel - {j}))
        / 2
        for j in range(12)
    ]
    assert_allclose(search.partial_f(), expected, rtol=1e-6)


def test_a_marker_that_becomes_spare_is_removed():
    rng = np.random.default_rng(0)
    y = np.arange(200) % 2
    parts = rng.normal(size=(200, 2)) + 1.5 * y[:, None]
    X = np.column_stack([parts.sum(axis=1) + rng.normal(0, 0.9, 200), parts])
    assert StepwiseDiscriminantSelector(1).fit(X, y).get_support().tolist() == [True, False, False]
    assert StepwiseDiscriminantSelector(None).fit(X, y).get_support().tolist() == [
        False,
        True,
        True,
    ]


@pytest.mark.parametrize("seed", range(3))
def test_leave_one_out_equals_refitting(seed):
    X, y = correlated(seed)
    search = Stepwise(X, y, 0, 1)
    for feature in range(4):
        search.enter(feature)
    refitted = cross_val_score(
        LinearDiscriminantAnalysis(priors=[1 / 3] * 3), X[:, :4], y, cv=LeaveOneOut()
    )
    assert search.leave_one_out_accuracy() == pytest.approx(refitted.mean())


def test_the_papers_stop():
    X, y = table((20, 20), missing=0, shift=1.5)
    size = StepwiseDiscriminantSelector(None, stop_when_perfect=True).fit(X, y).get_support().sum()
    for k, perfect in [(size, True), (size - 1, False)]:
        panel = StepwiseDiscriminantSelector(k).fit_transform(X, y)
        lda = LinearDiscriminantAnalysis(priors=[0.5, 0.5])
        assert cross_val_score(lda, panel, y, cv=LeaveOneOut()).all() == perfect


@pytest.mark.parametrize("options", [{}, {"shrinkage": 0.5, "max_correlation": 0.8}])
def test_repeats_are_passed_over(options):
    X, y = table((40, 40), missing=0, shift=0.7)
    X.loc[y == "b", "P0"] += 0.7
    X[[f"P{j}" for j in range(30, 40)]] = X[["P0"] * 10].to_numpy()
    chosen = StepwiseDiscriminantSelector(5, **options).fit(X, y).get_feature_names_out()
    assert chosen[0] == "P0"
    assert max(int(name[1:]) for name in chosen) < 30


def test_absent_constant_and_too_many():
    X, y = table((4, 4), shift=0)
    X = X.assign(flat=1.0, never=np.nan, gone=X.P9.fillna(20).where(y == "a"))
    summary = StepwiseDiscriminantSelector(shrinkage=0).fit(X, y).summary()
    assert summary.index[0] == "gone"
    assert summary.selected.sum() == 5
    assert summary.score[["flat", "never"]].isna().all()


def test_with_covariates_the_first_f_is_that_of_an_analysis_of_covariance():
    X, y = table((9, 8, 7), missing=0, shift=1)
    age = np.random.default_rng(1).normal(size=24) + (y == "b")
    selector = StepwiseDiscriminantSelector(k=1, shrinkage=0).fit(X, y, covariates=age)
    values = X.to_numpy()[:, selector.get_support()]
    without, full = (
        np.linalg.lstsq(np.column_stack([age, *terms]), values, rcond=None)[1][0]
        for terms in ([np.ones(24)], [y == label for label in "abc"])
    )
    assert_allclose(selector.scores_[selector.get_support()], (without - full) / 2 / (full / 20))


def test_preconditioning_is_not_led_by_one_wild_value():
    X, y = table((20, 20), n_features=200, missing=0, shift=2)
    X.iloc[0, :5] += 12
    selector = StepwiseDiscriminantSelector(k=3, shrinkage=0.3, precondition=True).fit(X, y)
    assert set(selector.get_feature_names_out()) <= set(X.columns[:5])
