"""Plots of cross-validation and of planning."""

from typing import Any

import numpy as np
from sklearn.metrics import roc_curve

from skprot._core.extras import require
from skprot.evaluation import MarkerEvaluation
from skprot.experiment import power
from skprot.plot._style import (
    ACCENT,
    COLOURS,
    MUTED,
    RULE,
    axes,
    label,
    last_with,
    legend,
    line,
    named,
)


def plot_roc(evaluation: MarkerEvaluation, *, ax: Any = None) -> Any:
    """Plot the folds' mean ROC curve; without a positive class, of each class against the rest.

    Parameters
    ----------
    evaluation : MarkerEvaluation
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    ax, predictions, grid = axes(ax), evaluation.predictions, np.linspace(0, 1, 201)
    classes = (
        evaluation.by_class.index.unique("class")
        if evaluation.pos_label is None
        else [evaluation.pos_label]
    )
    for place, name in enumerate(classes):
        folds = [
            fold for _, fold in predictions.groupby("fold") if (fold["true"] == name).nunique() == 2
        ]
        curves = [
            roc_curve(fold["true"] == name, fold[f"score_{name}"])[:2]
            for fold in folds or [predictions]
        ]
        mean = np.mean([np.interp(grid, *curve) for curve in curves], axis=0)
        area = evaluation.by_class["estimate"][name, "auroc"]
        ax.plot(
            [0, *grid],
            [0, *mean],
            linewidth=2,
            label=f"{label(name)}\nAUROC {area:.2f}",
            **line(place),
        )
    ax.plot([0, 1], [0, 1], color=MUTED, linewidth=1, label="chance")
    ax.set(xlabel="1 − specificity", ylabel="sensitivity", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    legend(ax)
    return ax


def plot_panel_sizes(panel: Any, *, ax: Any = None) -> Any:
    """Plot the cross-validated score against the size of the panel, with standard errors.

    Parameters
    ----------
    panel : fitted MarkerPanelCV
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    panel, ax = last_with(panel, "markers_"), axes(ax)
    mean, error = panel.cv_results_["mean_score"], panel.cv_results_["standard_error"]
    ax.errorbar(mean.index, mean, error, color=COLOURS[0], marker="o", capsize=3)
    ax.axhline(
        mean.max() - error[mean.idxmax()],
        color=RULE,
        linestyle=":",
        label="best, less one\nstandard error",
    )
    ax.axvline(panel.size_, color=ACCENT, linestyle="--", label=f"chosen: {panel.size_}")
    ax.set_xscale("log")
    ax.set_xticks(mean.index, mean.index)
    ax.minorticks_off()
    scoring = panel.scoring or "balanced accuracy"
    ax.set(xlabel="markers in the panel", ylabel=scoring if isinstance(scoring, str) else "score")
    legend(ax)
    return ax


def plot_selection_frequency(
    result: Any, *, top: int = 15, names: Any = None, ax: Any = None
) -> Any:
    """Plot how often the most frequent markers were selected.

    Parameters
    ----------
    result : MarkerEvaluation, or fitted StabilitySelector
    top : int, default=15
    names : mapping, optional
        Labels by feature, such as gene names.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    ax = axes(ax)
    if isinstance(result, MarkerEvaluation):
        table, parts = result.selection_frequency, "folds"
    else:
        selector = last_with(result, "expected_false_")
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
    fold_changes : sequence of float, default=(1.25, 1.5, 2.0)
    max_n : int, default=60
    **design
        Passed to :func:`~skprot.experiment.power`, as is ``variance``.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    ax, sizes = axes(ax), np.unique(np.geomspace(2, max_n, 25).round().astype(int))
    for place, change in enumerate(np.atleast_1d(fold_changes).tolist()):
        reached = [power(n, change, variance, **design) for n in sizes.tolist()]
        ax.plot(sizes, reached, linewidth=2, label=f"{change:g}-fold", **line(place))
    ax.xaxis.set_major_locator(require("matplotlib.ticker", "report").MaxNLocator(integer=True))
    ax.grid(axis="y", color="#E5E5E5")
    ax.set(xlabel="subjects per group", ylabel="power", ylim=(-0.02, 1.02))
    legend(ax)
    return ax
