"""Plots of the calls that a classifier makes, and of what acting on them is worth."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skprot._core.messages import listing
from skprot._core.parameters import check_number
from skprot.evaluation import Cutoff, confusion_of, scores_of
from skprot.plot._style import MUTED, RULE, axes, label, legend, line, require_evaluation
from skprot.stats import net_benefit, risk_at_prevalence

# With more classes than this, a cell has room for its count only.
_FEW_CLASSES = 5


def plot_confusion(result: Any, *, ax: Any = None) -> Any:
    """Plot how many subjects of each class were called as each class.

    A cell's shade is its share of the true class. A subject whose runs or repeats were called
    differently is split between cells, so counts need not be whole.

    Parameters
    ----------
    result : MarkerEvaluation or Cutoff
        An evaluation, with any number of classes, shows the calls of the model's ``predict``. A
        ``Cutoff`` shows the calls at that cut-off.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    if not (is_cutoff := isinstance(result, Cutoff)):
        require_evaluation(result, "plot_confusion")
    table = result.confusion if is_cutoff else confusion_of(result, "plot_confusion")
    counts, places, is_few = table.to_numpy(), np.arange(len(table)), len(table) <= _FEW_CLASSES
    totals = counts.sum(axis=1)
    shares = counts / np.maximum(totals, 1)[:, None]
    ax, edges = axes(ax), np.arange(len(table) + 1) - 0.5
    ax.pcolormesh(edges, edges, shares, cmap="Blues", vmin=0, vmax=1, edgecolors="white", lw=0.5)
    size = float(np.clip(130 / len(table), 4, 10))
    for (row, column), count in np.ndenumerate(counts):
        share = shares[row, column]
        if is_few and totals[row]:
            text = f"{round(count, 1):g}\n{share:.0%}"
        elif count >= 0.05:
            text = f"{round(count, 1 if count < 1 else 0):g}"
        else:
            continue
        ink = "white" if share > 0.6 else "black"
        ax.text(column, row, text, ha="center", va="center", color=ink, fontsize=size)
    names = [label(name) for name in table.index]
    is_crowded = len(names) * max(map(len, names)) > 32
    slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    ax.set_xticks(places, names, fontsize=size, **slant)
    rows = [f"{name} ({total:.0f})" for name, total in zip(names, totals, strict=True)]
    ax.set_yticks(places, rows, fontsize=size)
    ax.set(xlabel="called as", ylabel="true class (subjects)", ylim=(edges[-1], edges[0]))
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    return ax


def plot_decision_curve(
    evaluations: Any,
    *,
    prevalence: float | None = None,
    model_prevalence: float = 0.5,
    ax: Any = None,
) -> Any:
    """Plot the net benefit of acting on a model, against treating everyone and treating no one.

    The x axis is the threshold t: the risk of disease above which a subject would be treated. Net
    benefit is (true positives − false positives × t / (1 − t)) / subjects. A model helps at the
    thresholds where its curve is above both "treat all" and "treat none" (Vickers and Elkin, 2006).

    Parameters
    ----------
    evaluations : MarkerEvaluation, or a mapping of them by name
        All must have the same two classes, and come from models that give probabilities.
    prevalence : float, optional
        The share of the positive class where the model will be used. The default is the first
        evaluation's ``prevalence``, or if that is not set, the share among its subjects.
    model_prevalence : float, default=0.5
        The share of the positive class that the models assume. It is needed to convert their
        probabilities into risks at ``prevalence``. The default suits a model with equal priors. For
        a model that learns its priors, such as ProfileClassifier without ``priors``, pass the share
        in its training data.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    named = evaluations if isinstance(evaluations, Mapping) else {"model": evaluations}
    for one in named.values():
        require_evaluation(one, "plot_decision_curve")
    models = {name: scores_of(one, "plot_decision_curve") for name, one in named.items()}
    if not models:
        raise ValueError("plot_decision_curve needs at least one evaluation.")
    if len(positives := dict.fromkeys(one.pos_label for one in named.values())) > 1:
        raise ValueError(
            f"The evaluations have different positive classes: {listing(positives)}. Give them "
            "the same pos_label."
        )
    if any(np.ptp(scores.is_case.astype(int)) == 0 for scores in models.values()):
        raise ValueError("plot_decision_curve needs subjects of both classes, and got only one.")
    first = next(iter(models.values()))
    if prevalence is None:
        in_study = float(np.average(first.is_case, weights=first.weight))
        prevalence = first.evaluation.prevalence or in_study
    check_number("prevalence", prevalence, 0, 1, inclusive=False)
    check_number("model_prevalence", model_prevalence, 0, 1, inclusive=False)

    # For a rare disease, all that matters happens at low thresholds: up to 20 times its odds.
    highest = min(float(risk_at_prevalence(20 / 21, 0.5, prevalence)), 0.99)
    ax, thresholds = axes(ax), np.linspace(0, highest, 201)
    for place, (name, scores) in enumerate(models.items()):
        risk = risk_at_prevalence(scores.probability, model_prevalence, prevalence)
        benefit = net_benefit(risk, scores.is_case, scores.weight, prevalence, thresholds)
        ax.plot(thresholds, benefit, linewidth=2, label=label(name), zorder=3, **line(place))
    of_all = prevalence - (1 - prevalence) * thresholds / (1 - thresholds)
    ax.plot(thresholds, of_all, color=MUTED, linewidth=1.5, label="treat all")
    ax.plot(thresholds, np.zeros_like(thresholds), color=RULE, linewidth=1, label="treat none")
    ax.set(xlabel="risk threshold for treatment", xlim=(0, highest))
    ax.set_ylabel(f"net benefit at {100 * prevalence:.3g}% prevalence")
    ax.set_ylim(-0.2 * prevalence, 1.05 * prevalence)
    legend(ax)
    return ax
