"""The contract of every statistical selector."""

import re

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.utils.validation import has_fit_parameter

import skprot
from skprot.exceptions import EmptySelectionWarning, ScaleWarning
from tests.helpers import SELECTORS, allow_empty_samples, allow_empty_selection, seeds, table

pytestmark = pytest.mark.parametrize("cls", SELECTORS)


def test_k_takes_the_best_and_ties_go_by_column(cls):
    X, y = table(shift=8, missing=0)
    X["P30"] = X["P20"] = X["P4"]
    for k in range(1, 8):
        selector = cls(k=k).fit(X, y)
        chosen = selector.get_support()
        assert chosen.sum() == k
        assert selector.scores_[chosen].min() >= selector.scores_[~chosen].max() - 1e-9
        assert chosen[4] >= chosen[20] >= chosen[30]


def test_summary(cls):
    X, y = table(shift=8, missing=0.03)
    selector = cls(k=5).fit(X, y)
    summary = selector.summary()
    assert set(summary.index[:5]) == set(X.columns[:5]) == set(selector.get_feature_names_out())
    assert (np.diff(summary.score) <= 1e-9).all()
    assert summary.selected.tolist() == [True] * 5 + [False] * 35
    assert_allclose(summary.log2fc[:5], 8, atol=1)
    assert_array_equal(summary.n_observed_b, X[y == "b"].count()[summary.index])
    assert (summary.issue == "").all()
    assert_allclose(cls(k=5, reference="b").fit(X, y).log2fc_, -selector.log2fc_, atol=1e-3)


def test_more_classes(cls):
    X, y = table((8, 8, 8), shift=0, missing=0)
    X.loc[y == "c", "P9"] += 12
    summary = cls(k=1).fit(X, y).summary()
    assert summary.index[0] == "P9"
    assert_allclose(summary[["log2fc_b", "log2fc_c"]].iloc[0], [0, 12], atol=1)


def test_untestable_features_are_explained_and_affect_nothing(cls):
    X, y = table(shift=8)
    more = X.assign(flat=21.3, never=np.nan, once=[20.0] + [np.nan] * 15)
    reasons = {"flat": "constant", "never": "never observed", "once": "too few observed values"}
    if cls is skprot.BayesDiffSelector:
        del reasons["once"], more["once"]
    plain, selector = cls(k=100).fit(X, y), cls(k=100).fit(more, y)
    summary = selector.summary()
    assert summary.issue[40:].to_dict() == reasons
    assert summary[["score", "log2fc"]][40:].isna().all(axis=None)
    assert selector.get_support().tolist() == [True] * 40 + [False] * len(reasons)
    assert_allclose(selector.scores_[:40], plain.scores_, rtol=1e-5)
    if hasattr(plain, "qvalues_"):
        assert_allclose(selector.qvalues_, [*plain.qvalues_, *[np.nan] * len(reasons)], rtol=1e-4)


def test_a_protein_seen_in_one_class(cls):
    X, y = table(missing=0)
    X.loc[y == "a", "P9"] = np.nan
    row = cls(k=3).fit(X, y).summary().loc["P9"]
    if cls.__name__.startswith(("BayesDiff", "BinDA", "KSUnimodal", "DetectionCurve")):
        assert np.isfinite(row.score)
        assert row.get("pvalue", 1) > 0
    else:
        assert np.isnan(row.score)
        assert row.issue == "observed in one class only"


def test_an_empty_selection_warns_and_can_be_topped_up(cls):
    X, y = table(shift=0)
    with pytest.warns(EmptySelectionWarning, match="min_features"):
        empty = cls(k=None, alpha=1e-6).fit(X, y)
    assert empty.transform(X).shape == (16, 0)
    summary = cls(k=None, alpha=1e-6, min_features=3).fit(X, y).summary()
    assert summary.selected.tolist() == [True] * 3 + [False] * 37
    assert not summary.significant.any()


def test_a_class_of_one_is_refused(cls):
    X, y = table((2, 1))
    with pytest.raises(ValueError, match="'a': 2, 'b': 1"):
        cls().fit(X, y)


def test_raw_intensities_warn(cls):
    X, y = table()
    if cls in (skprot.BinDASelector, skprot.RandomFieldTTestSelector):
        assert cls(k=3).fit(2**X, y).get_support().sum() == 3
    else:
        with pytest.warns(ScaleWarning, match="LogTransformer"):
            cls(k=3).fit(2**X, y)


def test_groups_are_used_or_refused(cls):
    X, y = table()
    groups = np.arange(16) // 2
    if has_fit_parameter(cls, "groups"):
        assert cls(k=3).fit(X, y, groups=groups).n_observed_.max() == 4
    else:
        with pytest.raises(TypeError, match="groups"):
            cls(k=3).fit(X, y, groups=groups)


