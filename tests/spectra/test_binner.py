import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import make_interp_spline

from skprot import SpectrumBinner
from skprot._core.absent import marked_cells
from skprot.exceptions import AbsentFeatureWarning
from tests.helpers import seeds
from tests.spectra.test_learned_windows import RESOLUTION, simulate


@settings(max_examples=20)
@given(seed=seeds)
def test_a_bin_is_the_mean_of_the_lines_between_the_points(seed):
    rng = np.random.default_rng(seed)
    mz, heights = 100 + rng.uniform(0.1, 2, 30).cumsum(), rng.normal(size=30)
    binner = SpectrumBinner(rng.uniform(0.3, 5), mz_range=(mz[0], mz[-1]), mz=mz).fit([heights])
    areas = make_interp_spline(mz, heights, k=1).antiderivative()(binner.edges_)
    assert_allclose(binner.transform([heights])[0], np.diff(areas) / np.diff(binner.edges_), 1e-6)


def test_bins_in_da_and_ppm():
    X = simulate(1)[0]
    fixed = SpectrumBinner(3, mz_range=(2000, 20000)).fit(X)
    assert_array_equal(fixed.edges_, np.arange(2000, 20001, 3))
    assert fixed.get_feature_names_out()[0] == "2001.5000"
    whole, part = (SpectrumBinner(500, unit="ppm").fit(x).edges_ for x in (X, X.iloc[:, 77:]))
    assert_allclose(whole[1:] / whole[:-1], 1.0005)
    assert_allclose(part, whole[-len(part) :])


def test_learned_bins_follow_the_peaks_but_are_no_finer_than_the_points():
    fine, coarse = simulate(1, 8000)[0], simulate(2, 2000)[0]
    binner = SpectrumBinner().fit(fine)
    assert_allclose(np.diff(binner.edges_), binner.centres_ / RESOLUTION / 4, rtol=0.12)
    assert np.diff(SpectrumBinner().fit(coarse).edges_).min() == pytest.approx(4, rel=0.01)


def test_another_instrument_gets_the_same_columns():
    ours, theirs = (simulate(1, n_points, noise=0)[0] for n_points in (7000, 11111))
    binner = SpectrumBinner().fit(ours)
    expected = binner.transform(ours)
    assert_allclose(binner.transform(theirs), expected, atol=0.03 * expected.max())
    assert_array_equal(binner.mz_, ours.columns)


def test_a_range_that_was_not_measured_is_marked_and_named():
    X = simulate(3)[0]
    binner = SpectrumBinner(10).fit(X)
    part = X.loc[:, 3000:8000].copy()
    part.loc["s2", 5000:6000] = np.nan
    message = "'s2' was not.* and 5005 to 5995 and .*'s0', 's1' were.*2005 to 2995 and 8005 to 9995"
    with pytest.warns(AbsentFeatureWarning, match=message):
        binned = binner.transform(part)
    assert marked_cells(binned).sum(axis=1).tolist() == [300, 300, 400]
    assert_allclose(binned[:2, 101:599], binner.transform(X)[:2, 101:599])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": 0}, "'auto' or a number"),
        ({"width": 1e-6}, "bins. Choose a wider"),
        ({"unit": "Th"}, "unit must be"),
        ({"mz_range": 5}, "a pair"),
        ({"mz_range": (9, 3)}, "end of mz_range"),
        ({"mz_range": (3, 9)}, "spectra run from 2000 to 3000"),
        ({"width": 9, "unit": "ppm", "mz_range": (0, 2500)}, "cannot start at m/z 0"),
    ],
)
def test_bad_parameters(options, message):
    with pytest.raises(ValueError, match=message):
        SpectrumBinner(**options).fit(pd.DataFrame([[1.0, 2.0]], columns=[2000.0, 3000.0]))


def test_bad_axes():
    X = simulate(1)[0]
    with pytest.raises(ValueError, match="need the m/z axis"):
        SpectrumBinner(3).fit(X.to_numpy())
    binner = SpectrumBinner(3).fit(X)
    with pytest.raises(ValueError, match="must rise"):
        binner.transform(X.iloc[:, ::-1])
    with pytest.raises(ValueError, match="from m/z 2 to 10, and the bins"):
        binner.transform(X.set_axis(X.columns / 1000, axis=1))
