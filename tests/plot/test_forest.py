"""The plots of a CoxSelector."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skprot import CoxSelector, plot
from skprot.datasets import make_survival_study
from tests.helpers import allow_empty_selection


@pytest.fixture(scope="module")
def model():
    X, y, _ = make_survival_study(80, 60, effect=0.8, missing=0.05, random_state=0)
    return make_pipeline(CoxSelector()).fit(X, y)


def test_the_forest_shows_the_best_intervals(model):
    best = model[0].summary().head(8)
    ax = plot.plot_forest(model, top=8, names={best.index[0]: "TP53"}, ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_yticklabels()] == ["TP53", *best.index[1:]]
    bars = np.array([bar for lines in ax.collections[::2] for bar in lines.get_segments()])
    assert_allclose(bars[:, :, 0], best[["hazard_ratio_low", "hazard_ratio_high"]])
    assert_allclose(ax.collections[1].get_offsets()[:, 0], best.hazard_ratio[best.significant])


@allow_empty_selection
def test_a_forest_of_nothing_is_empty():
    X, y, _ = make_survival_study(20, 3, missing=0, random_state=0)
    assert not plot.plot_forest(
        CoxSelector().fit(X * 0 + 20, y), ax=Figure().subplots()
    ).collections


def test_the_other_plots_of_evidence_take_it(model):
    chosen = model[0].summary().query("selected")
    volcano = plot.plot_volcano(model, ax=Figure().subplots())
    expected = np.column_stack([np.log2(chosen.hazard_ratio), -np.log10(chosen.pvalue)])
    assert_allclose(volcano.collections[1].get_offsets(), expected)
    assert "hazard ratio" in volcano.get_xlabel()
    ranked = plot.plot_ranked_scores(model, ax=Figure().subplots())
    assert_allclose(ranked.collections[1].get_offsets()[:, 1], chosen.score)
    bars = plot.plot_pvalues(model, ax=Figure().subplots()).patches
    assert sum(bar.get_height() for bar in bars) == np.isfinite(model[0].pvalues_).sum()
