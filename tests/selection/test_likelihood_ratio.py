import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.metrics import average_precision_score

from skprot import LikelihoodRatioSelector, MedianNormalizer
from skprot.datasets import make_likelihood_ratio_study
from skprot.stats import adjusted_ratios
from tests.helpers import seeds, table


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
def test_normal_null_is_uniform_into_the_tail(counts):
    pvalues = LikelihoodRatioSelector(null="normal", k=1).fit(*noise(counts, 100_000)).pvalues_
    for level in (0.5, 0.05, 0.001):
        assert (pvalues < level).mean() == pytest.approx(level, rel=0.3 if level < 0.01 else 0.1)


def test_normal_null_of_the_mixture_holds_its_level():
    pvalues = LikelihoodRatioSelector("mixture", "normal", k=1).fit(*noise((4, 4), 20_000)).pvalues_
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


def awkward(kind, counts, n_features, seed=0):
    rng = np.random.default_rng(seed)
    y = np.repeat(np.arange(len(counts)), counts)
    X = rng.standard_t(4, (len(y), n_features))
    if kind == "skewed":
        X = np.abs(X)
    elif kind == "filled":
        X = np.maximum(X, rng.normal(-0.5, 0.8, n_features))
    elif kind == "missing":
        X[rng.normal(X) < rng.normal(-1, 1, n_features)] = np.nan
    return X.clip(-30, 30), y


@pytest.mark.parametrize("counts", [(3, 4), (3, 4, 5)])
def test_adjusted_ratio_is_the_naive_formula(counts):
    X, y = awkward("heavy", counts, 20)
    X[0, ::2] = np.nan
    X[1, ::4] = np.nan
    if len(counts) == 2:
        assert np.isnan(adjusted_ratios(X, y[None])[0, ::4]).all()
        X = X[:, np.arange(20) % 4 > 0]

    def bias(n):
        return -n * stats.chi2(n - 1).expect(lambda squares: np.log(squares / n))

    biases, expected = {n: bias(n) for n in range(2, len(y) + 1)}, []
    for column in X.T:
        seen = column[~np.isnan(column)]
        classes = [column[(y == code) & ~np.isnan(column)] for code in range(len(counts))]
        classes = [values for values in classes if len(values) > 1]
        kept = np.concatenate(classes)
        within = sum(len(values) * values.var() for values in classes) / len(kept)
        means = len(kept) * np.log(kept.var() / within)
        variances = sum(len(values) * np.log(within / values.var()) for values in classes)
        normal = 3 * (len(seen) - 1) / (len(seen) + 1)
        factor = max((stats.kurtosis(seen, fisher=False) - 1) / (normal - 1), 1)
        df = 2 * (len(classes) - 1)
        null_mean = sum(biases[len(values)] for values in classes) - biases[len(kept)]
        root = np.sqrt((means + variances / factor) * df / null_mean)
        expected.append(max(root - np.sqrt(df) + np.sqrt(2), 0) ** 2)
    assert_allclose(adjusted_ratios(X, y[None])[0], expected, atol=1e-4)


@pytest.mark.parametrize("kind", ["heavy", "skewed", "filled", "missing"])
@pytest.mark.parametrize("counts", [(20, 20), (5, 25), (8, 8, 8)])
def test_calibrated_null_holds_where_the_normal_one_fails(kind, counts):
    X, y = awkward(kind, counts, 10_000)
    calibrated, normal = (
        LikelihoodRatioSelector(null=null, k=1).fit(X, y) for null in ("calibrated", "normal")
    )
    assert_array_equal(calibrated.scores_, normal.scores_)
    assert (normal.pvalues_ < 0.001).mean() > 0.004
    assert (calibrated.pvalues_ < 0.001).mean() < 0.002
    assert 0.02 < (calibrated.pvalues_ < 0.05).mean() < 0.057


def test_calibrated_mixture_lists_no_outliers():
    X, y = awkward("heavy", (12, 12), 1000)
    X[12:, :5] += 30
    normal = LikelihoodRatioSelector("mixture", "normal").fit(X, y)
    assert normal.significant_[5:].sum() > 10
    assert_array_equal(LikelihoodRatioSelector("mixture").fit(X, y).get_support(True), range(5))


@pytest.mark.parametrize(("n", "shift", "spread"), [(3, 30, 1), (5, 8, 1), (50, 0, 3)])
def test_calibrated_null_finds_shifts_and_changes_of_variance(n, shift, spread):
    X, y = noise((n, n), 1000)
    X[n:, :30] = X[n:, :30] * spread + shift
    found = LikelihoodRatioSelector().fit(X, y).significant_
    assert found[:30].sum() >= 27
    assert found[30:].sum() <= 4


def test_one_clear_marker_is_not_limited_by_the_number_of_shuffles():
    X, y = noise((4, 4), 20)
    X[4:, 0] += 30
    assert LikelihoodRatioSelector(alpha=0.001).fit(X, y).get_support(True).tolist() == [0]


@settings(max_examples=5)
@given(seed=seeds)
def test_pvalues_ignore_names_orders_threads_and_untestable_features(seed):
    X, y = awkward("missing", (5, 6, 6), 300, seed)
    rng = np.random.default_rng(seed)
    rows, columns = rng.permutation(len(y)), rng.permutation(300)
    lone = np.where(y == 0, 5 * X[:, 0], np.nan)
    moved = np.column_stack([X[:, columns], lone])[rows]
    renamed = np.array(["z", "a", "m"])[y[rows]]
    other = LikelihoodRatioSelector(k=1, reference="m", n_jobs=2).fit(moved, renamed)
    plain = LikelihoodRatioSelector(k=1).fit(X, y)
    assert_allclose(other.pvalues_[:-1], plain.pvalues_[columns], rtol=0.01)
