import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import softmax
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import RFE, SelectFromModel, SelectKBest, SequentialFeatureSelector
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import skprot
from benchmarks.data import load_dorothea
from skprot import MahalanobisKNNClassifier, MarkerPanelCV, ModeratedTSelector
from tests.helpers import allow_empty_samples, table


def test_scores_equal_a_pipelines_and_the_size_follows_the_rule():
    X, y = table((20, 20), shift=0.7, missing=0)
    folds, sizes = StratifiedKFold(4), [1, 2, 4, 8, 16]
    panel = MarkerPanelCV(ModeratedTSelector(), MahalanobisKNNClassifier(), sizes, folds).fit(X, y)
    models = [make_pipeline(ModeratedTSelector(k=k), MahalanobisKNNClassifier()) for k in sizes]
    scores = np.array(
        [cross_val_score(m, X, y, cv=folds, scoring="balanced_accuracy") for m in models]
    )
    mean = scores.mean(axis=1)
    assert_allclose(panel.cv_results_.mean_score, mean)
    bar = mean.max() - scores[mean.argmax()].std(ddof=1) / 2
    assert panel.size_ == sizes[np.argmax(mean >= bar)] == panel.get_support().sum()


@allow_empty_samples
def test_defaults_take_nan_and_four_classes_and_predict_from_the_panel_alone():
    X, y = table((16, 16, 16, 16))
    panel = MarkerPanelCV(random_state=0).fit(X[::2], y[::2])
    assert panel.score(X[1::2], y[1::2]) > 0.8
    scrambled = X.copy()
    scrambled.loc[:, ~panel.get_support()] = np.nan
    assert_array_equal(panel.predict_proba(scrambled), panel.predict_proba(X))


@pytest.mark.parametrize(
    "selector",
    [
        SelectKBest(),
        RFE(LogisticRegression()),
        SelectFromModel(LogisticRegression()),
        RandomForestClassifier(20),
        SequentialFeatureSelector(LogisticRegression(), cv=2),
        skprot.StabilitySelector(ModeratedTSelector(k=4), n_subsamples=4),
        make_pipeline(SelectKBest(k=6), skprot.DetectionCurveSelector()),
    ],
    ids=lambda selector: type(selector).__name__,
)
def test_any_selector(selector):
    X, y = table((12, 12), n_features=7, missing=0)
    X = (X - X.mean()).iloc[:, ::-1]
    panel = MarkerPanelCV(selector, SVC(), [1, 2], cv=2, random_state=0).fit(X, y)
    assert set(panel.markers_) <= {"P0", "P1", "P2", "P3", "P4"}
    assert not hasattr(panel, "predict_proba")
    assert panel.decision_function(X).shape == (24,)


@pytest.mark.parametrize("routing", [False, True])
def test_groups_reach_the_folds_and_the_selector(routing):
    X, y = table((8, 8), n_features=200, shift=0, missing=0)
    groups = np.repeat(np.arange(16), 3)
    X, y = X.to_numpy()[groups], y.to_numpy()[groups]
    panel = MarkerPanelCV(ModeratedTSelector(), sizes=[10], random_state=0)
    assert panel.fit(X, y).cv_results_.mean_score[10] > 0.9
    with sklearn.config_context(enable_metadata_routing=routing):
        panel.fit(X, y, groups=groups)
    assert panel.cv_results_.mean_score[10] < 0.75
    assert panel.selector_.n_observed_.max() == 8


def test_the_binda_papers_protocol(real_data):
    X, y = load_dorothea("train")
    parts = skprot.BinDASelector(), skprot.BinDAClassifier()
    panel = MarkerPanelCV(*parts, random_state=0, calibrate=False).fit(X, y)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(panel.classifier_, "predict", sparse.issparse)
        assert panel.predict(X) is True
    assert panel.score(*load_dorothea("valid")) >= 0.937


@pytest.mark.parametrize("sizes", [[], [0], [2.5]])
def test_bad_sizes(sizes):
    with pytest.raises(ValueError, match="sizes"):
        MarkerPanelCV(sizes=sizes).fit(*table())


