import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.calibration import calibration_curve
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.pipeline import make_pipeline

import skprot
from skprot import plot
from skprot.datasets import make_feature_table, make_spectra, make_study
from skprot.evaluation import check_spectra, evaluate_predictions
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
    checks = check_spectra(spectra.X, field[:1].fit(spectra.X), spectra.y)
    features, _ = make_feature_table(n_per_class, 3, labelled=True, missing=0.1, random_state=0)
    peaks = compare_groups(features, return_residuals=True)[1]
    chosen = curve.summary().query("selected")
    times = np.arange(len(X))
    quantity = evaluate_predictions(times, times % 5)
    prognosis = evaluate_predictions(pd.DataFrame({"time": times, "event": times % 2}), times % 5)
    return {
        "plot_volcano": (curve,),
        "plot_ranked_scores": (curve,),
        "plot_forest": (
            skprot.CoxSelector(k=3).fit(X, pd.DataFrame({"time": times, "event": True}, X.index)),
        ),
        "plot_pvalues": (model.fit(X, y),),
        "plot_statgram": (field.set_output(transform="pandas").fit(spectra.X, spectra.y),),
        "plot_mean_spectra": (checks, spectra.peaks.mz),
        "plot_peak": (checks, spectra.peaks.mz[0]),
        "plot_drift": (checks,),
        "plot_binda_scores": (skprot.BinDASelector().fit(X, y),),
        "plot_marker": (X, y, X[chosen.index].count().idxmin()),
        "plot_slope": (X, np.arange(len(X)), X[chosen.index].count().idxmin()),
        "plot_interaction": (X, y, chosen.index[0], np.resize(["_$a^$", "b"], len(X))),
        "plot_heatmap": (X, y, chosen.index),
        "plot_missingness": (X, curve),
        "plot_sample_distributions": (X, y),
        "plot_pca": (X, y),
        "plot_calibration": (evaluation,),
        "plot_confusion": (evaluation,),
        "plot_decision_curve": (evaluation,),
        "plot_roc": (evaluation,),
        "plot_predictions": (quantity,),
        "plot_risk_groups": (prognosis,),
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


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("P10636-2;P10636-6", "P10636-2;…"),
        ("HBA1;HBA2", "HBA1;HBA2"),
        ("HBA1;HBA2;HBB;HBD", "HBA1;HBA2;…"),
        ("A0A075B6P5-12;P01615", "A0A075B6P5-12;…"),
        ("P10636-2;P10636-6_S202", "P10636-2;…_S202"),
        ("P10636_S202;P27816_S99", "P10636_S202;…"),
        ("sp|P10636|TAU_HUMAN;sp|P27816|MAP4_HUMAN", "sp|P106…_HUMAN;…"),
    ],
)
def test_a_long_protein_group_is_named_by_its_first_members(name, shown):
    X, y = table()
    best = skprot.ModeratedTSelector().fit(X, y).summary().index[0]
    selector = skprot.ModeratedTSelector().fit(X.rename(columns={best: name}), y)
    assert plot.plot_volcano(selector, n_labels=1, ax=new_axes()).texts[0].get_text() == shown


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


def test_a_peptide_is_named_with_its_charge():
    features, _ = make_feature_table(3, 3, random_state=0)
    peaks = compare_groups(features, normalization=None, return_residuals=True)[1]
    ax = plot.plot_feature_profiles(peaks, "P0001", ax=new_axes())
    assert ax.get_legend_handles_labels()[1][0] == "peptide0 2+"


def test_lines_are_the_slopes_and_the_means():
    X, factor = np.random.default_rng(0).normal(20, 1, (12, 1)), np.resize(["u", "v"], 12)
    X[0], dose = np.nan, np.arange(12.0)
    ax = plot.plot_slope(X, dose, "x0", interaction=factor, ax=Figure().subplots())
    for line, rows in zip(ax.lines, (slice(2, None, 2), slice(1, None, 2)), strict=True):
        assert_allclose(np.polyfit(*line.get_data(), 1), np.polyfit(dose[rows], X[rows, 0], 1))
    ax = plot.plot_interaction(X, dose > 5, "x0", factor, ax=Figure().subplots())
    means = np.nanmean(X.reshape(2, 3, 2), axis=1).T
    assert_allclose([line.get_ydata() for line in ax.lines], means)


@pytest.mark.parametrize("kind", [skprot.ModeratedTSelector, skprot.DetectionCurveSelector])
@pytest.mark.parametrize("is_slope", [False, True])
def test_plots_of_a_selector_show_what_it_tested_or_refuse(kind, is_slope):
    X, y, _ = make_study(8, 200, effect=3, random_state=0)
    y, factor = (np.linspace(0, 1, 16), None) if is_slope else (y, np.resize(["u", "v"], 16))
    selector = kind(k=5).fit(X, y, interaction=factor)
    ax = plot.plot_volcano(selector, ax=Figure().subplots())
    tested = selector.summary().query("selected").log2fc.dropna()
    assert_allclose(ax.collections[1].get_offsets()[:, 0], tested)
    assert ("per unit" if is_slope else "at v less that at u") in ax.get_xlabel()
    assert plot.plot_ranked_scores(selector, ax=Figure().subplots()).collections
    for other in (plot.plot_statgram, plot.plot_binda_scores, plot.plot_selection_frequency):
        with pytest.raises(ValueError, match="This plot needs"):
            other(selector, ax=Figure().subplots())


def test_a_continuous_outcome_orders_and_colours_the_samples():
    X, age = np.array([[3.0, 1], [1, 5], [4, 2], [2, 2]]), np.array([60, 20, 70, 40])
    ax = plot.plot_heatmap(X, age, ["x0"], outcome="continuous", ax=Figure().subplots())
    assert (np.diff(ax.images[0].get_array()) > 0).all()
    ax = plot.plot_pca(X, age + 0.5, ax=Figure().subplots())
    assert_allclose(ax.collections[0].get_array(), age + 0.5)
    with pytest.raises(ValueError, match="plot_slope"):
        plot.plot_marker(X, age + 0.5, "x0", ax=Figure().subplots())