@pytest.mark.parametrize(
    "bad", [{"k": 0}, {"k": 2.5}, {"alpha": 5}, {"min_features": -1}, {"reference": "z"}]
)
def test_bad_parameters_are_named(cls, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        cls(**bad).fit(*table())


def test_inverse_transform_keeps_nan(cls):
    X, y = table(missing=0.2)
    selector = cls(k=10).fit(X, y)
    restored = selector.inverse_transform(selector.transform(X))
    assert_array_equal(restored, np.where(selector.get_support(), X, 0))


@allow_empty_selection
@given(seed=seeds)
def test_scores_ignore_sample_order_and_units(cls, seed):
    X, y = table((5, 6), seed=seed)
    order = np.random.default_rng(seed).permutation(len(X))
    moved = cls().fit(X.iloc[order] + 7, y.iloc[order])
    assert_allclose(moved.scores_, cls().fit(X, y).scores_, rtol=1e-3, atol=1e-3)


@allow_empty_samples
def test_failed_runs_are_no_evidence(cls):
    X, y = table((8, 8), shift=0)
    X.iloc[:5] = np.nan
    assert not cls(k=None, min_features=1).fit(X, y).significant_.any()
    assert_allclose(cls(k=1).fit(X, y).scores_, cls(k=1).fit(X[5:], y[5:]).scores_, rtol=1e-6)


def with_gaps(counts):
    """A study in which each class lacks one marker, and some markers are weak."""
    X, y = table(counts, shift=2.0, missing=0.15)
    X.iloc[:, 5:12] += np.outer(y == "b", np.linspace(0.5, 2.5, 7))
    for column, label in enumerate(y.unique()):
        X.loc[y == label, f"P{column}"] = np.nan
    return X, y


def assert_names_and_reference_change_nothing(cls, X, y, **design):
    first = cls(k=None).fit(X, y, **design)
    labels = sorted(y.unique())
    renamed = dict(zip(labels, "zxwy", strict=False))
    others = [cls(k=None, reference=label).fit(X, y, **design) for label in labels[1:]]
    for other in [*others, cls(k=None).fit(X, y.map(renamed), **design)]:
        assert_array_equal(other.get_support(), first.get_support())
        for name in ("scores_", "pvalues_", "qvalues_", "posterior_"):
            if hasattr(first, name):
                assert_allclose(getattr(other, name), getattr(first, name), rtol=1e-6, atol=1e-9)


@allow_empty_selection
@pytest.mark.parametrize("counts", [(3, 4), (7, 9), (2, 2, 3), (6, 8, 5, 7)])
def test_class_names_and_the_reference_change_no_evidence(cls, counts):
    assert_names_and_reference_change_nothing(cls, *with_gaps(counts))


@allow_empty_selection
@pytest.mark.parametrize("counts", [(6, 6), (6, 6, 6)])
def test_nor_do_they_with_pairs_and_covariates(cls, counts):
    X, y = with_gaps(counts)
    design = {"groups": np.arange(len(y)) % 6, "covariates": np.arange(len(y)) ** 2 % 7.0}
    design = {name: value for name, value in design.items() if has_fit_parameter(cls, name)}
    assert_names_and_reference_change_nothing(cls, X, y, **design)


@pytest.mark.parametrize("reference", ["a", "b", "c"])
def test_the_summary_says_which_classes_differ(cls, reference):
    X, y = table((8, 8, 8), shift=0, missing=0)
    X["P9"] += y.map({"a": 0, "b": 6, "c": -6})
    summary = cls(k=1, reference=reference).fit(X.assign(flat=20.0), y).summary()
    extremes = summary[["highest_class", "lowest_class"]]
    assert extremes.loc["P9"].tolist() == ["b", "c"]
    assert extremes.loc["flat"].tolist() == ["", ""]
    assert "highest_class" not in cls(k=1).fit(X[y != "c"], y[y != "c"]).summary()


@pytest.mark.parametrize("reference", ["a", "b"])
def test_a_missing_fold_change_is_explained(cls, reference):
    X, y = with_gaps((8, 8, 8))
    summary = cls(k=3, reference=reference).fit(X, y).summary()
    changes = summary[[f"log2fc_{label}" for label in "abc" if label != reference]]
    lacking = changes.isna().any(axis=1)
    assert (changes != 0).all(axis=None)
    assert (summary.issue[lacking] != "").all()
    if lacking["P0"]:
        assert re.search(r"not observed in (the reference class, )?a$", summary.issue["P0"])
    if np.isfinite(summary.score["P0"]):
        assert summary.highest_class["P0"] == "c"
        assert summary.lowest_class["P0"] == ("a" if cls._weighs_absence else "b")


def test_no_complete_pair_is_not_a_fold_change_of_zero(cls):
    X, y = table(missing=0)
    X["P9"] = np.where(y == "a", 20, 25) + X.P9 - X.P9.mean()
    X.iloc[4:12, 9] = np.nan
    design = {"groups": np.arange(16) % 8} if has_fit_parameter(cls, "groups") else {}
    row = cls(k=3).fit(X, y, **design).summary().loc["P9"]
    if np.isnan(row.log2fc):
        assert "no subject has values in both classes" in row.issue
    else:
        assert row.log2fc == pytest.approx(5, abs=1)
