import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from sklearn.metrics import roc_auc_score

from skprot import KSUnimodalSelector
from skprot.exceptions import StudyWarning
from skprot.stats import ks_unimodal
from tests.helpers import seeds, table


def naive(column):
    x = column[~np.isnan(column)]
    sd = x.std(ddof=1)
    kernel = norm.cdf(x[:, None], x, 1.06 * sd * len(x) ** -0.2).mean(axis=1)
    return np.abs(kernel - norm.cdf(x, x.mean(), sd)).max()


@given(seed=seeds, n=st.integers(6, 150))
def test_statistic_is_the_naive_formula(seed, n):
    rng = np.random.default_rng(seed)
    X = rng.standard_t(2, (n, 4))
    X[4:][rng.random((n - 4, 4)) < 0.3] = np.nan
    assert_allclose(ks_unimodal(X), [naive(column) for column in X.T], atol=1e-9)


@pytest.mark.parametrize("n", [6, 10, 33])
def test_pvalues_hold_their_level(n):
    pvalues = (
        KSUnimodalSelector(k=1).fit(np.random.default_rng(0).normal(size=(n, 30_000))).pvalues_
    )
    assert 0.015 < (pvalues < 0.05).mean() < 0.055
    assert (pvalues < 0.001).mean() < 0.0015


def test_labels_are_optional():
    X, y = table()
    unlabelled = KSUnimodalSelector(k=3).fit(X)
    assert_array_equal(unlabelled.scores_, KSUnimodalSelector(k=3).fit(X, y).scores_)
    assert_array_equal(unlabelled.summary().n_observed_all[X.columns], X.count())


@pytest.mark.parametrize(("shift", "auroc"), [(2.3, 0.56), (10, 0.94)])
def test_power_at_three_per_class(shift, auroc):
    X = np.random.default_rng(0).normal(size=(6, 20_000))
    X[3:, :10_000] += shift
    assert roc_auc_score(np.arange(20_000) < 10_000, ks_unimodal(X)) == pytest.approx(
        auroc, abs=0.02
    )


@pytest.mark.parametrize("options", [{}, {"k": 5}, {"alpha": 1e-6, "min_features": 1}])
def test_warns_when_much_departs_from_normal(options):
    X = np.random.default_rng(0).exponential(size=(100, 200))
    with pytest.warns(StudyWarning, match="of 200 tested features depart.*DetectionCurveSelector"):
        KSUnimodalSelector(**options).fit(X)


@pytest.mark.parametrize(("n_markers", "n_features"), [(5, 8), (30, 200)])
def test_a_few_departures_do_not_warn(n_markers, n_features):
    X = np.random.default_rng(0).normal(size=(60, n_features))
    X[30:, :n_markers] += 10
    assert KSUnimodalSelector().fit(X).significant_[:n_markers].all()
