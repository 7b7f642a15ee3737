import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.dummy import DummyClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import (
    KFold,
    LeaveOneGroupOut,
    LeaveOneOut,
    LeavePOut,
    PredefinedSplit,
    StratifiedKFold,
    cross_val_predict,
)

from benchmarks.coverage import Centroids
from benchmarks.evaluation import on_fixed_splits, subjects
from skprot import evaluate_markers
from skprot._core.labels import encode_labels
from skprot._core.resampling import Subjects
from skprot.evaluation._given_splits import evened, moved
from skprot.exceptions import ConfoundingWarning

Y = np.repeat([0, 1], 6)
X = np.zeros((len(Y), 1))


@pytest.mark.parametrize(
    ("cv", "runs"),
    [
        (LeaveOneOut(), 1),
        (LeaveOneGroupOut(), 2),
        (LeavePOut(2), 1),
        (KFold(3), 1),
        (list(LeaveOneOut().split(X)), 1),
        ([(train.tolist(), test.tolist()) for train, test in KFold(3).split(X)], 1),
    ],
)
def test_guessing_scores_a_half(cv, runs):
    groups = np.repeat(np.arange(len(Y)), runs)
    result = evaluate_markers(DummyClassifier(), X[groups], Y[groups], groups, cv)
    assert_allclose(result.metrics.estimate[["accuracy", "balanced_accuracy", "auroc"]], 0.5)
    assert result.metrics.estimate.log_loss == pytest.approx(np.log(2))
    assert "cut to the same class sizes" in repr(result)


def test_leave_one_out_finds_what_the_priors_would_hide():
    X, y = subjects(8, 2, np.random.default_rng(0), n_features=10)
    model = Centroids(boldness=0.001)
    assert not (cross_val_predict(model, X, y, cv=LeaveOneOut()) == y).any()
    result = evaluate_markers(model, X, y, cv=LeaveOneOut(), n_permutations=19)
    assert (result.metrics.estimate[["accuracy", "auroc"]] > 0.9).all()
    assert result.pvalue == 0.05
    assert result.permutation_scores.mean() == pytest.approx(0.5, abs=0.1)


def test_leave_one_out_ranks_only_the_scores_of_one_model():
    class Drifting(Centroids):
        def fit(self, X, y):
            super().fit(X, y).intercept_[1] += 20 * np.sin(1000 * X.sum())
            return self

    X, y = subjects(8, 2, np.random.default_rng(0), n_features=10)
    result = evaluate_markers(Drifting(0.3), X, y, cv=LeaveOneOut(), batches=np.arange(16) % 2)
    assert roc_auc_score(y, result.predictions.score_1) < 0.9
    assert result.metrics.estimate.auroc == result.auroc_within_batches.estimate == 1
    assert result.by_batch.auroc.tolist() == [1, 1]


@pytest.mark.parametrize("cv", [StratifiedKFold(10), KFold(5, shuffle=True, random_state=0)])
def test_sound_folds_are_left_as_they_are(cv):
    X, y = subjects(15, 1, np.random.default_rng(0), n_features=10)
    result = evaluate_markers(Centroids(), X, y, cv=cv)
    expected = cross_val_predict(Centroids(), X, y, cv=cv, method="predict_proba")[:, 1]
    assert_allclose(result.predictions.score_1.sort_index(), expected)
    assert not result.is_evened


def test_batches_left_out_by_hand_are_neither_evened_nor_pooled():
    batch = np.arange(12) // 3
    with pytest.warns(ConfoundingWarning):
        result = evaluate_markers(DummyClassifier(), X, Y, cv=PredefinedSplit(batch), batches=batch)
    assert not result.is_evened
    assert result.metrics.loc["auroc"].isna().all()


def unequal_runs():
    groups = np.repeat(np.arange(12), [1, 2, 3] * 4)
    y = (groups >= 8).astype(int)
    return Subjects.of(X[groups], encode_labels("test", X[groups], y), groups), groups, y


def test_evening_drops_one_whole_subject_of_the_other_class():
    study, groups, y = unequal_runs()
    splits = list(LeaveOneGroupOut().split(y, y, groups))
    cut = evened(splits, study, np.random.RandomState(0))
    for (train, test), (fewer, tested) in zip(splits, cut, strict=True):
        (dropped,) = set(groups[train]) - set(groups[fewer])
        assert_array_equal(tested, np.r_[test, np.flatnonzero(groups == dropped)])
        assert_array_equal(fewer, train[groups[train] != dropped])
        assert y[groups == dropped][0] != y[test[0]]


def test_fixed_splits_stay_stratified_under_permutation():
    study, groups, _ = unequal_runs()
    splits = list(PredefinedSplit(groups % 4).split())
    permuted, donors = study.permuted_with_donors(np.random.RandomState(0))
    assert (permuted.labels.codes != study.labels.codes).any()
    for train, test in moved(splits, study, donors):
        assert permuted.membership[np.unique(groups[test])].sum(axis=0).tolist() == [2, 1]
        assert_array_equal(train, np.flatnonzero(~np.isin(groups, groups[test])))


def test_a_fixed_list_of_splits_gives_uniform_pvalues():
    pvalues = [on_fixed_splits(seed, n_permutations=4) for seed in range(60)]
    assert np.mean(pvalues) == pytest.approx(0.6, abs=0.1)
