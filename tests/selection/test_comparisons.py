"""Chosen comparisons among several classes."""

import pickle
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import false_discovery_control
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from benchmarks.comparisons import KINDS, error_rates, lists, simulate
from skprot import DetectionCurveSelector, MahalanobisKNNClassifier, ModeratedTSelector

REFERENCE = Path(__file__).parents[1] / "reference"
both = pytest.mark.parametrize("selector", [ModeratedTSelector, DetectionCurveSelector])


def study(n=5, design="plain", n_features=150):
    return simulate("each", n, 0, design, n_features)[:3]


def by_name(fitted):
    return fitted.comparison_table().set_index(["comparison", "feature"]).sort_index()


@pytest.mark.parametrize("model", ["plain", "covariates_trend", "paired", "random_subjects"])
def test_the_moderated_t_equals_limmas_contrasts(model):
    data = pd.read_csv(REFERENCE / "comparisons_data.csv").head(16 if model == "paired" else 18)
    limma = pd.read_csv(REFERENCE / "comparisons_limma.csv", index_col=[0, 1, 2]).loc[model]
    arguments = {
        "plain": {},
        "covariates_trend": {"covariates": data[["age", "sex"]]},
    }.get(model, {"groups": data["donor"]})
    selectors = [
        ModeratedTSelector(trend="trend" in model, comparisons=chosen)
        for chosen in ([("A", "B"), ("D", "C")], "rest")
    ]
    X, y = data.filter(regex="^P"), data["group"]
    ours = pd.concat(by_name(one.fit(X, y, **arguments)) for one in selectors).loc[limma.index]
    if model == "random_subjects":
        # The correlation is found on a grid, and differs from limma's in the third decimal.
        assert_allclose(ours[["log2fc", "statistic"]], limma[["logFC", "t"]], rtol=0.01, atol=0.005)
    else:
        assert_allclose(ours[["log2fc", "statistic", "pvalue", "qvalue"]], limma, rtol=1e-6)


def test_the_overall_pvalue_is_simes():
    fitted = ModeratedTSelector(comparisons=KINDS["pairs"]).fit(*study()[:2])
    table = fitted.summary().dropna(subset="pvalue")
    own = table.filter(regex="^pvalue_")
    assert own.isna().any(axis=None)
    simes = [false_discovery_control(row.dropna()).min() for _, row in own.iterrows()]
    assert_allclose(table["pvalue"], simes)


def test_the_overall_odds_are_the_mean_of_the_comparisons_odds():
    fitted = DetectionCurveSelector(comparisons=list(combinations("ABCD", 2))).fit(*study()[:2])
    own = fitted.comparison_table().pivot(index="feature", columns="comparison", values="score")
    own = own.dropna()
    assert own.shape[1] == 6 < len(own)
    assert_allclose(fitted.summary()["score"][own.index], np.log(np.exp(own).mean(axis=1)))


def test_an_interval_never_takes_the_column_of_a_fold_change():
    X, y, _ = study(n_features=40)
    names = {"A": "chow", "B": "fat", "C": "high_fat", "D": "low_fat"}
    fitted = DetectionCurveSelector().fit(X, [names[label] for label in y])
    table = fitted.summary().loc[[f"x{column}" for column in range(40)]]
    assert_array_equal(table[["log2fc_fat", "log2fc_high_fat", "log2fc_low_fat"]].T, fitted.log2fc_)
    assert_array_equal(table["log2fc_low_fat_bound"], fitted.log2fc_low_[0])
    assert_array_equal(table["log2fc_high_fat_bound"], fitted.log2fc_high_[0])


@both
@pytest.mark.parametrize("design", ["plain", "covariate", "paired", "visits"])
def test_a_pair_has_the_evidence_that_it_has_among_all_pairs(selector, design):
    X, y, arguments = study(design=design)
    # Those seen once in a pair are tested among all pairs, and would shift what is learned.
    X = X[:, (~np.isnan(X[y == "C"])).sum(axis=0) > 2]
    every = selector(reference="C").fit(X, y, **arguments)
    chosen = selector(reference="C", comparisons="reference").fit(X, y, **arguments)
    assert chosen.comparisons_ == ["A_vs_C", "B_vs_C", "D_vs_C"]
    assert (chosen.reference_, chosen.cases_.tolist()) == ("C", ["A", "B", "D"])
    assert_allclose(chosen.log2fc_, every.log2fc_, atol=1e-6)
    if selector is DetectionCurveSelector:
        ours, theirs = (one.summary().sort_index() for one in (chosen, every))
        assert_allclose(ours["posterior_B_vs_C"], theirs["posterior_B"], atol=1e-6)
        assert chosen.diagnostics().index.tolist() == chosen.comparisons_