@pytest.mark.parametrize("counts", [(14, 22), (12, 12, 16)])
@pytest.mark.parametrize("priors", [None, "skewed"])
def test_the_formula_gives_the_probabilities(counts, priors):
    X, y = table(counts, shift=0.8, missing=0.15)
    if priors:
        priors = np.arange(1, len(counts) + 1) / sum(range(len(counts) + 1))
    panel = MarkerPanelCV(sizes=[6], priors=priors, random_state=0).fit(X, y)
    formula = panel.formula()
    terms, weights = formula[:-1], formula.filter(like="weight")
    sums = X[terms.index].fillna(terms.if_missing) @ weights[:-1] + weights.loc["(intercept)"]
    logs = np.column_stack([np.zeros(len(X)), sums]) if len(counts) == 2 else sums
    assert_allclose(softmax(logs, axis=1), panel.predict_proba(X), atol=1e-9)
    assert_allclose(np.squeeze(sums), panel.decision_function(X), atol=1e-8)


def test_summary():
    X, y = table((15, 15), shift=1.5)
    panel = MarkerPanelCV(sizes=[4], random_state=0).fit(X, y)
    summary = panel.summary()
    assert summary.index.tolist() == panel.markers_.tolist()
    assert_allclose(summary.mean_b, X[y == "b"].mean()[summary.index])
    assert_array_equal(summary.n_observed_a, X[y == "a"].count()[summary.index])
    assert summary.frequency.iloc[0] > 0.5
    voting = MarkerPanelCV(classifier=MahalanobisKNNClassifier(), sizes=[4], cv=2).fit(X, y)
    assert "weight" not in voting.summary()
    with pytest.raises(ValueError, match="not linear"):
        voting.formula()


@pytest.mark.parametrize("shift", [0, 0.6])
def test_probabilities_hold_on_new_samples(shift):
    losses = {True: [], False: []}
    for seed in range(6):
        X, y = table((150, 150), n_features=300, shift=shift, seed=seed)
        for calibrate, loss in losses.items():
            panel = MarkerPanelCV(sizes=[10], cv=2, random_state=0, calibrate=calibrate)
            loss.append(log_loss(y, panel.fit(X[::6], y[::6]).predict_proba(X)) / np.log(2))
    assert np.mean(losses[True]) <= (0.75 if shift else 1.05)
    assert np.mean(losses[True]) < np.mean(losses[False])


@allow_empty_samples
def test_priors_shift_the_odds_and_are_all_that_an_empty_sample_gets():
    X, y = table((12, 12), shift=1)
    even, rare = (
        MarkerPanelCV(sizes=[3], priors=priors, random_state=0).fit(X, y)
        for priors in (None, {"b": 0.01})
    )
    assert_allclose(rare.decision_function(X) - even.decision_function(X), np.log(1 / 99))
    assert_allclose(rare.predict_proba(X[:1] * np.nan), [[0.99, 0.01]])


def test_markers_are_chosen_for_what_they_add_to_the_covariates():
    X, y = table((40, 40), shift=0, missing=0)
    age = np.random.default_rng(1).normal(size=80) + 2 * (y == "b")
    X["P0"] += 3 * age
    X["P1"] += 0.8 * (y == "b")
    panel = MarkerPanelCV(sizes=[1], random_state=0)
    assert panel.fit(X, y).markers_.tolist() == ["P0"]
    assert panel.fit(X, y, covariates=age).markers_.tolist() == ["P1"]
    with pytest.raises(ValueError, match="confounded"):
        panel.fit(X, y, covariates=y)


@pytest.mark.parametrize("counts", [(10, 10), (8, 8, 8)])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_the_formula_of_a_ridge_gives_its_decision_values(counts, fit_intercept):
    X, y = table(counts, missing=0)
    ridge = RidgeClassifier(fit_intercept=fit_intercept)
    panel = MarkerPanelCV(classifier=ridge, sizes=[3], cv=2, random_state=0).fit(X, y)
    weights = panel.formula().filter(like="weight")
    sums = X[panel.markers_] @ weights[:-1] + weights.iloc[-1]
    assert_allclose(sums.squeeze(), panel.decision_function(X))
    assert list(panel.summary().index) == list(panel.markers_)


@pytest.mark.parametrize("n_classes", [3, 4])
def test_weights_of_pairs_of_classes_are_no_formula(n_classes):
    X, y = table((8,) * n_classes, missing=0)
    panel = MarkerPanelCV(classifier=SVC(kernel="linear"), sizes=[3], cv=2, random_state=0)
    assert panel.fit(X, y).summary().filter(like="weight").empty
    with pytest.raises(ValueError, match="no formula"):
        panel.formula()
