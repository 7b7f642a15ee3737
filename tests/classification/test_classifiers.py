import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.naive_bayes import BernoulliNB
from sklearn.neighbors import KNeighborsClassifier

from skprot import BinDAClassifier, MahalanobisClassifier, MahalanobisKNNClassifier
from tests.helpers import CLASSIFIERS, reference, table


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


@pytest.mark.parametrize("priors", [[0.5, 0.6], [1.0], {"z": 0.1}, {"a": 1.5}, 0.1])
def test_bad_priors(priors):
    with pytest.raises(ValueError, match=r"priors.*'a', 'b'"):
        MahalanobisClassifier(priors).fit(*table())
