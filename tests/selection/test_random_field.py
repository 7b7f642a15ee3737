import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from benchmarks.error_rates import MISSING, smooth_noise
from skprot import RandomFieldTTestSelector
from tests.helpers import allow_empty_selection, table

pytestmark = allow_empty_selection


def test_statistic_is_welchs_t():
    X, y = table((7, 11))
    expected = stats.ttest_ind(X[y == "b"], X[y == "a"], equal_var=False, nan_policy="omit")
    assert_allclose(RandomFieldTTestSelector().fit(X, y).statistic_, expected.statistic)


@pytest.mark.parametrize("field", ["t", "z"])
def test_threshold_solves_the_formula(field):
    X, y, _ = smooth_noise(10, 0, MISSING["none"], 0)
    selector = RandomFieldTTestSelector(fwhm=11, field=field).fit(X, y)
    t, v, resels = selector.threshold_, selector.df_, 1000 * np.sqrt(np.log(2)) / (np.pi * 11)
    if field == "t":
        assert v == pytest.approx(18, rel=0.01)
        one_side = stats.t.sf(t, v) + resels * (1 + t**2 / v) ** (-(v - 1) / 2)
    else:
        one_side = stats.norm.sf(t) + resels * np.exp(-(t**2) / 2)
    assert one_side == pytest.approx(0.025, rel=1e-6)


@pytest.mark.parametrize(("n", "fwhm"), [(3, 11), (20, 5), (20, 30)])
def test_smoothness_is_estimated(n, fwhm):
    X, y, _ = smooth_noise(n, 0.03, MISSING["none"], 0, n_points=20_000, fwhm=fwhm)
    assert RandomFieldTTestSelector().fit(X, y).fwhm_ == pytest.approx(fwhm, rel=0.05)


def test_unordered_columns_get_bonferroni():
    selector = RandomFieldTTestSelector().fit(*table(n_features=500, missing=0))
    assert selector.threshold_ == pytest.approx(stats.t.isf(0.025 / 500, selector.df_))


def test_regions_are_the_selection():
    X, y, _ = smooth_noise(15, 0.03, MISSING["none"], 0)
    X[y == 1, 990:] -= 4
    selector = RandomFieldTTestSelector().fit(X, y)
    assert selector.regions_.tolist() == [[0, 30], [990, 1000]]
    assert_array_equal(selector.get_support(), np.abs(selector.statistic_) > selector.threshold_)
    assert_array_equal(selector.get_support(), selector.qvalues_ < 0.05)


@pytest.mark.parametrize("small_class_sd", [1, 3])
def test_error_holds_with_unequal_classes(small_class_sd):
    errors = []
    for seed in range(200):
        X, _, _ = smooth_noise(8, 0, MISSING["none"], seed)
        X[:4] *= small_class_sd
        errors.append(RandomFieldTTestSelector().fit(X, np.arange(16) < 4).get_support().any())
    assert np.mean(errors) <= 0.075


def test_error_holds_over_all_pairs_of_four_classes():
    studies = (smooth_noise(12, 0, MISSING["none"], seed)[0] for seed in range(200))
    y = np.arange(24) % 4
    assert np.mean([RandomFieldTTestSelector().fit(X, y).support_.any() for X in studies]) <= 0.075


def test_the_statistic_is_measured_from_the_reference():
    X, y = table((7, 8, 9), missing=0)
    expected = [stats.ttest_ind(X[y == c], X[y == "b"], equal_var=False).statistic for c in "ac"]
    assert_allclose(RandomFieldTTestSelector(reference="b").fit(X, y).statistic_, expected)
