"""The hazard ratios of the best features."""

from typing import Any

import numpy as np

from skprot._core.extras import require
from skprot._core.parameters import check_integer
from skprot.plot._style import ACCENT, MUTED, RULE, axes, last_with, legend, named

# One vast interval must not squeeze the others into a dot.
_WIDEST = 1e4


def plot_forest(selector: Any, *, top: int = 15, names: Any = None, ax: Any = None) -> Any:
    """Plot the best features' hazard ratios per doubling, with their 95% intervals.

    The colours show significance after the correction for multiple testing. The intervals are not
    corrected, so one may exclude 1 although its feature is not significant. An arrowhead marks an
    interval that goes beyond the axis.

    Parameters
    ----------
    selector : fitted CoxSelector, or a Pipeline or search that holds one
    top : int, default=15
        How many features to show, best first, whether they are significant or not.
    names : mapping, optional
        A dict or Series of labels to show for the features, such as ``study.features.gene``.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    check_integer("top", top, 1)
    selector = last_with(selector, "hazard_ratio_", "a fitted CoxSelector")
    table = selector.summary().dropna(subset="score").head(top)
    ax, rows = axes(ax), np.arange(len(table))
    ratios = table[["hazard_ratio", "hazard_ratio_low", "hazard_ratio_high"]].to_numpy().T
    ratio, low, high = ratios.clip(1 / _WIDEST, _WIDEST)
    is_significant = table["significant"].to_numpy()
    for shown, kind, colour, marker in (
        (is_significant, "significant", ACCENT, "D"),
        (~is_significant, "not significant", MUTED, "o"),
    ):
        if shown.any():
            ax.hlines(rows[shown], low[shown], high[shown], color=colour, linewidth=1.5)
            ax.scatter(ratio[shown], rows[shown], 28, colour, marker=marker, label=kind)
    is_cut = ratios[1:] != [low, high]
    for end, cut, arrow in zip((low, high), is_cut, "<>", strict=True):
        ax.plot(end[cut], rows[cut], arrow, color=RULE, markersize=4)
    ax.axvline(1, color=RULE, linewidth=0.6)
    _scale_by_doublings(ax, low.min(initial=1), high.max(initial=1))
    ax.set_yticks(rows, named(table.index, names))
    ax.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    ax.set_xlabel("hazard ratio per doubling, with its 95% interval\n(above 1: an earlier event)")
    if len(rows):
        legend(ax)
    return ax


def _scale_by_doublings(ax: Any, lowest: float, highest: float) -> None:
    """Use a log axis that reaches at least from 0.5 to 2, with a few plain numbers on it."""
    reach = np.log2([min(lowest, 0.5), max(highest, 2)])
    ax.set_xscale("log")
    ax.set_xlim(2 ** (reach + np.array([-0.04, 0.04]) * np.ptp(reach)))
    base = 2.0 if np.ptp(reach) < 7 else 10.0 if np.ptp(reach) < 20 else 100.0
    powers = reach / np.log2(base)
    ticks = base ** np.arange(np.ceil(powers[0]), np.floor(powers[1]) + 1)
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.xaxis.set_minor_locator(require("matplotlib.ticker", "report").NullLocator())
