"""ProfileClassifier, against plain formulas, invariances and simulated truth."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from scipy.special import expit, softmax
from sklearn import config_context
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline

from skprot import ProfileClassifier
from skprot.exceptions import CalibrationWarning, EmptySampleWarning
from skprot.stats import (
    ClassTargets,
    fit_calibration,
    fit_profile_kernel,
    fit_profile_ridge,
    held_out_scores,
)
from tests.helpers import table


def arrays(**options):
    X, y = table(**options)
    return X.to_numpy(copy=True), y.to_numpy(str)


def loss(y, proba):
    """The log loss with classes alike, where guessing has 1."""
    per_class = [-np.log(proba[y == code, code]).mean() for code in range(proba.shape[1])]
    return np.mean(per_class) / np.log(proba.shape[1])


def regress(Z, y, weights):
    targets = ClassTargets(y, weights)
    return fit_profile_ridge(Z, targets, fit_profile_kernel(Z, targets))


def test_the_regression_is_the_documented_formula():
    y = np.repeat([0, 1, 2], [5, 7, 12])
    Z = np.random.default_rng(0).normal(size=(30, 1100)).astype(np.float32)
    Z[:24, :9] += y[:, None]

    def weighted(columns, power):
        known = columns[:24].astype(float)
        within = sum(known[y == k].var(axis=0) * np.mean(y == k) for k in range(3))
        weights = ((known.var(axis=0) - within) / (within + known.var(axis=0) / 24)) ** power
        return columns * np.sqrt(weights / (weights @ known.var(axis=0)))

    linear = np.hstack([*(weighted(Z, power) for power in range(4)), weighted(np.tanh(2 * Z), 2)])
    gaussian = np.exp(-cdist(weighted(Z, 1), weighted(Z, 1)[:24], "sqeuclidean"))
    kernel = linear @ linear[:24].T + gaussian / (1 - gaussian[:24].mean())
    system = np.block(
        [[kernel[:24] + np.diag(2.4 * np.bincount(y)[y] / 8), np.ones((24, 1))], [np.ones(24), 0]]
    )
    solution = np.linalg.solve(system, np.vstack([np.eye(3)[y], np.zeros(3)]))
    expected = kernel[24:] @ solution[:24] + solution[24]

    assert_allclose(regress(Z[:24], y, np.ones(24)).scores(Z[24:], Z[:24]), expected, atol=1e-5)


@pytest.mark.parametrize("design", ["single runs", "unequal runs", "paired"])
@pytest.mark.parametrize("shift", [0, 1])
def test_held_out_scores_are_those_of_a_refit_without_the_subject(design, shift):
    rng = np.random.default_rng(0)
    subjects = np.repeat(np.arange(45), rng.integers(1, 4, 45) if design == "unequal runs" else 1)
    y = subjects % 3
    if design == "paired":
        subjects //= 3
    units = subjects * 3 + y
    weights = 1 / np.bincount(units)[units]
    Z = rng.normal(size=(45, 1100))[subjects] * 0.5 + rng.normal(size=(len(y), 1100))
    Z[:, :12] += shift * (y[:, None] - 1)
    Z = Z.astype(np.float32)
    refitted = np.empty((len(y), 3))
    for own in subjects == np.unique(subjects)[:, None]:
        refitted[own] = regress(Z[~own], y[~own], weights[~own]).scores(Z[own], Z[~own])

    targets = ClassTargets(y, weights)
    scores = held_out_scores(Z, targets, subjects, fit_profile_kernel(Z, targets))
    assert np.corrcoef(scores.ravel(), refitted.ravel())[0, 1] > 0.97
    # What a sample's own class gains is the leak. With shared column weights it is over 0.1.
    assert abs((scores - refitted)[np.arange(len(y)), y].mean()) < 0.03


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(4, 15), min_size=2, max_size=4), st.booleans(), st.integers(0, 99))
def test_the_order_of_training_rows_changes_nothing(counts, has_runs, seed):
    X, y = arrays(counts=counts, shift=1.0, seed=seed)
    rng = np.random.default_rng(seed)
    groups = np.arange(len(y)) // (2 if has_runs else 1)
    expected, shuffled = (
        ProfileClassifier().fit(X[rows], y[rows], groups=groups[rows]).predict_proba(X)
        for rows in (np.arange(len(y)), rng.permutation(len(y)))
    )
    assert_allclose(shuffled, expected, atol=1e-4)


def test_a_slight_change_in_the_data_changes_the_probabilities_slightly():
    X, y = arrays(counts=(30, 30), n_features=300, shift=1.0)
    rng = np.random.default_rng(0)
    expected = ProfileClassifier().fit(X[::2], y[::2]).predict_proba(X[1::2])
    assert np.ptp(expected[:, 1]) > 0.5
    for _ in range(10):
        model = ProfileClassifier().fit(rng.normal(X[::2], 0.001), y[::2])
        assert_allclose(model.predict_proba(X[1::2]), expected, atol=0.005)


def test_calibration_finds_the_true_factor_and_ignores_luck():
    y = np.arange(4000) % 2
    x = np.random.default_rng(0).normal(y - 0.5)  # Its log likelihood ratio is x itself.
    scores, counts = np.c_[0 * x, x / 5], np.bincount(y)
    assert fit_calibration(scores, y, counts) == pytest.approx(5, rel=0.1)
    assert 0 <= fit_calibration(-scores, y, counts) < 1e-6
    four_of_four = fit_calibration(np.eye(2)[y[:4]], y[:4], np.array([2, 2]))
    assert expit(four_of_four) < 0.55


@pytest.mark.parametrize("counts", [(100, 100), (30, 170)])
def test_probabilities_hold_on_new_samples(counts):
    rng = np.random.default_rng(0)
    shift = np.r_[np.full(20, 0.6), np.zeros(180)]
    y, truth = np.repeat([0, 1], counts), np.arange(2000) % 2
    X, new = (rng.normal(size=(len(codes), 200)) + np.outer(codes, shift) for codes in (y, truth))
    proba = ProfileClassifier("uniform").fit(X, y).predict_proba(new)
    assert loss(truth, proba) < 0.6
    assert proba[:, 1].mean() == pytest.approx(0.5, abs=0.05)
    assert np.mean(proba.argmax(axis=1) == truth) == pytest.approx(proba.max(1).mean(), abs=0.04)


@pytest.mark.parametrize(("counts", "runs"), [((3, 3), 1), ((10, 10), 3), ((6, 6, 20), 1)])
def test_noise_gives_the_priors(counts, runs):
    rng, losses = np.random.default_rng(0), []
    for _ in range(60):
        subjects = rng.permutation(np.repeat(np.arange(sum(counts)), runs))
        X = rng.normal(size=(sum(counts), 200))[subjects] + rng.normal(0, 0.2, (len(subjects), 200))
        y = np.repeat(np.arange(len(counts)), counts)[subjects]
        model = ProfileClassifier("uniform").fit(X, y, groups=subjects)
        proba = model.predict_proba(rng.normal(size=(300, 200)))
        losses.append(loss(np.arange(300) % len(counts), proba))
    assert 0.98 < np.mean(losses) < 1.05


def test_copies_of_a_subject_count_once_and_groups_are_routed():
    X, y = arrays(shift=0.8)
    rows = np.tile(np.arange(len(y)), 3)
    expected = ProfileClassifier().fit(X, y).decision_function(X)
    with config_context(enable_metadata_routing=True):
        model = make_pipeline(ProfileClassifier()).fit(X[rows], y[rows], groups=rows)
    assert_allclose(model.decision_function(X), expected, rtol=1e-3)


def test_subjects_may_be_in_several_classes():
    X, y = arrays(counts=(2, 2, 2, 2))
    model = ProfileClassifier().fit(X, y, groups=[0, 1, 2, 3, 0, 2, 1, 3])
    assert_array_equal(model.predict(X), y)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(2, 9), min_size=2, max_size=5), st.integers(0, 99))
def test_class_names_units_and_idle_columns_change_nothing(counts, seed):
    X, y = arrays(counts=counts, shift=1.0, seed=seed)
    expected = ProfileClassifier().fit(X, y).predict_proba(X)
    reversed_codes = -np.unique(y, return_inverse=True)[1]
    other = np.c_[X * np.linspace(0.1, 9, X.shape[1]) + 7, np.full(len(y), np.nan)][:, ::-1]
    proba = ProfileClassifier().fit(other, reversed_codes).predict_proba(other)
    assert_allclose(proba[:, ::-1], expected, atol=1e-4)


def test_absence_alone_can_tell_the_class():
    X, y = arrays(counts=(20, 20), shift=0)
    X[y == "b", :3] = np.nan
    model = ProfileClassifier().fit(X[::2], y[::2])
    assert model.score(X[1::2], y[1::2]) >= 0.9
    assert set(np.argsort(-model.feature_importances_)[:3]) == {0, 1, 2}


def test_a_wild_value_or_a_small_shift_does_not_change_the_call():
    X, y = arrays(counts=(20, 20))
    model, new = ProfileClassifier().fit(X[::2], y[::2]), X[1::2]
    new += np.random.default_rng(0).normal(0, 0.3, X.shape[1])
    new[:, 0] = 39
    assert_array_equal(model.predict(new), y[1::2])


def test_constant_columns_give_the_priors():
    X, y = np.full((12, 3), 5.1), [0] * 4 + [1] * 8
    model = ProfileClassifier().fit(X, y)
    assert_allclose(model.predict_proba([[5.1, 7, np.nan]]), [[1 / 3, 2 / 3]])
    assert_array_equal(model.feature_importances_, 0)


def test_priors_move_the_odds_and_are_all_that_an_empty_sample_gets():
    X, y = arrays(counts=(6, 12, 9))
    even = ProfileClassifier("uniform").fit(X, y)
    model = ProfileClassifier({"a": 0.01, "b": 0.09}).fit(X, y)
    expected = softmax(even.decision_function(X) + np.log([0.01, 0.09, 0.9]), axis=1)
    assert_allclose(model.predict_proba(X), expected)
    with pytest.warns(EmptySampleWarning, match="Nothing was observed"):
        assert_allclose(model.predict_proba(X[:1] * np.nan), [[0.01, 0.09, 0.9]])


def test_scikit_learns_selectors_find_the_markers():
    X, y = arrays(counts=(15, 15), missing=0)
    X[np.nanquantile(X, 0.1, axis=0) > X] = np.nan
    for selector in (
        RFE(ProfileClassifier(), n_features_to_select=5, step=0.3),
        SelectFromModel(ProfileClassifier(), threshold=0, max_features=5),
    ):
        assert_array_equal(selector.fit(X, y).get_support(indices=True), range(5))


def test_a_class_of_one_subject_is_refused():
    X, y = arrays(counts=(3, 5))
    with pytest.raises(ValueError, match=r"2 subjects.*'a': 1"):
        ProfileClassifier().fit(X, y, groups=[0, 0, 0, 1, 2, 3, 4, 5])


@pytest.mark.parametrize(("n_runs", "noise"), [(2, 0.6), (3, 0), (4, 0.4)])
def test_runs_without_groups_are_recognised_in_any_order(n_runs, noise):
    rng = np.random.default_rng(0)
    subject = rng.permutation(20 * n_runs) // n_runs
    X = rng.normal(size=(20, 300))[subject] + noise * rng.normal(size=(len(subject), 300))
    y, message = subject % 2, r"^(\d+) of \1 samples .* groups.*metadata routing"
    for rows in (np.arange(len(X)), np.argsort(subject)):
        with pytest.warns(CalibrationWarning, match=message):
            ProfileClassifier().fit(X[rows], y[rows])
    with pytest.warns(CalibrationWarning, match="metadata routing"):
        GridSearchCV(ProfileClassifier(), {}, cv=GroupKFold(4)).fit(X, y, groups=subject)
    ProfileClassifier().fit(X, y, groups=subject)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("n_per_class", "n_features", "effect", "batch_effect"),
    [(4, 200, 10, 0), (20, 200, 10, 0), (8, 200, 0, 5), (20, 200, 3, 3), (100, 2, 1, 0)],
)
def test_classes_and_batches_are_not_taken_for_runs(n_per_class, n_features, effect, batch_effect):
    rng = np.random.default_rng(0)
    y, batch = np.repeat([0, 1], n_per_class), np.arange(2 * n_per_class) % 4
    X = rng.normal(size=(len(y), n_features)) + effect * y[:, None]
    ProfileClassifier().fit(X + batch_effect * rng.normal(size=(4, n_features))[batch], y)
