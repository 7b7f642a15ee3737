"""Slopes, interactions and random subjects, in both selectors that take a design."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline

from benchmarks.designs import DESIGNS, error_rate, simulate
from skprot import DetectionCurveSelector, MedianNormalizer, ModeratedTSelector
from skprot.exceptions import EmptySampleWarning
from tests.helpers import allow_empty_samples, allow_empty_selection, reference, seeds, table

pytestmark = allow_empty_selection
both = pytest.mark.parametrize("cls", [ModeratedTSelector, DetectionCurveSelector])

STUDY, LIMMA = reference("designs_data"), reference("designs_limma")
VALUES = STUDY.filter(regex=r"^P\d")
MODELS = {
    "slope": ("age", {}),
    "adjusted_slope": ("age", {"covariates": "sex"}),
    "interaction": ("treatment", {"interaction": "genotype"}),
    "slope_interaction": ("age", {"interaction": "genotype"}),
    "visits": ("genotype", {"groups": "animal", "covariates": "day"}),
    "partly_paired": ("treatment", {"groups": "donor"}),
    "repeated_slope": ("age", {"groups": "animal"}),
}


def fit(selector, name):
    target, columns = MODELS[name]
    return selector.fit(VALUES, STUDY[target], **{k: STUDY[v] for k, v in columns.items()})


@pytest.mark.parametrize("name", list(MODELS)[:4])
def test_fixed_effects_match_limma(name):
    selector = fit(ModeratedTSelector(), name)
    assert_allclose(selector.log2fc_, LIMMA[f"{name}_logfc"], rtol=1e-6)
    assert_allclose(selector.statistic_, LIMMA[f"{name}_t"], rtol=1e-6)
    assert_allclose(selector.pvalues_, LIMMA[f"{name}_p"], rtol=1e-6)
    assert selector.correlation_ is None


@pytest.mark.parametrize("name", list(MODELS)[4:])
def test_random_subjects_match_limma(name):
    selector = fit(ModeratedTSelector(), name)
    expected = reference("designs_correlations").correlation[name]
    assert selector.correlation_ == pytest.approx(expected, abs=0.005)
    assert_allclose(selector.log2fc_, LIMMA[f"{name}_logfc"], atol=0.005)
    assert_allclose(selector.statistic_, LIMMA[f"{name}_t"], rtol=0.01, atol=0.01)


@pytest.mark.parametrize("name", MODELS)
def test_the_detection_curve_estimates_the_same_effects(name):
    ours = fit(DetectionCurveSelector(use_missing=False, empirical_null=False), name)
    assert_allclose(ours.log2fc_, fit(ModeratedTSelector(), name).log2fc_, atol=1e-9)


@both
@pytest.mark.parametrize("design", DESIGNS)
def test_fdr_holds(cls, design):
    false, found = np.mean([error_rate(cls(), design, n, 4) for n in (4, 10)], axis=0)
    assert false <= 0.065 + 0.015  # Two standard errors of so few studies.
    assert found >= 0.3


@both
def test_the_summary_has_the_effect_at_each_level(cls):
    summary = fit(cls(), "interaction").summary().loc[VALUES.columns]
    means = VALUES.groupby([STUDY.genotype, STUDY.treatment]).mean()
    for level in ("ko", "wt"):
        assert_allclose(
            summary[f"log2fc_at_{level}"], means.loc[level, "b"] - means.loc[level, "a"]
        )


def test_an_interaction_of_many_levels_is_the_nested_models_f():
    X, y = table((9, 9, 9), missing=0)
    level = np.tile(list("uvw"), 9)
    selector = ModeratedTSelector().fit(X, y, interaction=level)
    additive = np.hstack([pd.get_dummies(y), pd.get_dummies(level)]).astype(float)
    reduced, full = (
        ((X - terms @ np.linalg.lstsq(terms, X, rcond=None)[0]) ** 2).sum()
        for terms in (additive, pd.get_dummies(y + level).to_numpy(float))
    )
    df = min(selector.prior_df_, 1e12)
    variance = (df * selector.prior_variance_ + full) / (df + 18)
    assert_allclose(selector.statistic_, (reduced - full) / 4 / variance, rtol=1e-6)


@both
@settings(max_examples=4)
@given(seed=seeds)
def test_the_names_of_classes_and_levels_change_no_score(cls, seed):
    X, y = table((9, 9, 9), seed=seed)
    level = pd.Series(np.tile(list("uvw"), 9), X.index)
    X.loc[(y == "c") & (level == "w"), "P9"] += 5
    first = cls(empirical_null=False) if cls is DetectionCurveSelector else cls()
    summary = first.fit(X, y, interaction=level).summary()
    rows = summary.dropna(subset=summary.filter(like="_at_").columns)
    assert_allclose(rows.log2fc_c_w, rows.log2fc_c_at_w - rows.log2fc_c_at_u, atol=1e-9)
    renamed = level.map({"u": "z", "v": "x", "w": "y"})
    other = sklearn.clone(first).set_params(reference="b").fit(X, y, interaction=renamed)
    assert_allclose(other.scores_, first.scores_, rtol=1e-6, atol=1e-9)
    rows = other.summary().dropna(subset=other.summary().filter(like="_at_").columns)
    assert_allclose(rows.log2fc_a_z, rows.log2fc_a_at_z - rows.log2fc_a_at_x, atol=1e-9)


@both
@pytest.mark.parametrize("unit", [1e-6, -1, 1e6])
def test_the_units_of_an_outcome_change_only_the_slope(cls, unit):
    X, y, _, _ = simulate("slope", 10, 0, n_features=300)
    plain, scaled = cls().fit(X, y), cls().fit(X, unit * (y + 1000))
    assert_allclose(scaled.scores_, plain.scores_, rtol=1e-3, atol=1e-3)
    assert_allclose(unit * scaled.log2fc_, plain.log2fc_, atol=1e-5)


def test_a_protein_that_fades_with_the_outcome_is_found_by_its_absence():
    X, y, _, _ = simulate("slope", 20, 0)
    faint = np.flatnonzero(np.isnan(X).mean(axis=0).round(1) == 0.2)[:10]
    X[:, faint] = np.where(y[:, None] < 50, np.nanmean(X[:, faint], axis=0), np.nan)
    X[:, faint] += np.random.default_rng(0).normal(0, 0.4, (40, 10))
    with_absence, without = (DetectionCurveSelector(use_missing=u).fit(X, y) for u in (True, False))
    assert with_absence.get_support()[faint].sum() >= 8 > 2 >= without.get_support()[faint].sum()


@both
def test_a_selector_can_precede_a_regressor(cls):
    X, y, _, _ = simulate("slope", 15, 0, n_features=300)
    model = make_pipeline(MedianNormalizer("ratio"), cls(k=10), SimpleImputer(), Ridge())
    assert cross_val_score(model, X, y, cv=KFold(3)).mean() > 0.8


@both
def test_an_interaction_is_routed_through_a_pipeline(cls):
    model = make_pipeline(MedianNormalizer(), cls())
    with sklearn.config_context(enable_metadata_routing=True):
        model.fit(VALUES, STUDY.treatment, interaction=STUDY.genotype)
    assert model[-1].levels_.tolist() == ["ko", "wt"]


@both
def test_whole_numbers_are_classes_unless_said_otherwise(cls):
    X, ages = table()[0], np.repeat(30 + 5 * np.arange(8), 2)
    with pytest.warns(UserWarning, match='8 different whole numbers.*outcome="continuous"'):
        assert len(cls().fit(X, ages).classes_) == 8
    with pytest.raises(ValueError, match='outcome="continuous"'):
        cls().fit(X, np.arange(16))
    assert cls(outcome="continuous").fit(X, ages).log2fc_.shape == (40,)
    assert cls().fit(X, ages + 0.5).outcome_ == "continuous"
    doses = np.repeat([0.5, 1.5], 8)
    assert_array_equal(cls(outcome="classes").fit(X, doses).classes_, [0.5, 1.5])


@both
def test_numbered_plexes_warn(cls):
    X, y = table()
    plex = pd.DataFrame({"plex": np.arange(16) % 4 + 1}, X.index)
    with pytest.warns(UserWarning, match="'plex'.*1, 2, 3, 4.*as text"):
        numbered = cls().fit(X, y, covariates=plex)
    assert_array_equal(cls().fit(X, y, covariates=plex.astype(float)).scores_, numbered.scores_)


@both
def test_visits_are_not_averaged_but_their_injections_are(cls):
    X, y, arguments, _ = simulate("visits", 4, 0, n_features=60)
    twice = np.repeat(np.arange(len(y)), 2)
    once = cls().fit(X, y, **arguments)
    doubled = cls().fit(X[twice], y[twice], **{k: v[twice] for k, v in arguments.items()})
    assert once.n_observed_.max() == 12
    assert_allclose(doubled.scores_, once.scores_, rtol=1e-5, atol=1e-6)


@both
def test_an_effect_that_one_level_lacks_is_explained(cls):
    X = VALUES.copy()
    X.loc[(STUDY.genotype == "ko") & (STUDY.treatment == "b"), "P001"] = np.nan
    row = cls().fit(X, STUDY.treatment, interaction=STUDY.genotype).summary().loc["P001"]
    assert row[["score", "log2fc", "log2fc_at_ko"]].isna().all()
    assert np.isfinite(row.log2fc_at_wt)
    assert row.issue


@both
@pytest.mark.parametrize(
    ("target", "arguments", "message"),
    [
        ("genotype", {"interaction": STUDY.line}, "Level 'u'.*lacks class 'wt'"),
        ("treatment", {"interaction": STUDY.age}, "Bin a quantity"),
        ("treatment", {"interaction": STUDY[["sex", "line"]]}, "one factor"),
        ("treatment", {"interaction": STUDY.sex.where(STUDY.age > 40)}, "interaction is missing"),
        ("age", {"covariates": 2 * STUDY.age}, "outcome are confounded"),
        ("genotype", {"groups": STUDY.genotype, "covariates": STUDY.day}, "2 subjects"),
    ],
)
def test_impossible_designs_are_refused(cls, target, arguments, message):
    with pytest.raises(ValueError, match=message):
        cls().fit(VALUES, STUDY[target], **arguments)


@both
def test_a_continuous_outcome_must_be_numbers(cls):
    with pytest.raises(ValueError, match=r"finite numbers.*'s01'"):
        cls(outcome="continuous").fit(VALUES, STUDY.sex)
    with pytest.raises(ValueError, match="reference"):
        cls(reference=30.5).fit(VALUES, STUDY.age)


def test_the_correlation_of_a_few_pairs_is_not_overstated():
    rng = np.random.default_rng(0)
    groups = np.array([0, 1, 2, 3, 2, 3, 4, 5])
    X = 2 * rng.normal(size=(6, 4000))[groups] + rng.normal(size=(8, 4000))
    selector = ModeratedTSelector().fit(X, np.repeat([0, 1], 4), groups=groups)
    assert selector.correlation_ == pytest.approx(0.8, abs=0.015)


def test_a_protein_of_a_third_class_alone_has_no_adjusted_detections_in_the_others():
    X, y = table((8, 8, 8))
    classes = np.unique(y)
    X.loc[np.asarray(y) != classes[2], X.columns[-1]] = np.nan
    X.iloc[np.flatnonzero(np.asarray(y) == classes[2])[:3], -1] = np.nan
    age = np.random.default_rng(0).normal(size=len(X))
    row = DetectionCurveSelector().fit(X, y, covariates=age).summary().loc[X.columns[-1]]
    assert np.isfinite(row["score"])
    assert np.isnan(row[f"log2fc_{classes[1]}"])
    assert row["issue"]


@allow_empty_samples
def test_a_slope_without_data_is_refused():
    with pytest.raises(ValueError, match="samples with data at two values"):
        DetectionCurveSelector().fit(VALUES * np.nan, STUDY["age"])


@both
def test_effects_that_a_covariate_hides_at_every_level_are_explained(cls):
    X, y = table((8, 8), missing=0)
    level, site = np.arange(16) % 2, np.asarray(y) == np.asarray(y)[0]
    # The only run that tells the site from the class lacks the first protein.
    site[0], X.iloc[0, 0] = False, np.nan
    row = cls().fit(X, y, covariates=site, interaction=level).summary().loc[X.columns[0]]
    assert np.isfinite(row["log2fc"])
    assert np.isnan(row["log2fc_at_0"])
    assert "every level" in row["issue"]


@both
def test_a_correlation_near_one_needs_error_within_subjects(cls):
    X, y = table((6, 6), missing=0, shift=0)
    subjects = np.arange(12)
    subjects[6], X.iloc[6] = 0, X.iloc[0] + 1e-3 * X.iloc[1]
    with pytest.raises(ValueError, match="no degree of freedom within subjects"):
        cls().fit(X, y, groups=subjects)
    subjects[7], X.iloc[7] = 1, X.iloc[1] + 1e-3 * X.iloc[2]
    assert cls().fit(X, y, groups=subjects).correlation_ > 0.95
    X.iloc[7] = np.nan
    with (
        pytest.warns(EmptySampleWarning, match="Nothing was observed"),
        pytest.raises(ValueError, match="no degree of freedom within subjects"),
    ):
        cls().fit(X, y, groups=subjects)
