import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.calibration import calibration_curve
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.pipeline import make_pipeline

import skprot
from skprot import plot
from skprot.datasets import make_feature_table, make_spectra, make_study
from skprot.experiment import compare_groups, power
from tests.helpers import table


def arguments(n_per_class):
    """What to call each plot with."""
    X, y, _ = make_study(n_per_class, 400, effect=2, loading_sd=0.2, random_state=0)
    y = y.replace({"control": "_$a^$"})
    curve = skprot.DetectionCurveSelector().fit(X, y)
    model = make_pipeline(
        skprot.ModeratedTSelector(k=5), skprot.MahalanobisClassifier(covariance="pooled")
    )
    evaluation = skprot.evaluate_markers(model, X, y, n_repeats=1)
    spectra = make_spectra(n_per_class, 1000, n_peaks=10, effect=2, random_state=0)
    field = make_pipeline(
        skprot.GaussianSmoother(), skprot.RandomFieldTTestSelector(min_features=1)
    )
    features, _ = make_feature_table(n_per_class, 3, labelled=True, missing=0.1, random_state=0)
    peaks = compare_groups(features, return_residuals=True)[1]
    chosen = curve.summary().query("selected")
    return {
        "plot_volcano": (curve,),
        "plot_ranked_scores": (curve,),
        "plot_pvalues": (model.fit(X, y),),
        "plot_statgram": (field.set_output(transform="pandas").fit(spectra.X, spectra.y),),
        "plot_binda_scores": (skprot.BinDASelector().fit(X, y),),
        "plot_marker": (X, y, X[chosen.index].count().idxmin()),
        "plot_heatmap": (X, y, chosen.index),
        "plot_missingness": (X, curve),
        "plot_sample_distributions": (X, y),
        "plot_pca": (X, y),
        "plot_calibration": (evaluation,),
        "plot_roc": (evaluation,),
        "plot_panel_sizes": (skprot.MarkerPanelCV(random_state=0).fit(X, y),),
        "plot_selection_frequency": (evaluation,),
        "plot_power": (0.25,),
        "plot_feature_profiles": (peaks, "P0001"),
        "plot_residuals": (peaks, "P0001"),
    }


def new_axes():
    return Figure(layout="constrained").subplots()


@pytest.mark.parametrize("n_per_class", [3, 100])
def test_every_plot_draws_on_the_axes_it_is_given(n_per_class, tmp_path):
    calls = arguments(n_per_class)
    assert set(calls) == set(plot.__all__)
    for name, given in calls.items():
        ax = new_axes()
        assert getattr(plot, name)(*given, ax=ax) is ax
        assert ax.has_data()
        ax.figure.savefig(tmp_path / "plot.png", dpi=40)


def test_the_volcano_shows_the_selection():
    selector = skprot.ModeratedTSelector().fit(*table())
    chosen = selector.summary().query("selected")
    drawn = plot.plot_volcano(selector, ax=new_axes()).collections[1].get_offsets()
    assert_allclose(drawn, np.column_stack([chosen.log2fc, -np.log10(chosen.pvalue)]))


def test_a_marker_shows_its_missing_values():
    X, y = table(missing=0)
    X.loc[["s0", "s1", "s2"], "P0"] = np.nan
    ax = plot.plot_marker(X, y, "P0", names={"P0": "ALB"}, ax=new_axes())
    assert [text.get_text() for text in ax.texts] == ["3 missing"]
    assert ax.get_title() == "ALB"
    with pytest.raises(ValueError, match="'P99'"):
        plot.plot_marker(X, y, "P99", ax=new_axes())


def test_the_calibration_curve_is_scikit_learns():
    X, y = table((30, 30), shift=0.6, missing=0)
    result = skprot.evaluate_markers(LogisticRegression(), X - X.mean(), y, n_repeats=2)
    drawn = plot.plot_calibration(result, ax=new_axes()).containers[0].lines[0].get_data()
    share, mean = calibration_curve(result.predictions.true == "b", result.predictions.score_b)
    assert_allclose(np.array(drawn, dtype=float), [mean, share])
    with pytest.raises(ValueError, match="CalibratedClassifierCV"):
        plot.plot_calibration(skprot.evaluate_markers(RidgeClassifier(), X, y, cv=2))


def test_power_curves_are_the_planners():
    sizes, drawn = plot.plot_power(0.25, [2], ax=new_axes(), null_ratio=9).lines[0].get_data()
    assert_allclose(drawn, [power(int(n), 2, 0.25, null_ratio=9) for n in sizes])