@both
def test_the_tables_agree_and_every_marker_is_in_some_comparisons_list(selector):
    X, y, *_ = simulate("far", 4, 1, n_features=300)
    fitted = selector(alpha=0.2, comparisons=KINDS["pairs"])
    wide, long = fitted.fit(X, y).summary().sort_index(), by_name(fitted)
    assert len(long) == 3 * len(wide) == 900
    for name in fitted.comparisons_:
        for column in ("log2fc", "qvalue", "significant"):
            assert_array_equal(wide[f"{column}_{name}"], long.loc[name, column])
    assert_array_equal(long["significant"], long["qvalue"] <= 0.2)
    assert_array_equal(wide["selected"], wide["qvalue"] <= 0.2)
    markers = wide[wide["selected"]]
    assert len(markers) > 50
    assert markers.filter(regex="^significant_").any(axis=1).all()
    rises = wide["significant_D_vs_C"] & (wide["log2fc_D_vs_C"] > 0)
    assert_array_equal(wide["differences"].str.contains("D > C"), rises)


@both
def test_one_comparison_is_the_overall_list_whatever_the_other_classes_do(selector):
    X, y, _ = study()
    X[:, :2] = np.random.default_rng(0).normal(26, 0.3, (len(X), 2))
    X[y == "B", 0] += 3
    X[y == "C", 1] += 3
    fitted = selector(comparisons=[("A", "B")]).fit(X, y)
    assert fitted.get_support()[:2].tolist() == [True, False]
    assert fitted.log2fc_[0, 0] == pytest.approx(3, abs=0.5)
    table = fitted.summary()
    assert_allclose(table["qvalue"], table["qvalue_B_vs_A"])


@both
@settings(max_examples=2, deadline=None, derandomize=True)
@given(names=st.permutations(["rest", "low", "high", "b"]), order=st.permutations(range(3)))
def test_names_order_and_direction_change_nothing(selector, names, order):
    X, y, arguments = study(design="covariate")
    new = dict(zip("ABCD", names, strict=True))
    renamed = np.array([new[label] for label in y])
    pairs = [[new[label] for label in KINDS["pairs"][place][::-1]] for place in order]
    places = np.argsort(np.argsort(names))
    for old, other, rows, sign in [
        (KINDS["pairs"], pairs, np.argsort(order), -1),
        ("rest", "rest", places, 1),
    ]:
        first = selector(comparisons=old).fit(X, y, **arguments)
        second = selector(comparisons=other).fit(X, renamed, **arguments)
        assert_allclose(first.qvalues_, second.qvalues_, rtol=1e-6)
        assert_allclose(first.log2fc_, sign * second.log2fc_[rows], atol=1e-6)


def with_absences():
    """Protein 0 is absent from C, 1 is only in A, 2 is only in A and B, and 3 is constant."""
    X, y, _ = study(10)
    X[:, :3], X[:, 3] = np.random.default_rng(0).normal(24, 0.3, (len(X), 3)), 20
    X[y == "C", 0] = X[y != "A", 1] = X[y > "B", 2] = np.nan
    return X, y


def test_the_moderated_t_leaves_out_the_comparisons_of_a_class_that_lacks_a_protein():
    pairs = ModeratedTSelector(comparisons=[("A", "B"), ("A", "C")]).fit(*with_absences())
    table = pairs.summary()
    assert table.loc["x0", "pvalue"] == table.loc["x0", "pvalue_B_vs_A"]
    assert table.loc["x0", "issue"] == "C_vs_A: not observed in C"
    assert table.loc["x3", "issue"] == "constant"
    assert np.isnan(pairs.log2fc_[:, [1, 3]]).all()
    rest = ModeratedTSelector(comparisons="rest").fit(*with_absences()).summary()
    assert np.isnan(rest.loc["x2", "qvalue"])
    assert rest.loc["x2", "issue"] == "not observed in C or D"


