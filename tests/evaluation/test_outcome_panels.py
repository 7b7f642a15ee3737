"""RegressionPanelCV and SurvivalPanelCV."""

import numpy as np
import pandas as pd
import pytest
import sklearn
import skops.io
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, PoissonRegressor, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skprot import (
    CoxSelector,
    FeatureAligner,
    ModeratedTSelector,
    RegressionPanelCV,
    StepwiseDiscriminantSelector,
    SurvivalPanelCV,
)
from skprot.exceptions import (
    AbsentFeatureWarning,
    EmptySampleWarning,
    FeatureMatchWarning,
    NoFeaturesError,
    ScaleWarning,
)
from skprot.stats import forward_order, ridge_slopes
from tests.helpers import seeds

both = pytest.mark.parametrize("cls", [RegressionPanelCV, SurvivalPanelCV])
TRUE = {"P0", "P1", "P2"}


def study(cls, n=120, effect=1.5, n_features=30, missing=0.05, seed=0):
    """The first three columns follow a hidden state, which sets the outcome."""
    rng = np.random.default_rng(seed)
    state, values = rng.normal(size=n), rng.normal(20, 1, (n, n_features))
    values[:, :3] += effect * state[:, None]
    values[rng.random(values.shape) < missing] = np.nan
    X = pd.DataFrame(values).add_prefix("P")
    if cls is RegressionPanelCV:
        return X, pd.Series(rng.normal(50 + 10 * state, 3).round())
    time, end = rng.exponential(np.exp(-1.2 * state)), rng.uniform(0, 4, n)
    return X, pd.DataFrame({"time": np.minimum(time, end).round(2), "event": time < end})


def quick(cls, **options):
    return cls(**{"sizes": [3], "cv": 4, "random_state": 0, **options})


def by_hand(panel, X):
    formula = panel.formula()
    terms = formula.drop("(intercept)")
    return X[terms.index].fillna(terms.if_missing) @ terms.weight + formula.weight["(intercept)"]


@settings(max_examples=10, derandomize=True, deadline=None)
@given(seeds)
def test_the_search_is_that_of_refitting_every_candidate(seed):
    rng = np.random.default_rng(seed)
    # Bounded, so that the search clips nothing.
    X = rng.uniform(size=(40, 8)) + rng.uniform(size=(40, 1)) / 3
    y = X[:, :4].sum(axis=1) + rng.normal(0, 0.3, 40)
    scaler = StandardScaler().fit(X)
    z = scaler.transform(X)
    assert np.abs(z).max() < 2.5

    def loss(columns):
        ridge = Ridge(40).fit(z[:, columns], y)
        return ((y - ridge.predict(z[:, columns])) ** 2).sum() + 40 * ridge.coef_ @ ridge.coef_

    chosen = []
    for _ in range(5):
        chosen.append(min(set(range(8)) - set(chosen), key=lambda new: loss([*chosen, new])))
    assert forward_order(X, y, np.ones(40), np.empty((40, 0)), 5) == chosen
    assert_allclose(ridge_slopes(X, y, np.ones(40)), Ridge(40).fit(z, y).coef_ / scaler.scale_)


@both
@pytest.mark.parametrize("calibrate", [True, False])
def test_the_formula_gives_the_predictions(cls, calibrate):
    X, y = study(cls)
    panel = quick(cls, calibrate=calibrate).fit(X, y)
    new = study(cls, missing=0.5, seed=1)[0]
    assert set(panel.markers_) == TRUE
    assert_allclose(by_hand(panel, new), panel.predict(new))
    assert_allclose(X.dropna() @ panel.coef_ + panel.intercept_, panel.predict(X.dropna()))
    assert (panel.calibration_ == 1) != calibrate
    summary = panel.summary()
    assert_allclose(summary["mean"], X[panel.markers_].mean())
    assert_array_equal(summary.n_observed, X[panel.markers_].count())


