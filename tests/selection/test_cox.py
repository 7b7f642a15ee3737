"""CoxSelector against R's coxph, and on what real cohorts bring."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2
from sklearn import config_context
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skprot import CoxSelector, DetectionFilter, DetectionLimitImputer, MedianNormalizer
from skprot._core.survival import encode_survival
from skprot.datasets import make_survival_study
from skprot.exceptions import DesignError, EmptySelectionWarning, ScaleWarning
from skprot.stats import benjamini_hochberg, concordance
from tests.helpers import allow_empty_selection, reference, seeds


@pytest.fixture(scope="module")
def study():
    return make_survival_study(80, 40, marker_share=0.2, effect=0.6, missing=0.05, random_state=0)


@pytest.mark.parametrize("model", ["untied", "tied", "covariates", "strata", "both"])
def test_it_matches_coxph(model):
    data, expected = reference("cox_data"), reference("cox_coxph").loc[model]
    y = pd.DataFrame({"time": data.exact if model == "untied" else data.time, "event": data.event})
    found = CoxSelector().fit(
        data.filter(regex="^P"),
        y,
        covariates=data[["age", "stage"]] if model in ("covariates", "both") else None,
        batches=data.site if model in ("strata", "both") else None,
    )
    assert_allclose(found.coef_, expected.coef, rtol=1e-6)
    assert_allclose(found.standard_error_, expected.se, rtol=1e-6)
    table = found.summary().loc[expected.feature]
    columns = ["pvalue", "hazard_ratio_low", "hazard_ratio_high", "n_observed", "n_events"]
    assert_allclose(table[columns], expected.loc[:, "pvalue":], rtol=1e-6)
    assert_allclose(table.hazard_ratio, np.exp(expected.coef), rtol=1e-6)


@given(seed=seeds)
def test_order_units_and_the_level_of_a_batch_change_nothing(seed):
    X, y, _ = make_survival_study(40, 6, random_state=seed)
    y["time"] = y.time // 3
    rng = np.random.default_rng(seed)
    age, site, order = rng.normal(size=40), rng.integers(2, size=40), rng.permutation(40)
    first = CoxSelector(k=1).fit(X, y, covariates=age, batches=site)
    moved = CoxSelector(k=1).fit(
        (X / 2).add(9 * site, axis=0).iloc[order, ::-1],
        y.assign(time=y.time**2).iloc[order],
        covariates=1e6 * age[order] + 1e7,
        batches=1 - site[order],
    )
    assert_allclose(moved.scores_[::-1], first.scores_, atol=1e-6)
    assert_allclose(moved.coef_[::-1], 2 * first.coef_, rtol=1e-6, atol=1e-6)


def test_untestable_features_are_explained_and_affect_nothing(study):
    X, y, _ = study
    rows, site = np.arange(80), np.arange(80) % 2
    age = np.sin(rows)
    odd = {
        "never": (np.nan, "never observed"),
        "once": (np.where(rows == 0, 20, np.nan), "too few observed values"),
        "flat": (21.3, "constant"),
        "survivors": (np.where(y.event, np.nan, 20 + np.cos(rows)), "too few events"),
        "only_censored_high": (20.0 + ~y.event, "infinite"),
        "one_censored_high": (20.0 + (y.time == y.time[~y.event].max()), "infinite"),
        "age": (20 + age, "not estimable"),
        "site": (20.0 + site, "not estimable"),
    }
    more = X.assign(**{name: values for name, (values, _) in odd.items()})
    plain, selector = (
        CoxSelector(k=99).fit(table, y, covariates=age, batches=site) for table in (X, more)
    )
    table = selector.summary().loc[list(odd)]
    for name, (_, issue) in odd.items():
        assert table.issue[name].startswith(issue)
    assert table.loc[:, :"hazard_ratio_high"].isna().all(axis=None)
    assert not table.selected.any()
    assert_allclose(selector.qvalues_[:40], plain.qvalues_)


@allow_empty_selection
@pytest.mark.parametrize("n", [8, 60, 600])
def test_values_in_the_order_of_the_events_are_infinite(n):
    y = pd.DataFrame({"time": np.arange(n) + 1.0, "event": True})
    X = 20 + np.column_stack([y.time / n, -np.log(y.time), y.time > n / 2, y.time == 1])
    assert CoxSelector().fit(X, y).summary().issue.str.startswith("infinite").all()


def test_a_covariate_level_without_events_counts_as_if_its_subjects_were_left_out(study):
    X, y, _ = study
    cured = ~y.event & (np.arange(80) % 2 == 0)
    adjusted = CoxSelector().fit(X, y, covariates=cured)
    assert_allclose(adjusted.coef_, CoxSelector().fit(X[~cured], y[~cured]).coef_, atol=1e-6)


def test_covariates_that_repeat_each_other_or_the_batches_cost_nothing(study):
    X, y, _ = study
    site, age = np.arange(80) % 6, 60 + np.sin(np.arange(80))
    repeating = pd.DataFrame({"site": site.astype(str), "years": age, "days": 365.25 * age})
    repeating["dose"] = 0.1 * site
    plain, more = (
        CoxSelector().fit(X, y, covariates=given, batches=site) for given in (age, repeating)
    )
    pd.testing.assert_frame_equal(more.summary(), plain.summary())


@pytest.mark.parametrize("n", [40, 400])
@pytest.mark.parametrize("difference", [1e-7, 2e-6, 1e-5, 1e-4])
def test_a_covariate_that_nearly_repeats_others_counts_for_what_it_adds(n, difference):
    X, y, _ = make_survival_study(n, 20, missing=0, random_state=0)
    X = X.mask(np.random.default_rng(1).random(X.shape) < 0.1)
    first, second, other = np.random.default_rng(0).normal(size=(3, n))
    total, site = first + second + difference * other, np.arange(n) % 2
    # A difference of 1e-7 is the rounding error of single precision.
    same_model = [first, second, other] if difference > 1e-7 else [first, second]
    found, expected = (
        CoxSelector(k=1).fit(X, y, covariates=np.column_stack(columns), batches=site)
        for columns in ([first, second, total + site], same_model)
    )
    for name in ("coef_", "standard_error_", "pvalues_", "scores_"):
        assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-5, equal_nan=False)


@allow_empty_selection
def test_a_covariate_that_orders_the_events_makes_no_protein_infinite(study):
    X, y, _ = study
    issues = CoxSelector().fit(X.dropna(axis=1), y, covariates=y.time).summary().issue
    assert issues.str.startswith("not estimable").all()


def test_times_that_differ_by_rounding_error_are_tied(study):
    X, y, _ = study
    years, age = y.time // 6 / 10, np.linspace(40, 80, 80)
    subtracted = (age + years) - age
    assert subtracted.nunique() > years.nunique()
    exact, found = (CoxSelector().fit(X, y.assign(time=time)) for time in (years, subtracted))
    assert_allclose(found.coef_, exact.coef_)


@pytest.mark.parametrize("offset", [0, 10])
def test_one_wild_value_makes_no_marker(study, offset):
    X, y, _ = study
    site = np.arange(80) % 2
    first = y.time[y.event].idxmin()
    noise = pd.Series(np.random.default_rng(0).normal(20, 0.3, 80) + offset * site, X.index)
    strong = CoxSelector(k=1).fit(X, y).get_feature_names_out()[0]
    X = X.assign(wild=noise + 8 * (X.index == first), without=noise.drop(first))
    X["true"] = X[strong].mask(X.index == first, 30 * np.sign(X[strong].corr(-y.time)) + 20)
    selector = CoxSelector().fit(X, y, batches=site)
    table = selector.summary()
    assert benjamini_hochberg(selector.pvalues_)[40] < 0.05
    assert not table.significant["wild"]
    assert table.issue["wild"].startswith("one wild value")
    # The correction for the study's size still counts the subject with the wild value.
    assert table.score["wild"] == pytest.approx(table.score["without"] * (79 / 77) / (80 / 78))
    assert table.significant["true"]
    assert table.issue["true"] == ""


def test_the_samples_of_a_subject_are_averaged(study):
    X, y, _ = study
    rows = np.r_[0:80, 0:30]
    runs = X.to_numpy()[rows] + np.r_[[1] * 30, [0] * 50, [-1] * 30][:, None]
    twice = CoxSelector().fit(runs, y.iloc[rows], groups=X.index[rows])
    pd.testing.assert_frame_equal(twice.summary(), CoxSelector().fit(X.to_numpy(), y).summary())


@pytest.mark.parametrize("what", ["time or event", "covariates", "batch"])
def test_samples_of_a_subject_that_disagree_are_refused(study, what):
    X, y, _ = study
    y, rows = y.copy(), np.arange(80)
    if what != "time or event":
        y.iloc[1] = y.iloc[0]
    design = {"covariates": {"covariates": rows / 3}, "batch": {"batches": rows % 2}}.get(what, {})
    with pytest.raises(ValueError, match=f"'Ann'.*{what}.*sample000.*sample001"):
        CoxSelector().fit(X, y, groups=["Ann", "Ann", *X.index[2:]], **design)


def test_what_cannot_be_tested_is_refused_or_warned_of(study):
    X, y, _ = study
    with pytest.raises(DesignError, match="at least 5 events, but y has 4 in 80 samples"):
        CoxSelector().fit(X, y.assign(event=np.arange(80) < 4))
    with pytest.raises(DesignError, match="batch of its own"):
        CoxSelector().fit(X, y, batches=X.index)
    with pytest.raises(ValueError, match="'time' and 'event'"):
        CoxSelector().fit(X, y.time)
    with pytest.warns(ScaleWarning, match="LogTransformer"):
        CoxSelector(k=1).fit(2**X, y)


def test_the_cut_off(study):
    X, y, is_marker = study
    table = CoxSelector(k=3).fit(X, y).summary()
    assert table.selected.tolist() == [True] * 3 + [False] * 37
    assert is_marker[table.index[:3]].all()
    assert_array_equal(table.significant, table.qvalue <= 0.05)
    with pytest.warns(EmptySelectionWarning, match="min_features"):
        CoxSelector(alpha=1e-30).fit(X, y)
    assert CoxSelector(alpha=1e-30, min_features=2).fit(X, y).transform(X).shape == (80, 2)


def test_few_of_the_markers_are_false():
    X, y, is_marker = make_survival_study(100, 4000, marker_share=0.1, random_state=0)
    found = is_marker[CoxSelector(n_jobs=2).fit(X, y).significant_]
    assert found.sum() > 100
    assert 1 - found.mean() < 0.08


@pytest.mark.parametrize(
    ("n", "n_covariates", "n_batches"), [(12, 0, 1), (24, 0, 8), (20, 2, 1), (40, 6, 1)]
)
def test_the_scores_of_noise_in_a_small_study_have_the_mean_of_chi_squared(
    n, n_covariates, n_batches
):
    rng, scores, plain = np.random.default_rng(0), [], []
    for seed in range(6):
        y = make_survival_study(n, 1, censored=0.2, random_state=seed).y
        selector = CoxSelector(k=1).fit(
            rng.normal(20, 1, (n, 3000 // (1 + n_covariates))),
            y,
            covariates=rng.normal(size=(n, n_covariates)),
            batches=np.arange(n) % n_batches,
        )
        scores.append(selector.scores_)
        plain.append(chi2.isf(selector.pvalues_, 1))
    assert 0.9 < np.nanmean(scores) < 1.04
    assert np.nanmean(plain) > 1.08


def test_subjects_who_are_compared_with_nobody_change_no_score(study):
    X, y, _ = study
    y, site = y.copy(), np.zeros(80)
    y.iloc[20:40] = 0.0, False
    y.iloc[40:60], site[40:60] = (99.0, False), 1
    site[60:] = np.arange(2, 22)
    alone = CoxSelector(k=1).fit(X[:20], y[:20])
    assert_allclose(CoxSelector(k=1).fit(X, y, batches=site).scores_, alone.scores_, atol=1e-6)


class Sum(BaseEstimator):
    """A risk model that adds up its columns, each with the sign that fits."""

    def fit(self, X, y):
        self.signs_ = np.sign(CoxSelector(k=1).fit(X, y).coef_)
        return self

    def score(self, X, y):
        return concordance(*encode_survival("Sum", X, y), X @ self.signs_)


@pytest.mark.parametrize("last", ["own", "scikit-survival"])
def test_it_is_tuned_in_a_pipeline(study, last):
    X, y, _ = study
    model = Sum()
    if last == "scikit-survival":
        model = pytest.importorskip("sksurv.linear_model").CoxPHSurvivalAnalysis(alpha=1.0)
        y = y[["event", "time"]].to_records(index=False)
    steps = DetectionFilter(), MedianNormalizer(), CoxSelector(), DetectionLimitImputer(), model
    search = GridSearchCV(make_pipeline(*steps), {"coxselector__k": [2, 5]}, cv=2)
    assert search.fit(X, y).best_score_ > 0.65


def test_routing_delivers_the_design(study):
    X, y, _ = study
    design = {"covariates": np.sin(np.arange(80)), "batches": np.arange(80) % 2}
    with config_context(enable_metadata_routing=True):
        model = make_pipeline(CoxSelector(), "passthrough")
        model.fit(X, y, groups=X.index, **design)
    assert_array_equal(model[0].coef_, CoxSelector().fit(X, y, **design).coef_)
