"""The moderated t's robust prior, and its trend on sparse data."""

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.designs import DESIGNS, error_rate
from skprot import ModeratedTSelector
from tests.helpers import allow_empty_selection, reference, seeds, table

pytestmark = allow_empty_selection

STUDY, LIMMA = reference("variances_complete"), reference("variances_limma")
SPARSE = reference("variances_sparse")
COMPLETE = STUDY[SPARSE.columns]
MODELS = {
    "complete": (COMPLETE, "treatment", {}),
    "complete_trend": (COMPLETE, "treatment", {}),
    "sparse": (SPARSE, "treatment", {}),
    "sparse_trend": (SPARSE, "treatment", {}),
    "paired_trend": (SPARSE, "treatment", {"groups": STUDY.donor}),
    "slope": (SPARSE, "age", {}),
    "interaction": (SPARSE, "treatment", {"interaction": STUDY.genotype}),
}


@pytest.mark.parametrize("name", MODELS)
def test_robust_matches_limma(name):
    X, target, arguments = MODELS[name]
    selector = ModeratedTSelector("trend" in name, robust=True).fit(X, STUDY[target], **arguments)
    assert_allclose(selector.pvalues_, LIMMA[f"{name}_p"], rtol=0.01)
    assert_allclose(selector.prior_df_, LIMMA[f"{name}_df"], atol=0.03)


def test_robust_matches_limma_with_random_subjects():
    subjects = np.repeat(range(4), [2, 3, 3, 4])
    selector = ModeratedTSelector(robust=True).fit(COMPLETE, STUDY.age, groups=subjects)
    assert_allclose(np.log(selector.pvalues_), np.log(LIMMA.repeated_p), rtol=0.01, atol=0.01)


@pytest.mark.parametrize(("name", "groups"), [("unpaired", None), ("paired", STUDY.donor)])
def test_the_trend_matches_limma_on_sparse_proteins(name, groups):
    selector = ModeratedTSelector(trend=True).fit(SPARSE, STUDY.treatment, groups=groups)
    assert_allclose(selector.prior_variance_, LIMMA[f"plain_{name}_prior"], rtol=1e-6)
    assert_allclose(selector.pvalues_, LIMMA[f"plain_{name}_p"], rtol=1e-6)


def test_the_order_of_limmas_terms_matters_only_without_a_complete_pair():
    differs = LIMMA.plain_class_first_p.notna() & LIMMA.plain_paired_p.isna()
    assert differs.any()
    assert (SPARSE.loc[:, differs].groupby(STUDY.donor).count() < 2).all(axis=None)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_robust_fdr_holds(design):
    selector = ModeratedTSelector(trend=True, robust=True)
    false, found = np.mean([error_rate(selector, design, n, 10) for n in (4, 10)], axis=0)
    assert false <= 0.065
    assert found >= 0.3


def test_hypervariable_proteins_are_not_taken_for_markers():
    rng, y = np.random.default_rng(0), np.repeat([0, 1], 4)
    spread = 0.3 * np.sqrt(20 / rng.chisquare(20, 20_000))
    spread[:600] *= 6
    X = rng.normal(20, spread, (8, len(spread)))
    plain, robust = (ModeratedTSelector(robust=r).fit(X, y).pvalues_ for r in (False, True))
    assert (robust[:600] < 0.01).sum() < 0.6 * (plain[:600] < 0.01).sum()
    assert 0.007 < (robust[600:] < 0.01).mean() < 0.012


@given(seeds)
@settings(max_examples=20, deadline=None)
def test_robust_tests_the_same_features_in_any_order_and_unit(seed):
    X, y = table((3, 3, 3), n_features=6 + seed % 60, missing=0.3, seed=seed)
    X = X.assign(constant=20.0, empty=np.nan, two_values=y.map({"a": 20.0, "b": 21.0, "c": 21.0}))
    selector = ModeratedTSelector(trend=bool(seed % 2), robust=True)
    pvalues = selector.fit(X, y).pvalues_
    assert_array_equal(np.isnan(pvalues), np.isnan(ModeratedTSelector().fit(X, y).pvalues_))
    assert_allclose(selector.fit(2 * X.iloc[:, ::-1], y).pvalues_[::-1], pvalues, rtol=1e-5)