@both
def test_noise_gives_the_same_prediction_for_all(cls):
    X, y = study(cls, n=40, effect=0, n_features=300)
    new = study(cls, effect=0, n_features=300, seed=1)[0]
    calibrated, plain = (quick(cls, calibrate=c).fit(X, y).predict(new) for c in (True, False))
    average = y.mean() if cls is RegressionPanelCV else 0
    assert np.abs(calibrated - average).max() < 0.05 * plain.std()


@pytest.mark.parametrize(
    "options", [{}, {"calibrate": False}, {"cv": ShuffleSplit(1, test_size=2)}]
)
def test_intervals_hold_for_new_samples(options):
    X, y = study(RegressionPanelCV, n=1200, n_features=100)
    panel = quick(RegressionPanelCV, sizes=[10], **options).fit(X[:200], y[:200])
    low, high = panel.predict_interval(X[200:]).T
    assert 0.85 < y[200:].between(low, high).mean() < 0.95


def test_intervals_widen_for_absent_markers():
    X, y = study(RegressionPanelCV, n=2300, missing=0)
    panel = quick(RegressionPanelCV).fit(X[:300], y[:300])
    with pytest.warns(AbsentFeatureWarning):
        low, high = panel.predict_interval(
            X[300:].assign(P0=np.nan, P1=np.nan), absent=["P0", "P1"]
        ).T
    assert 0.86 < y[300:].between(low, high).mean() < 0.94


def test_survival_probabilities_hold_for_new_samples():
    X, y = study(SurvivalPanelCV, n=5000)
    panel = quick(SurvivalPanelCV).fit(X[:2000], y[:2000])
    free = panel.predict_survival(X[2000:], [0.5])[:, 0]
    # The study's own hidden state gives each sample's true chance.
    truth = np.exp(-0.5 * np.exp(1.2 * np.random.default_rng(0).normal(size=5000)[2000:]))
    for half in (free < 0.5, free >= 0.5):
        assert free[half].mean() == pytest.approx(truth[half].mean(), abs=0.04)
    assert panel.max_time_ == y.time[:2000].max()


@both
def test_one_wild_training_value_does_not_flatten_the_panel(cls):
    X, y = study(cls, missing=0)
    wild = X.copy()
    wild.loc[3, "P0"] = 2000
    sound, spoilt = (quick(cls).fit(table, y).predict(X) for table in (X, wild))
    assert spoilt.std() > 0.8 * sound.std()


@pytest.mark.parametrize("calibrate", [True, False])
def test_one_wild_training_value_does_not_set_the_baseline_hazard(calibrate):
    X, y = study(SurvivalPanelCV, missing=0)
    wild = X.copy()
    wild.loc[y.time.idxmax(), "P0"] = 1e6
    panel = quick(SurvivalPanelCV, calibrate=calibrate)
    sound, spoilt = (panel.fit(table, y).predict_survival(X, 1) for table in (X, wild))
    assert np.abs(spoilt - sound).mean() < 0.1


def test_a_risk_that_overflows_still_gives_probabilities():
    X, y = study(SurvivalPanelCV)
    panel = quick(SurvivalPanelCV).fit(X, y.assign(time=y.time + 1))
    with pytest.warns(ScaleWarning):
        assert_array_equal(panel.predict_survival(X[:1].assign(P0=1e6), [0.5, 2]), [[1, 0]])


def test_survival_sizes_are_compared_within_folds():
    def scoring(estimator, X, y):
        return 100 * y["time"].sum() + X.shape[1]

    panel = quick(SurvivalPanelCV, sizes=[1, 3], scoring=scoring).fit(*study(SurvivalPanelCV))
    assert panel.size_ == 3


