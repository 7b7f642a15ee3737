import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import trapezoid
from sklearn.dummy import DummyClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import (
    KFold,
    LeaveOneGroupOut,
    LeaveOneOut,
    LeavePOut,
    PredefinedSplit,
    StratifiedGroupKFold,
    StratifiedKFold,
    StratifiedShuffleSplit,
    cross_val_predict,
)

from benchmarks.coverage import Centroids
from benchmarks.evaluation import on_fixed_splits, subjects
from skprot import evaluate_markers
from skprot._core.labels import encode_labels
from skprot._core.resampling import Subjects
from skprot.evaluation._given_splits import moved
from skprot.exceptions import ConfoundingWarning, StudyWarning
from skprot.plot import plot_roc

Y = np.repeat([0, 1], 6)
X = np.zeros((len(Y), 1))


@pytest.mark.parametrize(
    ("cv", "runs"),
    [
        (LeaveOneOut(), 1),
        (LeaveOneGroupOut(), 2),
        (KFold(4), 1),
        (PredefinedSplit(np.arange(12) // 3), 1),
        ([(train.tolist(), test.tolist()) for train, test in LeaveOneOut().split(X)], 1),
    ],
)
def test_folds_of_one_class_each_are_refused(cv, runs):
    groups = np.repeat(np.arange(len(Y)), runs)
    with pytest.raises(ValueError, match=r"No fold of cv tests two classes.*StratifiedGroupKFold"):
        evaluate_markers(DummyClassifier(), X[groups], Y[groups], groups, cv)


# Two of the three sorted folds test one class, which is a quarter of their training sets.
# 30 of the 66 pairs are of one class, which is two fifths of theirs.
@pytest.mark.parametrize(("cv", "gap"), [(KFold(3), 2 / 3 * 75), (LeavePOut(2), 30 / 66 * 60)])
def test_uneven_folds_get_a_warning_and_a_fair_auroc(cv, gap):
    with pytest.warns(StudyWarning, match=f"by {gap:.0f} percentage points.*StratifiedKFold"):
        result = evaluate_markers(DummyClassifier(), X, Y, cv=cv)
    assert result.metrics.estimate.balanced_accuracy < 0.3
    assert result.metrics.estimate.auroc == 0.5


def test_a_few_paired_subjects_do_not_excuse_leaving_one_out():
    groups = np.r_[0:11, 0]
    with pytest.warns(StudyWarning, match="unevenly"):
        evaluate_markers(DummyClassifier(), X, Y, groups, LeaveOneGroupOut())


def test_paired_subjects_can_be_left_out_one_at_a_time():
    result = evaluate_markers(DummyClassifier(), X, Y, np.arange(12) % 6, LeaveOneGroupOut())
    assert_allclose(result.metrics.estimate[["accuracy", "balanced_accuracy", "auroc"]], 0.5)


@pytest.mark.parametrize(
    ("cv", "n_per_class", "most_runs"),
    [
        (StratifiedKFold(5), 7, 1),
        (StratifiedShuffleSplit(4, test_size=5, random_state=0), 7, 1),
        (StratifiedGroupKFold(3), 12, 6),
        (KFold(3, shuffle=True, random_state=0), 1000, 1),
    ],
)
def test_sound_folds_are_used_as_they_are_without_a_warning(cv, n_per_class, most_runs):
    rng = np.random.default_rng(0)
    X, y = subjects(n_per_class, 1, rng, n_features=10)
    groups = np.repeat(np.arange(len(y)), rng.integers(1, most_runs + 1, len(y)))
    X, y, groups = X[groups], y[groups], groups if most_runs > 1 else None
    result = evaluate_markers(Centroids(), X, y, groups, cv)
    expected = [
        Centroids().fit(X[train], y[train]).predict_proba(X[test])[:, 1]
        for train, test in cv.split(X, y, groups)
    ]
    assert_allclose(result.predictions.score_1, np.concatenate(expected))


def test_the_auroc_and_its_curve_rank_only_the_scores_of_one_model():
    rng = np.random.default_rng(0)
    site, y = np.repeat([0, 1, 2], [30, 6, 8]), np.r_[[0, 1] * 15, [0] * 5, [1] * 9]
    X = rng.normal(size=(44, 6)) + y[:, None] * np.where(site == 1, -1, 1)[:, None]
    with pytest.warns(StudyWarning, match="cv='batches'"):
        result = evaluate_markers(Centroids(0.01), X, y, cv=PredefinedSplit(site))
    p = cross_val_predict(Centroids(0.01), X, y, cv=PredefinedSplit(site), method="predict_proba")
    areas = [roc_auc_score(y[site == s], p[site == s, 1]) for s in (0, 1)]
    expected = np.average(areas, weights=[15 * 15, 5 * 1])
    assert result.metrics.estimate.auroc == pytest.approx(expected)
    x, height = plot_roc(result, ax=Figure().subplots()).lines[0].get_data()
    assert trapezoid(height, x) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("groups", [None, np.arange(12)])
def test_a_test_row_in_training_is_refused(groups):
    cv = [(np.r_[train, test[0]], test) for train, test in StratifiedKFold(3).split(X, Y)]
    with pytest.raises(ValueError, match="both sides of a split"):
        evaluate_markers(DummyClassifier(), X, Y, groups, cv)


@pytest.mark.parametrize(
    ("options", "advises"),
    [
        ({"cv": 2}, True),
        ({"cv": StratifiedKFold(3)}, True),
        ({"cv": 2, "n_repeats": 5}, False),
        ({"cv": "batches", "batches": np.arange(12) % 3}, False),
        ({"cv": PredefinedSplit(np.arange(12) % 3), "batches": np.arange(12) % 3}, False),
    ],
)
def test_few_folds_are_advised_to_be_repeated(options, advises):
    assert ("n_repeats" in repr(evaluate_markers(DummyClassifier(), X, Y, **options))) == advises


def test_batches_left_out_by_hand_are_neither_refused_nor_pooled():
    batch = np.arange(12) // 3
    with pytest.warns(ConfoundingWarning):
        result = evaluate_markers(DummyClassifier(), X, Y, cv=PredefinedSplit(batch), batches=batch)
    assert result.metrics.loc["auroc"].isna().all()


def test_very_unequal_runs_bias_the_rates_as_the_guide_says_but_not_the_auroc():
    groups = np.repeat(np.arange(24), np.where(np.arange(24) % 12 < 2, 15, 1))
    X, y = np.zeros((len(groups), 1)), groups // 12
    heeding = evaluate_markers(DummyClassifier(), X, y, groups).metrics.estimate
    assert (heeding.balanced_accuracy, heeding.auroc) == pytest.approx((0.21, 0.5), abs=0.005)


def unequal_runs():
    groups = np.repeat(np.arange(12), [1, 2, 3] * 4)
    y = (groups >= 8).astype(int)
    return Subjects.of(X[groups], encode_labels("test", X[groups], y), groups), groups, y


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
