import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.metrics import average_precision_score

from skprot import LikelihoodRatioSelector, MedianNormalizer
from skprot.datasets import make_likelihood_ratio_study
from tests.helpers import table


def noise(counts, n_features):
    y = np.repeat(np.arange(len(counts)), counts)
    return np.random.default_rng(1).normal(size=(len(y), n_features)), y


def log_likelihood(values):
    return stats.norm.logpdf(values, values.mean(), values.std(ddof=0)).sum()


def test_grouped_is_the_naive_formula():
    X, y = table((7, 9, 6), n_features=12)
    expected = [
        2 * (column.dropna().groupby(y).agg(log_likelihood).sum() - log_likelihood(column.dropna()))
        for _, column in X.items()
    ]
    selector = LikelihoodRatioSelector(null="chi2").fit(X, y)
    assert_allclose(selector.scores_, expected, rtol=1e-8)
    assert_allclose(selector.pvalues_, stats.chi2.sf(expected, 4), rtol=1e-6)


def test_mixture_of_separate_classes_is_grouped_less_the_cost_of_the_labels():
    X, y = table((10, 10), n_features=5, missing=0, shift=6)
    mixture = LikelihoodRatioSelector("mixture", k=1).fit(X, y).scores_
    grouped = LikelihoodRatioSelector(k=1).fit(X, y).scores_
    assert_allclose(mixture, grouped - 2 * 20 * np.log(2), atol=0.2)


@pytest.mark.parametrize("counts", [(2, 2), (3, 3), (2, 12), (4, 5, 6), (15, 60)])
def test_calibrated_null_is_uniform_into_the_tail(counts):
    pvalues = LikelihoodRatioSelector(k=1).fit(*noise(counts, 100_000)).pvalues_
    for level in (0.5, 0.05, 0.001):
        assert (pvalues < level).mean() == pytest.approx(level, rel=0.3 if level < 0.01 else 0.1)


def test_calibrated_mixture_holds_its_level():
    pvalues = LikelihoodRatioSelector("mixture", k=1).fit(*noise((4, 4), 20_000)).pvalues_
    assert (pvalues < 0.05).mean() == pytest.approx(0.05, abs=0.006)
    assert (pvalues < 0.001).mean() < 0.002


@pytest.mark.parametrize(("n", "rate"), [(3, 0.19), (10, 0.08), (30, 0.06)])
def test_chi2_rejects_too_often_in_small_studies(n, rate):
    pvalues = LikelihoodRatioSelector(null="chi2", k=1).fit(*noise((n, n), 20_000)).pvalues_
    assert (pvalues < 0.05).mean() == pytest.approx(rate, abs=0.01)


def test_cutoffs():
    X, y = table((15, 15), n_features=300, shift=5)
    assert_array_equal(LikelihoodRatioSelector(cutoff="gap").fit(X, y).get_support(True), range(5))
    fixed = LikelihoodRatioSelector(cutoff=2.5).fit(X, y)
    assert_array_equal(fixed.get_support(), fixed.scores_ > 2.5)
    with pytest.raises(ValueError, match="'fdr' or 'gap' or a number"):
        LikelihoodRatioSelector(cutoff="elbow").fit(X, y)


def test_tied_values_are_no_evidence():
    X, y = table((2, 8), missing=0)
    X.loc[y == "a", "P9"] = X["P9"].mean()
    assert LikelihoodRatioSelector(k=1).fit(X, y).pvalues_[9] > 0.5


def test_grouped_finds_what_the_mixture_forgets():
    X, y, is_marker = make_likelihood_ratio_study(random_state=0)
    X = MedianNormalizer("ratio").fit_transform(X - X.mean())
    grouped, mixture = (
        average_precision_score(is_marker, LikelihoodRatioSelector(form, k=1).fit(X, y).scores_)
        for form in ("grouped", "mixture")
    )
    assert grouped > 0.85
    assert mixture < 0.2
