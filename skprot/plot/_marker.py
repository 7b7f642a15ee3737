"""Plots of one feature: by class, against an outcome, or at the levels of an interaction."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.extras import require
from skprot._core.labels import encode_interaction
from skprot.plot._style import (
    RULE,
    as_frame,
    axes,
    classes_of,
    colour,
    columns_of,
    label,
    legend,
    line,
    name_classes,
    named,
    outcome_of,
    point_size,
    points,
    scatter,
    title_of,
)

# More would make the same solid bar, and their number is written beneath.
_MOST_CROSSES = 100
_CROWD = 1000


def plot_marker(
    X: Any,
    y: Any,
    feature: Any,
    *,
    threshold: float | None = None,
    names: Any = None,
    ax: Any = None,
) -> Any:
    """Plot one feature's values by class, with the missing ones as crosses below.

    A black line marks the median of each class's observed values.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Log2 intensities, with NaN for not detected.
    y : array-like of shape (n_samples,)
        The class of each sample.
    feature : str
        The name of a column of ``X``.
    threshold : float, optional
        Draw a dashed line at this intensity, such as the feature's BinDA threshold.
    names : mapping, optional
        A dict or Series of labels to show for the features, such as ``study.features.gene``.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    frame, ax = as_frame(X), axes(ax)
    values, labels = columns_of(frame, [feature]).to_numpy()[:, 0], classes_of(frame, y)
    missing, size = np.isnan(values), point_size(len(values))
    cross_height, text_height = _missing_band(ax, values) if missing.any() else (0, 0)
    for place in range(len(labels.classes)):
        own = labels.codes == place
        seen = values[own & ~missing]
        spread = _spread(np.arange(len(seen)))
        scatter(ax, len(values), place + 0.5 * spread, seen, size, alpha=0.8, **points(place))
        if len(seen):
            ax.hlines(np.median(seen), place - 0.33, place + 0.33, color=RULE)
        if n_lost := (own & missing).sum():
            n_crosses = min(n_lost, _MOST_CROSSES)
            across = np.linspace(-1, 1, n_crosses + 2)[1:-1] * min(0.4, 0.08 * n_crosses)
            _crosses(ax, len(values), place + across, cross_height, RULE)
            ax.text(
                place,
                text_height,
                f"{n_lost:,} missing",
                ha="center",
                va="top",
                fontsize="x-small",
            )
    if threshold is not None:
        ax.axhline(threshold, color=RULE, linestyle="--")
    name_classes(ax, range(len(labels.classes)), labels.classes)
    ax.set(
        xlim=(-0.6, len(labels.classes) - 0.4),
        ylabel="log2 intensity",
        title=named([feature], names)[0],
    )
    return ax


