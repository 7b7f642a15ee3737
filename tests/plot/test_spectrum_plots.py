import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from skprot import plot
from skprot.evaluation import SpectrumChecks
from skprot.plot._thinning import thin

MZ = np.linspace(100, 10_000, 9901)


def peak(at):
    return np.exp(-(((MZ - at) / 4) ** 2))


def checks_of(*spectra):
    means = pd.DataFrame(spectra, [f"c{place}" for place in range(len(spectra))], MZ)
    return SpectrumChecks(means, means / 10, pd.DataFrame(), 7.0, [])


@given(st.integers(0, 2**16), st.integers(2, 2000))
def test_a_thinned_line_keeps_the_extremes_of_every_column(seed, length):
    rng = np.random.default_rng(seed)
    x, y = np.cumsum(rng.uniform(0.1, 2, length)), rng.normal(size=length)
    y[rng.random(length) < 0.1] = np.nan
    kept_x, kept_y = thin(x, y, 20)
    assert len(kept_x) <= 40
    assert (np.diff(kept_x) > 0).all()
    borders = np.linspace(x[0], x[-1], 21)[1:-1]
    whole, thinned = (
        pd.Series(heights).groupby(np.digitize(places, borders)).agg(["min", "max"])
        for places, heights in ((x, y), (kept_x, kept_y))
    )
    pd.testing.assert_frame_equal(thinned, whole)


def test_matrix_noise_does_not_flatten_the_peaks():
    checks = checks_of(1e4 * peak(300) + peak(5000), peak(5000) / 4)
    ax = plot.plot_mean_spectra(checks, ["5000.0", 5001, 20_000], ax=Figure().subplots())
    first, second = (
        np.ptp(line.get_ydata()[line.get_xdata() > 1000]) for line in ax.get_lines()[:2]
    )
    assert first > 0.7
    assert second == pytest.approx(first / 2)
    assert [text.get_text() for text in ax.texts] == ["5000.0"]


def test_a_close_up_of_many_classes_names_the_extremes():
    checks = checks_of(*(height * peak(5000) for height in (3, 1, 6, 2, 5, 4)))
    region = pd.Series({"mz_low": 4990, "mz_high": 5010, "mz": 5000, "issue": ""})
    ax = plot.plot_peak(checks, region, ax=Figure().subplots())
    assert ax.get_legend_handles_labels()[1] == ["c2", "c4", "c1"]
    assert ax.get_title() == "m/z 4990.0–5010.0"
    assert ax.get_xlim() == pytest.approx((4962, 5038))


def test_what_is_not_on_the_axis_is_refused():
    checks = checks_of(peak(5000))
    with pytest.raises(ValueError, match="outside the spectra"):
        plot.plot_peak(checks, 20_000)
    with pytest.raises(ValueError, match="'ALB' as an m/z"):
        plot.plot_mean_spectra(checks, ["ALB"])
    with pytest.raises(ValueError, match="fewer than two points"):
        plot.plot_mean_spectra(checks, mz_range=(0, 50))
