import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import cross_val_predict
from sklearn.naive_bayes import BernoulliNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from benchmarks.cohorts import load_cohort
from skprot import (
    BinDAClassifier,
    MahalanobisClassifier,
    MahalanobisKNNClassifier,
    ModeratedTSelector,
)
from tests.helpers import CLASSIFIERS, allow_empty_samples, reference, seeds, table

LINEAR = [BinDAClassifier(smoothing=0.5), MahalanobisClassifier(covariance="pooled")]


def correlated(n=90, seed=0):
    rng = np.random.default_rng(seed)
    y = np.arange(n) % 3
    mixing = np.random.default_rng(9).normal(size=(4, 4))
    return (rng.normal(size=(n, 4)) * (1 + y[:, None] / 2) + y[:, None]) @ mixing, y


@pytest.mark.parametrize("cls", CLASSIFIERS)
def test_more_features_than_samples_with_nan_and_three_classes(cls):
    X, y = table((16, 16, 16), n_features=60, shift=5)
    fitted = cls().fit(X[::2], y[::2])
    assert_allclose(fitted.predict_proba(X).sum(axis=1), 1)
    # BinDA fits a threshold to every noise column too, and is meant to follow a selector.
    if cls is BinDAClassifier:
        X = X.iloc[:, :5].fillna(X.groupby(y).transform("mean"))
        X, y = X[y != "b"], y[y != "b"]
        fitted.fit(X[::2], y[::2])
    assert fitted.score(X[1::2], y[1::2]) >= 0.85


@pytest.mark.parametrize("cls", CLASSIFIERS)
def test_absence_is_information(cls):
    X, y = table((20, 20), n_features=6, missing=0, shift=0)
    X.loc[y == "a", ["P0", "P1", "P2"]] = np.nan
    assert cls().fit(X[::2], y[::2]).score(X[1::2], y[1::2]) >= 0.9


@pytest.mark.parametrize("cls", CLASSIFIERS)
def test_two_per_class_and_useless_columns(cls):
    X, y = table((2, 2), n_features=5, missing=0, shift=6)
    padded = X.assign(flat=1.0, never=np.nan)
    fitted = cls().fit(padded, y)
    assert_array_equal(fitted.predict(padded), y)
    assert_allclose(fitted.predict_proba(padded), cls().fit(X, y).predict_proba(X), atol=1e-8)


def test_binda_matches_r():
    X, y = reference("matrix_complete").loc[:, "P100":"P105"], reference("matrix_samples").group
    ones = reference("binda_ranking").threshold[X.columns] <= X
    expected = reference("binda_posterior")
    assert_allclose(BinDAClassifier().fit(ones, y).predict_proba(ones), expected, atol=1e-6)


def test_smoothed_binda_is_naive_bayes():
    X, y = correlated()
    ours = BinDAClassifier(0, smoothing=1).fit(X > 0, y).predict_proba(X > 0)
    assert_allclose(ours, BernoulliNB().fit(X > 0, y).predict_proba(X > 0), atol=1e-7)


def test_unshrunk_knn_is_scikit_learns():
    (X, y), (new, _) = correlated(), correlated(seed=1)
    pooled = np.mean([np.cov(X[y == k].T) for k in range(3)], axis=0)
    theirs = KNeighborsClassifier(11, metric="mahalanobis", metric_params={"V": pooled}).fit(X, y)
    ours = MahalanobisKNNClassifier(shrinkage=0).fit(X, y)
    assert_allclose(ours.predict_proba(new), theirs.predict_proba(new), atol=1e-8)


def test_unshrunk_score_is_a_normal_per_class():
    (X, y), (new, _) = correlated(), correlated(seed=1)
    priors = [0.7, 0.2, 0.1]
    logs = [
        multivariate_normal(X[y == k].mean(0), np.cov(X[y == k].T)).logpdf(new) for k in range(3)
    ]
    ours = MahalanobisClassifier(priors, shrinkage=0).fit(X, y).predict_proba(new)
    assert_allclose(ours, softmax(np.transpose(logs) + np.log(priors), axis=1), atol=1e-6)


@pytest.mark.parametrize("cls", CLASSIFIERS)
@pytest.mark.parametrize("priors", [[0.5, 0.6], [1.0], {"z": 0.1}, {"a": 1.5}, 0.1])
def test_bad_priors(cls, priors):
    with pytest.raises(ValueError, match=r"priors.*'a', 'b'"):
        cls(priors=priors).fit(*table())


@pytest.mark.parametrize("cls", [BinDAClassifier, MahalanobisClassifier, MahalanobisKNNClassifier])
def test_priors_act_by_bayes_rule(cls):
    X, y = table((20, 9, 12), n_features=6, shift=0.3)
    usual, priors = cls(priors="uniform").fit(X, y), np.array([0.1, 0.7, 0.2])
    expected = usual.predict_proba(X) * priors / usual.priors_
    expected /= expected.sum(axis=1, keepdims=True)
    assert_allclose(cls(priors=priors).fit(X, y).predict_proba(X), expected)


