import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom, binomtest, t

from benchmarks.coverage import CASES, coverage, summary
from skprot.evaluation import evaluate_predictions
from skprot.plot._performance import calibration_bins
from skprot.stats import placement_size, wilson_interval


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("Folds", "unequal runs"),
        ("Folds", "54 + 6, half of cases differ"),
        ("Stratified splitters", "10 stratified folds, timid model"),
        ("Batches left out", "3 batches"),
        ("A fixed model", "overconfident model"),
        ("A fixed model", "unequal runs, 3 batches"),
    ],
)
def test_intervals_cover(kind, name):
    n_studies = 40
    table = coverage(CASES[kind][name], n_studies)
    assert np.average(table["coverage"], weights=table["n_studies"]) >= 0.92
    # So few studies show only a gross fault in any one interval.
    assert summary(table)["coverage"].min() >= binom.ppf(0.005, n_studies, 0.95) / n_studies
    assert table.loc["accuracy", "width"] < 0.75


@pytest.mark.parametrize("n", [1, 3, 4, 6, 10, 20, 60, 300])
def test_a_share_is_covered_wherever_it_lies(n):
    hits, truth = np.arange(n + 1)[:, None], np.linspace(0.001, 0.999, 999)
    low, high = wilson_interval(hits / n, n)
    covered = (binom.pmf(hits, n, truth) * ((low <= truth) & (truth <= high))).sum(axis=0)
    assert covered.min() >= 0.92


def test_a_few_subjects_with_many_runs_count_as_few():
    # 16 runs, whose subjects' squared counts add up to 32, are worth 16² / 32 = 8.
    groups = np.repeat(np.arange(10), [3, 3, 2, 2] + [1] * 6)
    y, p = np.isin(groups, [0, 2, 4, 5, 6]).astype(int), np.tile([0.3, 0.7], (16, 1))
    result = evaluate_predictions(y, p, [0, 1], groups)
    wilson, exact = (
        binomtest(4, 8).proportion_ci(method="wilson"),
        binomtest(4, 8).proportion_ci(0.92),
    )
    expected = 0.5, min(wilson.low, exact.low), max(wilson.high, exact.high)
    assert_allclose(result.metrics.loc["accuracy"], expected, atol=1e-4)
    assert_allclose(result.metrics.loc["ppv"], expected, atol=1e-4)
    assert_allclose(calibration_bins(result, 1, 5), [[0.7, *expected]], atol=1e-4)


def test_the_size_of_an_auroc_follows_delongs_variance():
    rng = np.random.default_rng(0)
    wins = rng.normal(1, 3, (12, 1)) > rng.normal(size=30)
    variance = sum(
        places.var(ddof=1) / len(places) * (t.ppf(0.975, len(places) - 1) / 1.96) ** 2
        for places in (wins.mean(axis=1), wins.mean(axis=0))
    )
    is_case = np.arange(42) < 12
    concordant = np.r_[wins.sum(axis=1), wins.sum(axis=0)]
    size = placement_size(concordant, np.where(is_case, 30, 12), is_case, np.arange(42))
    assert size == pytest.approx(wins.mean() * (1 - wins.mean()) / variance)
