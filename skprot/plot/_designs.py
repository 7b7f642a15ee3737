"""Plots of one feature against a continuous outcome, or at the levels of an interaction."""

from typing import Any

import numpy as np
import pandas as pd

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
    missing_band,
    name_classes,
    named,
    outcome_of,
    point_size,
    points,
    title_of,
)


def plot_slope(
    X: Any, y: Any, feature: Any, *, interaction: Any = None, names: Any = None, ax: Any = None
) -> Any:
    """Plot one feature against a continuous outcome, with the missing values as crosses below.

    The line is that of least squares through the observed values, and is adjusted for nothing.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
        Numbers.
    feature : str
    interaction : array-like of shape (n_samples,), optional
        A factor. Each of its levels gets its own line.
    names : mapping, optional
        Labels by feature, such as gene names.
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
        ax.scatter(across, heights, size, alpha=0.7, label=label(level, 14), **points(place))
        if len(np.unique(across)) > 1:
            ends = np.array([across.min(), across.max()])
            ax.plot(ends, np.polynomial.Polynomial.fit(across, heights, 1)(ends), **line(place))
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
    y : array-like of shape (n_samples,)
        Classes. For a continuous outcome, see :func:`plot_slope`.
    feature : str
    interaction : array-like of shape (n_samples,)
        The factor, such as genotype.
    names : mapping, optional
        Labels by feature, such as gene names.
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
    # The golden ratio spreads points evenly, and the same way every time.
    across = labels.codes + offsets[levels.codes] + 0.7 * width * ((turn * 0.618 + 0.5) % 1 - 0.5)
    for place, level in enumerate(levels.classes):
        own = levels.codes == place
        ax.scatter(
            across[own], values[own], size, alpha=0.6, label=label(level, 14), **points(place)
        )
        means = pd.Series(values[own]).groupby(labels.codes[own]).mean().reindex(places)
        ax.plot(places + offsets[place], means.to_numpy(), marker="_", markersize=16, **line(place))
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
        heights = np.full(missing.sum(), missing_band(ax, values)[0])
        size = point_size(len(values)) / 1.5
        ax.scatter(across[missing], heights, size, shades, marker="x", linewidths=1)
