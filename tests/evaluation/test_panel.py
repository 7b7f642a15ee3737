import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import RFE, SelectFromModel, SelectKBest, SequentialFeatureSelector
from sklearn.linear_model import LogisticRegression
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
    panel = MarkerPanelCV(skprot.BinDASelector(), skprot.BinDAClassifier(), random_state=0).fit(
        X, y
    )
    assert sparse.issparse(panel._panel(X))
    assert panel.score(*load_dorothea("valid")) >= 0.937


@pytest.mark.parametrize("sizes", [[], [0], [2.5]])
def test_bad_sizes(sizes):
    with pytest.raises(ValueError, match="sizes"):
        MarkerPanelCV(sizes=sizes).fit(*table())