@both
def test_repeated_runs_count_once(cls):
    X, y = study(cls, n=50)
    rows = np.repeat(np.arange(50), 1 + 3 * (np.arange(50) % 3 == 0))
    once = quick(cls).fit(X, y)
    repeated = quick(cls).fit(X.iloc[rows], y.iloc[rows], groups=rows)
    assert_allclose(repeated.formula(), once.formula(), rtol=1e-5)
    if cls is RegressionPanelCV:
        assert_allclose(repeated.predict_interval(X), once.predict_interval(X), rtol=1e-5)
    else:
        assert_allclose(repeated.predict_survival(X, 1), once.predict_survival(X, 1), rtol=1e-4)


def test_the_unit_of_the_quantity_changes_nothing():
    X, y = study(RegressionPanelCV)
    years, tiny = (quick(RegressionPanelCV, sizes=[1, 3, 9]).fit(X, y * k) for k in (1, 1e-9))
    assert_allclose(tiny.predict_interval(X) * 1e9, years.predict_interval(X))


@both
def test_a_protein_that_tracks_a_covariate_is_passed_over(cls):
    X, y = study(cls, missing=0)
    first = quick(cls).fit(X, y).markers_[0]
    assert first not in quick(cls).fit(X, y, covariates=2 * X[[first]]).markers_


@both
def test_an_absent_marker_is_not_taken_for_undetected(cls):
    X, y = study(cls, missing=0)
    panel = quick(cls).fit(X, y)
    complete, lacking = panel.predict(X), X.assign(P0=np.nan)
    with pytest.warns(AbsentFeatureWarning, match="'P0'"):
        estimated = panel.predict(lacking, absent=["P0"])
    undetected = panel.predict(lacking)
    assert_allclose(estimated.mean(), complete.mean(), atol=1e-9)
    assert undetected.mean() < complete.mean()
    assert np.std(estimated - complete) < 0.8 * np.std(undetected - complete)
    with pytest.raises(ValueError, match="nothing to predict from"):
        panel.predict(X.assign(P0=np.nan, P1=np.nan, P2=np.nan), absent=TRUE)


@both
def test_an_empty_sample_is_average(cls):
    X, y = study(cls)
    with pytest.warns(EmptySampleWarning):
        predicted = quick(cls).fit(X, y).predict(X[:1] * np.nan)
    assert_allclose(predicted, y.mean() if cls is RegressionPanelCV else 0, atol=1e-9)


@pytest.mark.parametrize(
    "parts",
    [
        {"selector": ModeratedTSelector(), "estimator": Ridge()},
        {"selector": SelectKBest(f_regression)},
        {"selector": Ridge(), "estimator": make_pipeline(StandardScaler(), Ridge())},
        {"estimator": make_pipeline(SimpleImputer(), LinearRegression()), "scoring": "r2"},
    ],
)
def test_other_parts_take_missing_values_and_whole_numbers(parts):
    X, y = study(RegressionPanelCV, n=150, n_features=8)
    panel = quick(RegressionPanelCV, **parts).fit(X, y)
    assert set(panel.markers_) == TRUE
    assert_allclose(by_hand(panel, X), panel.predict(X))
    for name in ("selector", "estimator"):
        assert type(getattr(panel, f"{name}_")) is type(parts.get(name))
    if "scoring" in parts:
        assert_allclose(panel.summary().if_missing, X[panel.markers_].mean())


@pytest.mark.parametrize("estimator", [KNeighborsRegressor(), PoissonRegressor(max_iter=999)])
def test_a_curved_estimator_has_no_formula(estimator):
    X, y = study(RegressionPanelCV)
    panel = quick(RegressionPanelCV, estimator=estimator).fit(X, y)
    assert panel.score(*study(RegressionPanelCV, seed=1)) > 0.5
    assert not hasattr(panel, "coef_")
    assert "weight" not in panel.summary()
    with pytest.raises(ValueError, match=f"{type(estimator).__name__} is not linear"):
        panel.formula()


@pytest.mark.parametrize("selector", [SelectKBest(), StepwiseDiscriminantSelector()])
def test_a_selector_for_classes_is_refused(selector):
    with pytest.raises(ValueError, match="takes each value of the outcome for a class"):
        quick(RegressionPanelCV, selector=selector).fit(*study(RegressionPanelCV))


