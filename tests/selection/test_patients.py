import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import mannwhitneyu, norm

from benchmarks.accuracy import rank_test, replication
from benchmarks.stability import changes, whole_cohorts
from skprot import DetectionCurveSelector


def test_markers_hold_in_other_patients(real_data):
    means = replication(DetectionCurveSelector()).mean()
    assert means["found"] >= 0.105
    assert means["false"] <= 0.075
    assert means["top"] >= 0.735


def test_the_judge_is_wilcoxons_test_with_missing_values_lowest():
    rng = np.random.default_rng(0)
    y = np.arange(25) >= 10
    X = rng.normal(size=(25, 30)) + np.outer(y, rng.normal(size=30))
    X[X < -0.5] = np.nan
    filled = np.nan_to_num(X, nan=-9)
    expected = mannwhitneyu(
        filled[y], filled[~y], use_continuity=False, alternative="greater", method="asymptotic"
    )
    assert_allclose(norm.sf(rank_test(X, y)), expected.pvalue)
    assert rank_test(np.full((25, 1), np.nan), y) == 0


def test_one_strong_protein_leaves_the_others_list_alone(real_data):
    cohorts = whole_cohorts()
    assert len(cohorts) == 9
    for X, y in cohorts:
        moved = changes(DetectionCurveSelector(), X, y)
        assert max(moved["added"], moved["removed"]) <= max(0.1 * moved["listed"], 2)