def test_the_detection_curve_finds_absences_against_the_rest():
    fitted = DetectionCurveSelector(comparisons="rest").fit(*with_absences())
    table = fitted.summary()
    assert "rest > C" in table.loc["x0", "differences"]
    assert table.loc["x1", "differences"] == "A > rest"
    assert table.loc["x2", "selected"]
    assert (table.loc["x2", ["log2fc_A_vs_rest", "log2fc_B_vs_rest"]] > 1).all()
    assert table.loc["x1", "prior_bound_A_vs_rest"] == "high"
    assert np.isnan(table.loc["x1", "log2fc_B_vs_rest"])


@both
def test_dropout_makes_no_marker_of_a_class_at_the_mean_of_unlike_classes(selector):
    X, y, *_ = simulate("far", 100, 0, n_features=600, missing=0.35, limit_sd=0)
    found = lists(selector, "rest", X, y)
    assert found["C_vs_rest"].sum() > 50
    # Each list may have a hit by chance; taken at face value, the dropout gives ten or more.
    assert max(found["A_vs_rest"].sum(), found["B_vs_rest"].sum()) <= 1


@both
@pytest.mark.parametrize("kind", KINDS)
def test_the_false_discovery_rate_holds_where_classes_differ_a_lot(selector, kind):
    rates = error_rates(selector, kind, "far", 4, repeats=3, n_features=600).dropna()
    assert len(rates) == 3
    assert (rates["FDR"] <= 0.065).all()
    assert (rates["power"] > 0.45).all()


@both
def test_searching_cloning_and_saving(selector):
    X, y, _ = study(4, n_features=40)
    codes, choices = np.unique(y, return_inverse=True)[1], [np.array([[0, 1]]), "rest"]
    model = make_pipeline(selector(k=5), MahalanobisKNNClassifier())
    grid = {f"{selector.__name__.lower()}__comparisons": choices}
    search = GridSearchCV(model, grid, cv=2, error_score="raise").fit(X, codes)
    fitted = search.best_estimator_[0]
    for copy in (pickle.loads(pickle.dumps(fitted)), clone(fitted).fit(X, codes)):
        pd.testing.assert_frame_equal(copy.comparison_table(), fitted.comparison_table())
    fitted.set_params(comparisons=None).fit(X, codes)
    pd.testing.assert_frame_equal(fitted.summary(), selector(k=5).fit(X, codes).summary())
    with pytest.raises(ValueError, match="fitted without comparisons"):
        fitted.comparison_table()


@both
@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ("all", "must be 'reference', 'rest' or a list of pairs"),
        ([], "must be"),
        (["AB"], "must be"),
        ([{"A", "B"}], "must be"),
        ([("A", "B", "C")], "must be"),
        (("A", "B"), r"For one pair, pass \[\('A', 'B'\)\]"),
        ([("A", "b")], "'b', which is not a class. Choose from 'A', 'B'"),
        ([("A", "A")], "'A' against itself"),
        ([("A", "B"), ("B", "A")], "twice"),
    ],
)
def test_bad_comparisons_are_refused(selector, chosen, message):
    with pytest.raises(ValueError, match=message):
        selector(comparisons=chosen).fit(*study()[:2])


@both
def test_what_comparisons_cannot_use_is_refused(selector):
    X, y, _ = study(4, n_features=30)
    with pytest.raises(ValueError, match="outcome is continuous"):
        selector(comparisons="rest").fit(X, np.linspace(0, 1, len(y)))
    with pytest.raises(ValueError, match="with an interaction"):
        selector(comparisons="rest").fit(X, y, interaction=["u", "v"] * 8)
    with pytest.raises(ValueError, match="reference='A' has no use"):
        selector(comparisons="rest", reference="A").fit(X, y)
    labels = np.repeat(["a", "a_vs_b", "b_vs_c", "c"], 4)
    with pytest.raises(ValueError, match="would both be called"):
        selector(comparisons=[("b_vs_c", "a"), ("c", "a_vs_b")]).fit(X, labels)
