from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.stats import CensoredData, ecdf
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from skprot import RegressionPanelCV, evaluate_markers, plot
from skprot.evaluation import evaluate_predictions

RNG = np.random.default_rng(0)
RISK = np.linspace(-1, 1, 60)
Y = pd.DataFrame({"time": RNG.integers(1, 20, 60), "event": RNG.random(60) < 0.6})


def prognosis(n_runs=1):
    rows = np.repeat(np.arange(60), n_runs)
    y, survival = Y.iloc[rows].reset_index(drop=True), (1 - RISK[rows]) / 2
    return evaluate_predictions(y, RISK[rows], groups=rows, horizon=8, survival=survival)


def scipys_curve(y):
    return ecdf(CensoredData.right_censored(y["time"], ~y["event"])).sf


def test_risk_groups_count_each_subject_once():
    ax = plot.plot_risk_groups(prognosis(n_runs=3), ax=Figure().subplots())
    written = [text.get_text() for text in ax.texts]
    for place, name in enumerate(["low", "middle", "high"]):
        own = Y[20 * place : 20 * place + 20]
        times, shares = ax.lines[2 * place].get_data()
        assert_allclose(shares, scipys_curve(own).evaluate(times))
        assert list(ax.lines[2 * place + 1].get_xdata()) == list(own["time"][~own["event"]])
        at_risk = [str((own["time"] >= tick).sum()) for tick in ax.get_xticks()]
        assert written[written.index(name) + 1 :][: len(at_risk)] == at_risk


def test_probabilities_are_set_against_kaplan_meier():
    ax = plot.plot_predictions(prognosis(), n_bins=2, ax=Figure().subplots())
    predicted, observed = ax.containers[0].lines[0].get_data()
    assert_allclose(predicted.astype(float), (1 - RISK.reshape(2, 30).mean(axis=1)[::-1]) / 2)
    expected = [scipys_curve(half).evaluate(8) for half in (Y[30:], Y[:30])]
    assert_allclose(observed.astype(float), expected)


def test_a_bin_that_does_not_reach_the_horizon_is_left_out():
    y = Y.assign(time=np.where(RISK > 0, 2, Y["time"]))
    result = evaluate_predictions(y, RISK, horizon=8, survival=(1 - RISK) / 2)
    ax = plot.plot_predictions(result, n_bins=2, ax=Figure().subplots())
    assert len(ax.containers[0].lines[0].get_xdata()) == 1


def test_a_quantity_has_a_point_for_each_sample():
    X = np.column_stack([RISK, Y["time"]])
    model = make_pipeline(SelectKBest(f_regression, k=1), Ridge())
    result = evaluate_markers(model, X, np.exp(RISK), cv=2, n_repeats=2)
    drawn = plot.plot_predictions(result, ax=Figure().subplots()).collections[0].get_offsets()
    expected = result.predictions.groupby("sample", sort=False)[["predicted", "true"]].mean()
    assert_allclose(drawn, expected)
    assert len(drawn) == 60
    assert len(plot.plot_selection_frequency(result, ax=Figure().subplots()).patches) == 1
    panel = RegressionPanelCV(sizes=[1], cv=2).fit(X, RISK + Y["event"])
    assert plot.plot_panel_sizes(panel, ax=Figure().subplots()).get_ylabel() == "R²"


def test_plots_of_another_outcome_are_refused():
    result, classes = prognosis(), evaluate_predictions([0, 1], np.eye(2), [0, 1])
    risks_only = replace(result, predictions=result.predictions.drop(columns="survival"))
    for draw, evaluation, message in [
        (plot.plot_roc, result, "plot_roc is for classes"),
        (plot.plot_calibration, result, "plot_predictions or plot_risk_groups"),
        (plot.plot_risk_groups, evaluate_predictions(RISK, RISK), "of survival"),
        (plot.plot_predictions, classes, "plot_calibration"),
        (plot.plot_predictions, risks_only, "no probabilities"),
    ]:
        with pytest.raises(ValueError, match=message):
            draw(evaluation)