def plot_slope(
    X: Any, y: Any, feature: Any, *, interaction: Any = None, names: Any = None, ax: Any = None
) -> Any:
    """Plot one feature against a continuous outcome, with the missing values as crosses below.

    The line is a least-squares fit to the observed values. It is not adjusted for covariates,
    subjects or missing values, so its slope may differ from a selector's.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Log2 intensities, with NaN for not detected.
    y : array-like of shape (n_samples,)
        The outcome, such as age or dose.
    feature : str
        The name of a column of ``X``.
    interaction : array-like of shape (n_samples,), optional
        A factor, such as genotype. Each of its levels gets its own line.
    names : mapping, optional
        A dict or Series of labels to show for the features, such as ``study.features.gene``.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    frame = as_frame(X)
    values, outcome = columns_of(frame, [feature]).to_numpy()[:, 0], outcome_of(frame, y)
    levels = classes_of(frame, None) if interaction is None else encode_interaction(X, interaction)
    ax, size, missing = axes(ax), point_size(len(values)), np.isnan(values)
    for place, level in enumerate(levels.classes):
        seen = (levels.codes == place) & ~missing
        across, heights = outcome[seen], values[seen]
        style = points(place) | {"alpha": 0.7, "label": label(level, 14)}
        scatter(ax, len(values), across, heights, size, **style)
        if len(np.unique(across)) > 1:
            ends = np.array([across.min(), across.max()])
            fitted = np.polynomial.Polynomial.fit(across, heights, 1)(ends)
            ax.plot(ends, fitted, path_effects=_outline(len(values)), **line(place))
    _cross_missing(ax, outcome, values, None if interaction is None else levels.codes)
    ax.set(xlabel=title_of(y, "outcome"), ylabel="log2 intensity", title=named([feature], names)[0])
    if interaction is not None:
        legend(ax, title=title_of(interaction), fontsize="small")
    return ax


def plot_interaction(
    X: Any, y: Any, feature: Any, interaction: Any, *, names: Any = None, ax: Any = None
) -> Any:
    """Plot one feature by class at each level of a factor, with the missing values as crosses.

    A line joins the classes' observed means at each level. Parallel lines mean no interaction.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Log2 intensities, with NaN for not detected.
    y : array-like of shape (n_samples,)
        Classes. For a continuous outcome, see :func:`plot_slope`.
    feature : str
        The name of a column of ``X``.
    interaction : array-like of shape (n_samples,)
        The factor, such as genotype.
    names : mapping, optional
        A dict or Series of labels to show for the features, such as ``study.features.gene``.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    frame = as_frame(X)
    values, labels = columns_of(frame, [feature]).to_numpy()[:, 0], classes_of(frame, y)
    levels, places = encode_interaction(X, interaction), np.arange(len(labels.classes))
    ax, size, width = axes(ax), point_size(len(values)), 0.6 / len(levels.classes)
    offsets = width * (np.arange(len(levels.classes)) - (len(levels.classes) - 1) / 2)
    turn = pd.Series(values).groupby([labels.codes, levels.codes]).cumcount().to_numpy()
    across = labels.codes + offsets[levels.codes] + 0.7 * width * _spread(turn)
    for place, level in enumerate(levels.classes):
        own = levels.codes == place
        style = points(place) | {"alpha": 0.6, "label": label(level, 14)}
        scatter(ax, len(values), across[own], values[own], size, **style)
        means = pd.Series(values[own]).groupby(labels.codes[own]).mean().reindex(places)
        style = line(place) | {"path_effects": _outline(len(values))}
        ax.plot(places + offsets[place], means.to_numpy(), marker="_", markersize=16, **style)
    _cross_missing(ax, across, values, levels.codes)
    name_classes(ax, places, labels.classes)
    ax.set(xlim=(-0.5, places[-1] + 0.5), ylabel="log2 intensity", title=named([feature], names)[0])
    legend(ax, title=title_of(interaction), fontsize="small")
    return ax


def _cross_missing(
    ax: Any, across: np.ndarray, values: np.ndarray, levels: np.ndarray | None
) -> None:
    if (missing := np.isnan(values)).any():
        shades = RULE if levels is None else [colour(level) for level in levels[missing]]
        height, _ = _missing_band(ax, values)
        _crosses(ax, len(values), across[missing], height, shades)


def _crosses(ax: Any, n_samples: int, across: np.ndarray, height: float, shades: Any) -> None:
    heights, size = np.full(len(across), height), point_size(n_samples) / 1.5
    scatter(ax, n_samples, across, heights, size, shades, marker="x", linewidths=1)


def _outline(n_samples: int) -> list[Any]:
    """Edge a line in white where a crowd of points of its own colour would hide it."""
    if n_samples < _CROWD:
        return []
    return [require("matplotlib.patheffects", "report").withStroke(linewidth=4, foreground="white")]


def _spread(turns: np.ndarray) -> np.ndarray:
    """Spread points evenly from -0.5 to 0.5 by the golden ratio, the same way every time."""
    return (turns * 0.618 + 0.5) % 1 - 0.5


def _missing_band(ax: Any, values: np.ndarray) -> tuple[float, float]:
    """Shade a band below the observed values, and give the heights of its crosses and its text."""
    low, high = (0, 1) if np.isnan(values).all() else (np.nanmin(values), np.nanmax(values))
    span = (high - low) or 1
    ax.axhspan(low - 0.4 * span, low - 0.1 * span, color="#EEEEEE", zorder=0)
    ax.set_ylim(low - 0.4 * span, high + 0.08 * span)
    ax.set_yticks(
        [tick for tick in ax.get_yticks() if low - 0.1 * span < tick < high + 0.08 * span]
    )
    return low - 0.2 * span, low - 0.27 * span
