"""A plot that is given the wrong thing says what to give it."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skprot
from skprot import plot
from skprot.datasets import make_study
from skprot.io import Study

X, Y, _ = make_study(10, 80, effect=2, random_state=0)


def draw(function, *args, **options):
    return function(*args, ax=Figure().subplots(), **options)


@pytest.fixture(scope="module")
def findings():
    study = Study.from_frames(X, Y.to_frame(), target=Y.name)
    return skprot.discover(study, repeats=0, panel_size=2)


def test_a_selector_without_pvalues_is_told_what_to_use(findings):
    for model in (findings.selector, findings.model):
        with pytest.raises(ValueError, match=r"plot_volcano or plot_ranked_scores.*ModeratedT"):
            draw(plot.plot_pvalues, model)
    with pytest.raises(ValueError, match="only with k=None"):
        draw(plot.plot_pvalues, skprot.BinDASelector(k=3).fit(X, Y))
    with pytest.raises(ValueError, match=r"got BayesDiffSelector\. This selector gives posterior"):
        draw(plot.plot_pvalues, skprot.BayesDiffSelector(fdr="posterior").fit(X, Y))


def test_numbers_that_are_not_pvalues_are_refused():
    with pytest.raises(ValueError, match=r"between 0 and 1; got 2\.5\."):
        draw(plot.plot_pvalues, [0, 1, np.nan, 2.5])
    with pytest.raises(ValueError, match="got NoneType"):
        draw(plot.plot_pvalues, None)


def test_a_pvalue_that_exceeds_one_by_rounding_is_counted():
    assert draw(plot.plot_pvalues, [0.1, 1 + 1e-9]).patches[-1].get_height() == 1


@pytest.mark.parametrize("function", [plot.plot_pvalues, plot.plot_volcano])
def test_an_unfitted_model_is_told_to_fit(function):
    selector = skprot.ModeratedTSelector()
    for model in (selector, make_pipeline(skprot.MedianNormalizer(), selector)):
        with pytest.raises(ValueError, match="Call its fit first"):
            draw(function, model)


@pytest.mark.parametrize(
    ("function", "part"),
    [
        (plot.plot_volcano, "selector"),
        (plot.plot_pvalues, "selector"),
        (plot.plot_panel_sizes, "panel"),
        (plot.plot_roc, "evaluation"),
        (plot.plot_calibration, "evaluation"),
        (plot.plot_confusion, "evaluation"),
        (plot.plot_decision_curve, "evaluation"),
        (plot.plot_predictions, "evaluation"),
        (plot.plot_risk_groups, "evaluation"),
        (plot.plot_selection_frequency, "evaluation"),
        (plot.plot_mean_spectra, "spectra"),
        (plot.plot_drift, "spectra"),
    ],
)
def test_whole_findings_are_told_which_part_to_pass(function, part, findings):
    with pytest.raises(ValueError, match=rf"got Findings\..* pass findings\.{part}\."):
        draw(function, findings)


def test_a_part_that_discover_did_not_make_is_explained(findings):
    with pytest.raises(ValueError, match=r"findings\.evaluation, discover made none"):
        draw(plot.plot_roc, findings.evaluation)


def test_other_arguments_of_the_wrong_kind_are_named(findings):
    with pytest.raises(ValueError, match="DetectionCurveSelector as its second argument"):
        draw(plot.plot_missingness, X, Y)
    with pytest.raises(ValueError, match="names must be a dict or Series"):
        draw(plot.plot_volcano, findings.selector, names=list(X.columns))


def test_scores_need_no_fold_changes():
    selector = skprot.BinDASelector(k=3, scale="other").fit(X, Y)
    drawn = draw(plot.plot_ranked_scores, selector).collections[1].get_offsets()
    assert_allclose(drawn[:, 1], selector.summary()["score"].head(3))
    with pytest.raises(ValueError, match="Use plot_ranked_scores"):
        draw(plot.plot_volcano, selector)


def test_one_name_is_not_read_as_its_letters():
    heatmap = draw(plot.plot_heatmap, X, Y, "P0001")
    assert [text.get_text() for text in heatmap.get_yticklabels()] == ["P0001"]
    pca = draw(plot.plot_pca, X, Y, annotate="sample001")
    assert [text.get_text() for text in pca.texts] == ["sample001"]