def test_cox_selector_ranks_the_markers():
    X, y = study(SurvivalPanelCV)
    panel = quick(SurvivalPanelCV, selector=CoxSelector()).fit(X, y)
    assert_array_equal(panel.markers_, CoxSelector(k=3).fit(X, y).summary().index[:3])


def test_a_search_as_the_survival_estimator():
    X, y = study(SurvivalPanelCV)
    search = GridSearchCV(quick(SurvivalPanelCV, cv=2), {"sizes": [[3]]}, cv=2)
    assert set(quick(SurvivalPanelCV, estimator=search).fit(X, y).markers_) == TRUE
    with pytest.raises(ValueError, match="Ridge predicts no risks"):
        quick(SurvivalPanelCV, estimator=GridSearchCV(Ridge(), {})).fit(X, y)


def test_scikit_survival_as_the_estimator():
    models = pytest.importorskip("sksurv.linear_model")
    X, y = study(SurvivalPanelCV)
    panel = quick(SurvivalPanelCV, estimator=models.CoxPHSurvivalAnalysis(), calibrate=False)
    panel.fit(X, y)
    assert_allclose(panel.coef_[panel.support_], panel.estimator_.coef_)
    assert_allclose(by_hand(panel, X), panel.predict(X))
    with pytest.raises(ValueError, match="IPCRidge predicts no risks"):
        quick(SurvivalPanelCV, estimator=models.IPCRidge()).fit(X, y)


@both
def test_in_a_pipeline_a_search_and_a_file(cls):
    X, y = study(cls)
    model = make_pipeline(FeatureAligner(), quick(cls)).set_output(transform="pandas")
    grid = {f"{cls.__name__.lower()}__sizes": [[3], [4]]}
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(model, grid, cv=GroupKFold(2)).fit(X, y, groups=np.arange(120) // 2)
    best = search.best_estimator_
    assert search.best_score_ > 0.65
    loaded = skops.io.loads(skops.io.dumps(best), trusted=[FeatureAligner, cls])
    with pytest.warns(AbsentFeatureWarning):
        expected = best[-1].predict(X.assign(P0=np.nan), absent=["P0"])
    with pytest.warns((AbsentFeatureWarning, FeatureMatchWarning)):
        assert_allclose(loaded.predict(X.drop(columns="P0")), expected)


@both
def test_a_tiny_study_with_useless_columns(cls):
    X, y = study(cls, n=15, n_features=6)
    X = X.assign(constant=20.1, unseen=np.nan, once=np.where(X.index == 0, 20.1, np.nan))
    panel = quick(cls, sizes=[15], cv=KFold(3)).fit(X, y)
    assert set(panel.markers_) == set(X.columns[:6])
    assert np.isfinite(panel.predict(X)).all()
    with pytest.raises(NoFeaturesError, match="Every feature is constant"):
        quick(cls).fit(X[["constant", "unseen"]], y)
    with pytest.raises(ValueError, match=r"at least 5 subjects.*15 sample\(s\) of 4"):
        quick(cls).fit(X, y, groups=np.arange(15) % 4)


def test_what_survival_cannot_use_is_refused():
    X, y = study(SurvivalPanelCV)
    with pytest.raises(ValueError, match=r"5 subjects with the event.*has 4"):
        quick(SurvivalPanelCV).fit(X, y.assign(event=y.index < 8), groups=y.index // 2)
    with pytest.raises(ValueError, match="Ridge predicts no risks"):
        quick(SurvivalPanelCV, estimator=Ridge()).fit(X, y)
    with pytest.raises(ValueError, match="check that the times differ"):
        quick(SurvivalPanelCV).fit(X, y.assign(time=1, event=True))
    with pytest.raises(ValueError, match="'r2' cannot judge censored times"):
        quick(SurvivalPanelCV, scoring="r2").fit(X, y)
