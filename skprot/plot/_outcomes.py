"""Plots of how well a quantity, or the time to an event, was predicted."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.extras import require
from skprot._core.messages import option
from skprot._core.parameters import check_integer
from skprot.evaluation import OutcomeEvaluation
from skprot.plot._style import (
    COLOURS,
    LINES,
    MUTED,
    RULE,
    axes,
    legend,
    point_size,
    require_evaluation,
    scatter,
)
from skprot.stats import censoring_weights, effective_size, fold_rate, kaplan_meier, rate_interval

_GROUPS = {"low": COLOURS[0], "middle": RULE, "high": COLOURS[1]}
# In points, for the numbers at risk.
_ROW_HEIGHT, _TABLE_TOP = 13, 38
_FEWEST_IN_A_BIN = 10
# More ticks would merge into a band that hides the curves.
_MOST_TICKS = 1500


def plot_risk_groups(evaluation: OutcomeEvaluation, *, ax: Any = None) -> Any:
    """Plot Kaplan–Meier curves of the risk groups, with the numbers at risk beneath.

    The groups are the lowest, middle and highest third of the predicted risks in each fold. Each
    subject counts once:

    - If its runs or repeats fell into different groups, the median group is used.
    - If it has samples from several dates, the sample with the longest follow-up is used.

    Ticks mark censoring, unless over 1,500 subjects are censored.

    Parameters
    ----------
    evaluation : OutcomeEvaluation
        The evaluation of a survival model.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    require_evaluation(evaluation, "plot_risk_groups")
    if getattr(evaluation, "outcome", None) != "survival":
        raise ValueError("plot_risk_groups needs an evaluation of survival, with a time and event.")
    ax, subjects = axes(ax), _subjects_by_risk(evaluation)
    end = subjects["time"].max() or 1
    ticks = require("matplotlib.ticker", "report").MaxNLocator(6, steps=[1, 2, 5, 10])
    times = [time for time in ticks.tick_values(0, end) if 0 <= time <= end]
    _write_beneath(ax, 0, "subjects at risk", (0, 0), "axes fraction", ha="center")
    groups = [name for name in _GROUPS if (subjects["group"] == name).any()]
    has_ticks = (~subjects["event"]).sum() <= _MOST_TICKS
    # Clear of the first count, which is centred on the axis.
    shift = -5 - 3 * max(len(str(len(subjects))), 3)
    for place, name in enumerate(groups):
        own, colour = subjects[subjects["group"] == name], _GROUPS[name]
        event, time = own["event"].to_numpy(), own["time"].to_numpy()
        curve = kaplan_meier(event, time)
        steps = np.r_[0, curve.times, time.max()]
        ax.step(
            steps,
            np.r_[1, curve.at(steps[1:])],
            where="post",
            color=colour,
            linestyle=LINES[list(_GROUPS).index(name)],
            linewidth=2,
            label=f"{name} risk\n{event.sum():,} of {len(own):,} had\nthe event",
        )
        if has_ticks:
            ax.plot(time[~event], curve.at(time[~event]), "|", color=colour, markersize=7)
        _write_beneath(
            ax, place + 1, name, (0, 0), "axes fraction", shift, ha="right", color=colour
        )
        for tick in times:
            count = str((time >= tick).sum())
            where = ("data", "axes fraction")
            _write_beneath(ax, place + 1, count, (tick, 0), where, ha="center", color=colour)
    if evaluation.horizon is not None:
        ax.axvline(evaluation.horizon, color=MUTED, linewidth=1, label="horizon")
    ax.set_xlabel("time" if has_ticks else "time (too many are censored to mark each)")
    ax.set(ylabel="share free of the event", xticks=times)
    ax.set(xlim=(0, 1.02 * end), ylim=(-0.02, 1.02))
    legend(ax)
    return ax


def _subjects_by_risk(evaluation: OutcomeEvaluation) -> pd.DataFrame:
    """Give each subject's time, event and risk group."""
    table = evaluation.predictions.assign(subject=evaluation.tested_subjects)
    table = table[table["time"] == table.groupby("subject")["time"].transform("max")]
    table = table.assign(group=table["risk_group"].map({"low": -1, "middle": 0, "high": 1}))
    subjects = table.groupby("subject").agg({"time": "max", "event": "max", "group": "median"})
    # A median between two groups goes to the middle one.
    return subjects.assign(group=np.array(list(_GROUPS))[subjects["group"].astype(int) + 1])


def _write_beneath(
    ax: Any, row: int, text: str, place: Any, coordinates: Any, shift: float = 0, **style: Any
) -> None:
    ax.annotate(
        text,
        place,
        (shift, -_TABLE_TOP - row * _ROW_HEIGHT),
        xycoords=coordinates,
        textcoords="offset points",
        annotation_clip=False,
        va="top",
        fontsize="small",
        **style,
    )


