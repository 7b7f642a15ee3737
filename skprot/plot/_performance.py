"""Plots of cross-validation and of planning."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.metrics import roc_curve

from skprot._core.extras import require
from skprot._core.parameters import check_integer
from skprot.evaluation import (
    MarkerEvaluation,
    OutcomeEvaluation,
    RegressionPanelCV,
    SurvivalPanelCV,
)
from skprot.experiment import power
from skprot.plot._style import (
    ACCENT,
    COLOURS,
    MARKERS,
    MUTED,
    RULE,
    axes,
    label,
    last_with,
    legend,
    line,
    named,
    require_evaluation,
)
from skprot.stats import effective_size, fold_rate, rate_interval


def plot_roc(
    evaluation: MarkerEvaluation | Mapping[str, MarkerEvaluation], *, ax: Any = None
) -> Any:
    """Plot the ROC curve, averaged over the folds of the cross-validation.

    If the evaluation has no positive class, as with three or more classes, each class gets a curve
    against the rest.

    Parameters
    ----------
    evaluation : MarkerEvaluation, or a mapping of them by name
        The result of ``evaluate_markers`` or ``evaluate_predictions``. Pass a dict of results to
        compare models or sites in one plot.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    models = evaluation if isinstance(evaluation, Mapping) else {None: evaluation}
    for one in models.values():
        _require_classes(one, "plot_roc")
    curves = [(title, one, name) for title, one in models.items() for name in _classes_to_show(one)]
    ax, grid = axes(ax), np.linspace(0, 1, 201)
    for place, (title, one, name) in enumerate(curves):
        if np.isnan(area := one.by_class["estimate"][name, "auroc"]):
            continue
        parts = [name] if title is None else [title, name][: 1 + (one.pos_label is None)]
        ax.plot(
            [0, *grid],
            [0, *_mean_sensitivity(one.predictions, name, grid)],
            linewidth=2,
            label=f"{', '.join(map(label, parts))}\nAUROC {area:.2f}",
            **line(place),
        )
    ax.plot([0, 1], [0, 1], color=MUTED, linewidth=1, label="chance")
    ax.set(xlabel="1 − specificity", ylabel="sensitivity", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    legend(ax)
    return ax


def _mean_sensitivity(predictions: Any, name: Any, grid: np.ndarray) -> np.ndarray:
    folds = [
        fold for _, fold in predictions.groupby("fold") if (fold["true"] == name).nunique() == 2
    ]
    # Only a leave-one-out result saved by an earlier release has an AUROC but no such fold.
    tested = [(fold["true"] == name, fold[f"score_{name}"]) for fold in folds or [predictions]]
    curves = [np.interp(grid, *roc_curve(is_case, scores)[:2]) for is_case, scores in tested]
    # Folds count by their pairs, as in the AUROC.
    n_pairs = [is_case.sum() * (~is_case).sum() for is_case, _ in tested]
    return np.average(curves, axis=0, weights=n_pairs)


def plot_calibration(evaluation: MarkerEvaluation, *, n_bins: int = 5, ax: Any = None) -> Any:
    """Plot the observed share of a class against its predicted probability.

    A calibrated model follows the diagonal: of the samples that it gives 80%, about 80% are in
    the class. Bars are 95% intervals, calculated like those of the evaluation's sensitivity. They
    count subjects, so replicate runs and repeats of the cross-validation don't narrow them.

    Parameters
    ----------
    evaluation : MarkerEvaluation
        The evaluation of a model that gives probabilities. If it has no positive class, as with
        three or more classes, each class gets a line.
    n_bins : int, default=5
        The number of equally wide bins of probability. Empty ones are left out.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    _require_classes(evaluation, "plot_calibration")
    check_integer("n_bins", n_bins, 1)
    predictions = evaluation.predictions
    scores = predictions[[f"score_{name}" for name in evaluation.by_class.index.unique("class")]]
    if (scores < 0).any(axis=None) or not np.allclose(scores.sum(axis=1), 1, atol=1e-4):
        raise ValueError(
            "The model gave no probabilities. Wrap it in CalibratedClassifierCV, and evaluate that."
        )
    ax = axes(ax)
    ax.plot([0, 1], [0, 1], color=MUTED, linewidth=1, label="calibrated")
    for place, name in enumerate(_classes_to_show(evaluation)):
        mean, share, low, high = calibration_bins(evaluation, name, n_bins).T
        ax.errorbar(
            mean,
            share,
            np.array([share - low, high - share]),
            marker=MARKERS[place % len(MARKERS)],
            linewidth=2,
            elinewidth=0.8,
            label=label(name),
            **line(place),
        )
    ax.set(xlabel="predicted probability", ylabel="observed share")
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    legend(ax)
    return ax


def calibration_bins(evaluation: MarkerEvaluation, name: Any, n_bins: int) -> np.ndarray:
    """Give each bin's mean probability of a class, and that class's share with its interval."""
    predictions, subject = evaluation.predictions, evaluation.tested_subjects
    given, fold = predictions[f"score_{name}"].to_numpy(), predictions["fold"].to_numpy()
    is_true = (predictions["true"] == name).to_numpy()
    bins = np.searchsorted(np.linspace(0, 1, n_bins + 1)[1:-1], given)
    rows = []
    for among in np.unique(bins)[:, None] == bins:
        # A result saved by an earlier release does not say whose each prediction is.
        size = (
            evaluation.n_subjects * among.mean()
            if subject is None
            else effective_size(subject, among)
        )
        rate = fold_rate(np.bincount(fold, is_true & among), np.bincount(fold, among), size)
        bounds = rate_interval(rate, evaluation.test_share, evaluation.validation == "batches")
        rows.append([given[among].mean(), rate.estimate, *bounds])
    return np.array(rows)


def _require_classes(evaluation: Any, plot: str) -> None:
    if isinstance(evaluation, OutcomeEvaluation):
        others = " or plot_risk_groups" * (evaluation.outcome == "survival")
        raise ValueError(
            f"{plot} is for classes, but this evaluation is of a {evaluation.outcome} outcome. "
            f"Use plot_predictions{others}."
        )
    require_evaluation(evaluation, plot)


def _classes_to_show(evaluation: MarkerEvaluation) -> Any:
    if evaluation.pos_label is None:
        return evaluation.by_class.index.unique("class")
    return [evaluation.pos_label]


def plot_panel_sizes(panel: Any, *, ax: Any = None) -> Any:
    """Plot the cross-validated score against the size of the panel, with standard errors.

    A dashed line marks the chosen size. With ``size_rule="one-standard-error"``, that is the
    smallest size whose score reaches the dotted line.

    Parameters
    ----------
    panel : fitted MarkerPanelCV, RegressionPanelCV or SurvivalPanelCV
        Or a Pipeline that holds one, such as ``findings.panel``.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    needed = "a fitted MarkerPanelCV, RegressionPanelCV or SurvivalPanelCV"
    panel, ax = last_with(panel, "size_", needed, part="panel"), axes(ax)
    mean, error = panel.cv_results_["mean_score"], panel.cv_results_["standard_error"]
    ax.errorbar(mean.index, mean, error, color=COLOURS[0], marker="o", capsize=3)
    if panel.size_rule == "one-standard-error":
        ax.axhline(
            mean.max() - error[mean.idxmax()],
            color=RULE,
            linestyle=":",
            label="best minus one\nstandard error",
        )
    ax.axvline(panel.size_, color=ACCENT, linestyle="--", label=f"chosen: {panel.size_}")
    ax.set_xscale("log")
    ax.set_xticks(mean.index, mean.index)
    ax.minorticks_off()
    default = "concordance" if isinstance(panel, SurvivalPanelCV) else "balanced accuracy"
    scoring = panel.scoring or ("R²" if isinstance(panel, RegressionPanelCV) else default)
    ax.set(xlabel="markers in the panel", ylabel=scoring if isinstance(scoring, str) else "score")
    legend(ax)
    return ax


def plot_selection_frequency(
    result: Any, *, top: int = 15, names: Any = None, ax: Any = None
) -> Any:
    """Plot the percentage of folds or subsamples in which each feature was selected.

    Parameters
    ----------
    result : MarkerEvaluation, OutcomeEvaluation, or fitted StabilitySelector
    top : int, default=15
        How many features to show, the most often selected first.
    names : mapping, optional
        A dict or Series of labels to show for the features, such as ``study.features.gene``.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    ax = axes(ax)
    if isinstance(result, MarkerEvaluation | OutcomeEvaluation):
        table, parts = result.selection_frequency, "folds"
    else:
        needed = "the result of evaluate_markers, or a fitted StabilitySelector"
        selector = last_with(result, "expected_false_", needed, part="evaluation")
        table, parts = selector.summary(), "subsamples"
        ax.axvline(100 * selector.threshold, color=RULE, linestyle="--", label="threshold")
        legend(ax)
    frequency = table["frequency"].head(top)
    ax.barh(range(len(frequency)), 100 * frequency, color=COLOURS[0])
    ax.set_yticks(range(len(frequency)), named(frequency.index, names), fontsize="small")
    ax.invert_yaxis()
    ax.set(xlabel=f"selected in % of {parts}", xlim=(0, 100))
    return ax


def plot_power(
    variance: Any,
    fold_changes: Any = (1.25, 1.5, 2.0),
    *,
    max_n: int = 60,
    ax: Any = None,
    **design: Any,
) -> Any:
    """Plot power against the number of subjects per group.

    Parameters
    ----------
    variance : float, mapping or DataFrame
        The variance of log2 intensities within a group, or its components, as for
        :func:`~skprot.experiment.sample_size`.
    fold_changes : sequence of float, default=(1.25, 1.5, 2.0)
        The ratios to detect, not their logarithms. Each gets a curve.
    max_n : int, default=60
        The largest number of subjects per group to show.
    ax : matplotlib Axes, optional
    **design
        Options of :func:`~skprot.experiment.power`, such as ``fdr`` and ``null_ratio``.

    Returns
    -------
    matplotlib Axes
    """
    ax, sizes = axes(ax), np.unique(np.geomspace(2, max_n, 25).round().astype(int))
    for place, change in enumerate(np.atleast_1d(fold_changes).tolist()):
        reached = [power(n, change, variance, **design) for n in sizes.tolist()]
        ax.plot(sizes, reached, linewidth=2, label=f"{change:g}-fold", **line(place))
    ticker = require("matplotlib.ticker", "report")
    ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.grid(axis="y", color="#E5E5E5")
    ax.set(xlabel="subjects per group", ylabel="power", ylim=(-0.02, 1.02))
    legend(ax)
    return ax
