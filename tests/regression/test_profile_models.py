"""What ProfileRegressor and ProfileSurvival share."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline

from skprot import DetectionFilter, FeatureAligner, ProfileRegressor, ProfileSurvival
from skprot.exceptions import AbsentFeatureWarning, CalibrationWarning, EmptySampleWarning
from tests.helpers import seeds

both = pytest.mark.parametrize("cls", [ProfileRegressor, ProfileSurvival])
allow_absent = pytest.mark.filterwarnings("ignore::skprot.exceptions.AbsentFeatureWarning")


def study(cls, n=80, signal=1.5, seed=0, n_features=60):
    """The first ten columns follow a state, and so does the outcome."""
    rng = np.random.default_rng(seed)
    state, X = rng.normal(size=n), rng.normal(20, 1, (n, n_features))
    X[:, :10] += state[:, None]
    X[rng.random(X.shape) < 0.1] = np.nan
    X = pd.DataFrame(X).add_prefix("P")
    if cls is ProfileRegressor:
        return X, pd.Series(signal * state + rng.normal(size=n))
    onset, end = rng.exponential(np.exp(-signal * state)), rng.uniform(0, 4, n)
    return X, pd.DataFrame({"time": np.minimum(onset, end).round(1), "event": onset <= end})


def outputs(model, X, unit=1.0, **options):
    if isinstance(model, ProfileRegressor):
        return np.c_[model.predict(X, **options), model.predict_interval(X, **options)] / unit
    times = unit * np.array([0.05, 0.55])
    return np.c_[model.predict(X, **options), model.predict_survival(X, times, **options)]


@both
@settings(max_examples=5)
@given(seed=seeds)
def test_order_unit_and_copies_of_a_run_change_nothing(cls, seed):
    (X, y), rng = study(cls, 40, seed=seed), np.random.default_rng(seed)
    rows, unit = rng.permutation(np.tile(np.arange(40), 3)), 10 ** rng.uniform(-9, 9)
    scaled = y * unit if cls is ProfileRegressor else y.assign(time=y.time * unit)
    model = cls().fit(X.iloc[rows, ::-1], scaled.iloc[rows], groups=rows)
    expected = outputs(cls().fit(X, y), X)
    assert_allclose(outputs(model, X.iloc[:, ::-1], unit), expected, atol=1e-4)


@both
def test_noise_gives_everyone_nearly_the_same(cls):
    spreads = [
        cls().fit(*study(cls, 40, signal, seed)).predict(study(cls, seed=99)[0]).std()
        for signal in (0, 1.5)
        for seed in range(10)
    ]
    assert np.mean(spreads[:10]) < min(0.1, np.mean(spreads[10:]) / 10)


@both
def test_repeated_runs_vouch_for_each_other_only_without_groups(cls):
    (X, y), rows = study(cls, 40, signal=0), np.repeat(np.arange(40), 2)
    X = X.iloc[rows] + np.random.default_rng(0).normal(0, 0.3, (80, 60))
    new = study(cls, seed=1)[0]
    with pytest.warns(CalibrationWarning, match=f"repeated runs.*{cls.__name__}.*groups"):
        assert cls().fit(X, y.iloc[rows]).predict(new).std() > 0.3
    assert cls().fit(X, y.iloc[rows], groups=rows).predict(new).std() < 0.05


@both
def test_three_subjects_are_the_fewest(cls):
    X, y = study(cls, 6)
    assert np.isfinite(cls().fit(X[:3], y[:3]).predict(X)).all()
    with pytest.raises(ValueError, match=r"at least 3 subjects.*6 sample\(s\) of 2"):
        cls().fit(X, y, groups=list("aaabbb"))


@both
@pytest.mark.parametrize("value", [20.0, np.nan])
@pytest.mark.filterwarnings("ignore::skprot.exceptions.EmptySampleWarning")
def test_columns_without_information_give_the_average(cls, value):
    X, y = study(cls, 20, n_features=10)
    average = y.mean() if cls is ProfileRegressor else 0
    assert_allclose(cls().fit(np.full(X.shape, value), y).predict(X.to_numpy()), average, atol=1e-5)


@both
def test_a_column_that_one_subject_has_predicts_nothing(cls):
    X = np.full((40, 2), 20.0)
    X[1:, 1] = np.nan
    for seed in range(20):
        assert np.ptp(cls().fit(X, study(cls, 40, 0, seed)[1]).predict(X)) < 0.01


@both
def test_an_empty_sample_gets_the_average(cls):
    X, y = study(cls)
    model = cls().fit(X, y)
    with pytest.warns(EmptySampleWarning):
        predicted = model.predict(X[:1] * np.nan)
    assert_allclose(predicted, y.mean() if cls is ProfileRegressor else 0)


@both
def test_the_markers_are_the_most_important(cls):
    importances = cls().fit(*study(cls, 150)).feature_importances_
    assert_allclose(importances.sum(), 1)
    assert importances[:10].mean() > 3 * importances[10:].mean()


@both
def test_absent_markers_shift_nobody_as_undetected_ones_do(cls):
    X, y = study(cls)
    new = X + np.random.default_rng(1).normal(0, 0.3, X.shape)
    model, lost = cls().fit(X, y), list(X.columns[:5])
    whole = model.predict(new)
    new[lost] = np.nan
    with pytest.warns(AbsentFeatureWarning, match="'P0'.*other 55"):
        found = model.predict(new, absent=lost)
    assert abs(found.mean() - whole.mean()) < 0.08
    assert np.corrcoef(found, whole)[0, 1] > 0.85
    assert model.predict(new).mean() < whole.mean() - 0.2
    with pytest.warns(EmptySampleWarning), pytest.raises(ValueError, match="nothing to predict"):
        model.predict(new * np.nan, absent=X.columns)


@both
@allow_absent
def test_names_masks_and_the_aligners_marks_say_the_same(cls):
    X, y = study(cls)
    pipeline = make_pipeline(FeatureAligner("ignore"), cls()).set_output(transform="pandas")
    model, lost = pipeline.fit(X, y)[-1], X.columns[:4]
    gaps = X.drop(columns=lost).reindex(columns=X.columns)
    expected = outputs(model, gaps, absent=lost)
    assert_array_equal(outputs(model, gaps, absent=X.columns.isin(lost)), expected)
    assert_allclose(outputs(model, pipeline[0].transform(X.drop(columns=lost))), expected)
    assert_allclose(pipeline.predict(X.drop(columns=lost)), expected[:, 0])


@both
@pytest.mark.parametrize("routing", [False, True])
def test_a_search_over_a_pipeline(cls, routing):
    (X, y), groups = study(cls), np.arange(80) // 2
    pipeline = make_pipeline(DetectionFilter(within="all"), cls())
    grid = {"detectionfilter": [DetectionFilter(within="all"), "passthrough"]}
    with config_context(enable_metadata_routing=routing):
        search = GridSearchCV(pipeline, grid, cv=GroupKFold(2), error_score="raise")
        search.fit(X, y, groups=groups)
    assert search.best_score_ > (0.3 if cls is ProfileRegressor else 0.7)
    expected = cls().fit(X, y, groups if routing else None).predict(X)
    assert_allclose(search.predict(X), expected, atol=1e-5)