def test_with_uniform_priors_neighbours_call_a_rare_class_among_many_features():
    rng = np.random.default_rng(0)
    y = np.repeat([False, True, False, True], [109, 12, 200, 200])
    X = rng.normal(size=(len(y), 30)) @ rng.normal(0, 0.3, (30, 1000))
    X += rng.normal(size=X.shape) + np.outer(y, rng.normal(0, 0.25, 1000))
    usual, even = (
        MahalanobisKNNClassifier(priors=priors).fit(X[:121], y[:121]).predict(X[121:])
        for priors in (None, "uniform")
    )
    assert usual[200:].mean() < 0.3
    assert even[200:].mean() > 0.6
    assert even[:200].mean() < 0.3


@pytest.mark.parametrize("steps", [[], [ModeratedTSelector(k=10)]], ids=["all", "panel"])
def test_neighbours_call_twelve_patients_among_109_controls(real_data, steps):
    X, samples = load_cohort("alzheimer")
    is_case = (samples.group == "biochemical AD").to_numpy()
    cases = np.random.default_rng(0).permutation(np.flatnonzero(is_case))
    train = np.r_[np.flatnonzero(~is_case), cases[:12]]
    model = make_pipeline(*steps, MahalanobisKNNClassifier(priors="uniform"))
    plain = make_pipeline(*steps, MahalanobisKNNClassifier())
    even, usual = (
        each.fit(X[train], is_case[train]).predict(X[cases[12:]]).mean() for each in (model, plain)
    )
    assert even > usual + 0.25
    # A panel chosen on twelve cases fits them better than it does new ones.
    assert steps or even > 0.5
    assert cross_val_predict(model, X[train], is_case[train])[:109].mean() < 0.3


def test_priors_change_nothing_for_neighbours_of_equal_classes():
    (X, y), (new, _) = table(n_features=200, shift=0.5), table(n_features=200, shift=0)
    usual, even = (MahalanobisKNNClassifier(priors=p).fit(X, y) for p in (None, "uniform"))
    assert_allclose(even.predict_proba(new), usual.predict_proba(new))


@pytest.mark.parametrize("model", LINEAR)
@settings(max_examples=15)
@given(seeds, st.sampled_from([(5, 9), (6, 4, 8)]), st.sampled_from([8, 60]))
def test_the_formula_gives_the_decision(model, seed, counts, n_features):
    X, y = table(counts, n_features, seed=seed)
    X = X.assign(flat=1.0, never=np.nan).to_numpy() * np.arange(1, n_features + 3)
    fitted = clone(model).fit(X, y)
    if isinstance(model, BinDAClassifier):
        inputs = fitted.thresholds_ <= X
    else:
        inputs = np.where(np.isnan(X), fitted.fill_values_, X)
    assert fitted.coef_.shape == (1 if len(counts) == 2 else 3, X.shape[1])
    scores = inputs @ fitted.coef_.T + fitted.intercept_
    assert_allclose(fitted.decision_function(X), scores.squeeze(), atol=1e-8)
    logits = np.c_[np.zeros(len(X)), scores] if len(counts) == 2 else scores
    assert_allclose(fitted.predict_proba(X), softmax(logits, axis=1), atol=1e-8)


def test_unshrunk_weights_are_the_linear_discriminants():
    X, y = correlated()
    X, y = X[y < 2], y[y < 2]
    ours = MahalanobisClassifier(covariance="pooled", shrinkage=0).fit(X, y)
    theirs = LinearDiscriminantAnalysis(solver="lsqr").fit(X, y)
    # Its covariance divides by n, and ours by the degrees of freedom.
    ratio = (len(X) - 2) / len(X)
    assert_allclose(ours.coef_, theirs.coef_ * ratio, rtol=1e-6)
    assert_allclose(ours.intercept_, theirs.intercept_ * ratio, rtol=1e-6)


def test_only_a_fitted_linear_model_has_weights():
    assert not any(hasattr(model, "coef_") for model in LINEAR)
    with pytest.raises(AttributeError, match='covariance="pooled"'):
        _ = MahalanobisClassifier().fit(*table()).coef_


@allow_empty_samples
@pytest.mark.parametrize("model", LINEAR)
@pytest.mark.parametrize("counts", [(20, 20), (20, 20, 20)])
def test_scikit_learn_selects_by_the_weights(model, counts):
    X, y = table(counts, n_features=25, missing=0.03)
    X = X.assign(flat=1.0, never=np.nan)
    for selector in (
        RFE(model, n_features_to_select=5, step=3),
        SelectFromModel(model, max_features=5, threshold=-np.inf),
    ):
        assert selector.fit(X, y).get_feature_names_out().tolist() == X.columns[:5].tolist()
        assert_array_equal(selector.transform(X), X.iloc[:, :5])


@allow_empty_samples
@pytest.mark.parametrize("cls", [BinDAClassifier, MahalanobisClassifier, MahalanobisKNNClassifier])
def test_a_class_that_lacks_the_whole_panel_is_still_called(cls):
    X, y = table((24, 16), n_features=2, missing=0, shift=0)
    X[y == "b"] = np.nan
    assert cls().fit(X[::2], y[::2]).score(X[1::2], y[1::2]) >= 0.9


@allow_empty_samples
def test_sparse_zeros_are_observed_and_sparse_nan_is_not():
    X, y = np.repeat([[0.0, 0.0], [1.0, 1.0]], [3, 5], axis=0), [0] * 3 + [1] * 5
    fitted = BinDAClassifier().fit(sparse.csr_array(X), y)
    new = sparse.csr_array([[0.0, 0.0], [np.nan, np.nan]])
    assert_allclose(fitted.predict_proba(new), [[1, 0], fitted.priors_], atol=1e-9)
