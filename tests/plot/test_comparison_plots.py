"""Plots of a selector with chosen comparisons."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from benchmarks.comparisons import simulate
from skprot import DetectionCurveSelector, ModeratedTSelector, plot

X, Y, *_ = simulate("each", 5, 0, n_features=200)


def draw(function, *arguments, **options):
    return function(*arguments, ax=Figure().subplots(), **options)


@pytest.mark.parametrize("selector", [ModeratedTSelector, DetectionCurveSelector])
def test_a_comparison_is_drawn_with_its_own_hits(selector):
    fitted = selector(comparisons=[("A", "B"), ("C", "D")]).fit(X, Y)
    table = fitted.summary()
    hits = table.loc[table["significant_D_vs_C"], "log2fc_D_vs_C"]
    assert 0 < len(hits) < table["selected"].sum()
    ax = draw(plot.plot_volcano, fitted, comparison="D_vs_C")
    assert_allclose(np.sort(ax.collections[1].get_offsets()[:, 0]), np.sort(hits))
    assert ax.get_xlabel() == "log2 fold change, D_vs_C"
    ax = draw(plot.plot_ranked_scores, fitted, comparison="D_vs_C")
    assert len(ax.collections[1].get_offsets()) == len(hits)
    ax = draw(plot.plot_volcano, fitted)
    assert len(ax.collections[1].get_offsets()) == table["selected"].sum()
    assert ax.get_xlabel() == "largest log2 fold change of 2 comparisons"


def test_a_comparison_has_its_own_histogram_and_must_have_been_tested():
    fitted = ModeratedTSelector(comparisons="reference").fit(X, Y)
    counts = np.histogram(fitted.summary()["pvalue_C_vs_A"].dropna(), 20, (0, 1))[0]
    ax = draw(plot.plot_pvalues, fitted, comparison="C_vs_A")
    assert [bar.get_height() for bar in ax.patches] == counts.tolist()
    with pytest.raises(ValueError, match="Choose from 'B_vs_A'"):
        draw(plot.plot_volcano, fitted, comparison="A_vs_B")
    with pytest.raises(ValueError, match="fitted with comparisons"):
        draw(plot.plot_volcano, ModeratedTSelector().fit(X, Y), comparison="B_vs_A")