def plot_predictions(evaluation: OutcomeEvaluation, *, n_bins: int = 5, ax: Any = None) -> Any:
    """Plot what was observed against what was predicted. A calibrated model follows the diagonal.

    For a quantity, each point is a sample. Its predictions are averaged over the repeats of the
    cross-validation.

    For survival, samples are binned by their predicted probability of being free of the event at
    the horizon. Each point sets a bin's mean prediction against its Kaplan–Meier estimate. Bars are
    95% intervals. They count subjects, so replicate runs and repeats don't narrow them.

    Parameters
    ----------
    evaluation : OutcomeEvaluation
        For survival, the evaluation needs a ``horizon``, and a model that gives probabilities.
    n_bins : int, default=5
        For survival, the number of equally large bins. There are fewer if a bin would have under
        about ten subjects. A bin in which nobody was followed to the horizon is left out, unless
        all of its subjects had the event.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    check_integer("n_bins", n_bins, 1)
    require_evaluation(evaluation, "plot_predictions")
    if not isinstance(evaluation, OutcomeEvaluation):
        raise ValueError(
            "plot_predictions needs an evaluation of a quantity or of survival. For classes, use "
            "plot_calibration."
        )
    if evaluation.outcome == "continuous":
        return _plot_quantity(evaluation, axes(ax))
    if "survival" not in evaluation.predictions:
        raise ValueError(
            "The evaluation has no probabilities of being free of the event. Evaluate a model "
            f"that gives them, with {option('horizon')}; or use plot_risk_groups."
        )
    ax = axes(ax)
    mean, share, low, high = survival_bins(evaluation, n_bins).T
    ax.plot([0, 1], [0, 1], color=MUTED, linewidth=1, label="calibrated")
    bars = np.array([share - low, high - share])
    ax.errorbar(mean, share, bars, color=COLOURS[0], marker="o", linewidth=2, elinewidth=0.8)
    ax.set(xlabel=f"predicted share free of the event at time {evaluation.horizon:g}")
    ax.set(ylabel="observed share (Kaplan–Meier)", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    legend(ax)
    return ax


def _plot_quantity(evaluation: OutcomeEvaluation, ax: Any) -> Any:
    table = evaluation.predictions.assign(subject=evaluation.tested_subjects)
    # Names alone may repeat.
    samples = table.groupby(["sample", "subject", "true"], sort=False, dropna=False, observed=True)
    predicted = samples["predicted"].mean()
    true = predicted.index.get_level_values("true")
    r2, error = evaluation.metrics["estimate"][["r2", "mean_absolute_error"]]
    ends = min(predicted.min(), true.min()), max(predicted.max(), true.max())
    ax.plot(ends, ends, color=MUTED, linewidth=1, label="exact")
    scatter(
        ax,
        len(true),
        predicted,
        true,
        point_size(len(true)),
        color=COLOURS[0],
        alpha=0.8,
        linewidths=0,
        label=f"R² {r2:.2f}\nmean absolute\nerror {error:.3g}",
    )
    ax.set(xlabel="predicted", ylabel="observed")
    legend(ax)
    return ax


def survival_bins(evaluation: OutcomeEvaluation, n_bins: int) -> np.ndarray:
    """Give each bin's mean probability, and its share free of the event with an interval."""
    columns = ["fold", "event", "time", "survival"]
    fold, event, time, given = (evaluation.predictions[name].to_numpy() for name in columns)
    horizon, subject = evaluation.horizon, evaluation.tested_subjects
    assert horizon is not None
    n_bins = int(np.clip(evaluation.n_subjects // _FEWEST_IN_A_BIN, 1, n_bins))
    bins = np.searchsorted(np.quantile(given, np.arange(1, n_bins) / n_bins), given)
    is_free = ~event | (time > horizon)
    rows = []
    for among in np.unique(bins)[:, None] == bins:
        weights = np.zeros(len(time))
        weights[among] = censoring_weights(event[among], time[among], horizon)
        # The weights add up to the number of samples only if the curve reaches the horizon.
        if not np.isclose(weights.sum(), among.sum()):
            continue
        size = effective_size(subject, among) * weights.sum() / (weights**2).sum()
        rate = fold_rate(np.bincount(fold, weights * is_free), np.bincount(fold, weights), size)
        bounds = rate_interval(rate, evaluation.test_share, evaluation.validation == "batches")
        rows.append([given[among].mean(), rate.estimate, *bounds])
    return np.reshape(rows, (-1, 4))
