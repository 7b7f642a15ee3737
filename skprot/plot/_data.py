"""Plots of log intensities. ``X`` is samples × features, with NaN for not detected."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.blocks import map_columns, row_slices
from skprot._core.extras import require
from skprot.plot._style import (
    ACCENT,
    COLOURS,
    MUTED,
    as_frame,
    axes,
    classes_of,
    colour,
    columns_of,
    is_continuous,
    label,
    last_with,
    legend,
    name_classes,
    named,
    outcome_of,
    point_size,
    points,
    scatter,
    title_of,
)
from skprot.plot._thinning import bin_edges
from skprot.stats import DetectionCurve, abundance_bands, column_moments, fit_detection_curve

_MOST_NAMED_SAMPLES = 30
# About as many as a page can tell apart.
_MOST_COLUMNS, _MOST_BARS = 1000, 300
# The z-score of the darkest shade.
_REACH = 2.5
_QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def plot_heatmap(
    X: Any, y: Any, features: Any, *, names: Any = None, ax: Any = None, outcome: str = "auto"
) -> Any:
    """Draw a heatmap of z-scores, with a row for each marker and a column for each sample.

    Samples are sorted by class, and markers by the class in which they are highest. Missing values
    are grey, and with up to 60 samples also crossed. With over 1,000 samples, a column is the mean
    of neighbouring samples, and is grey if most of their values are missing.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Log2 intensities, with NaN for not detected.
    y : array-like of shape (n_samples,)
        The class of each sample, or a continuous outcome.
    features : sequence of str
        The columns of ``X`` to show. Up to about 40 stay readable.
    names : mapping, optional
        A dict or Series of labels to show for the features, such as ``study.features.gene``.
    ax : matplotlib Axes, optional
    outcome : {"auto", "classes", "continuous"}, default="auto"
        Whether ``y`` holds classes or a quantity. "auto" takes whole numbers for classes, so pass
        "continuous" for a quantity such as age in years. The samples are then sorted by ``y``.

    Returns
    -------
    matplotlib Axes
    """
    frame, ax = as_frame(X), axes(ax)
    values = outcome_of(frame, y) if is_continuous(y, outcome) else None
    # The halves of an outcome serve to tell the markers that rise from those that fall.
    labels = classes_of(frame, y if values is None else values > values.mean())
    chosen = columns_of(frame, features)
    if chosen.empty:
        raise ValueError("A heatmap needs at least one feature.")
    z = ((chosen - chosen.mean()) / chosen.std().where(lambda sd: sd > 0, 1)).iloc[
        np.argsort(labels.codes if values is None else values, kind="stable")
    ]
    # Markers of the same class together, and otherwise in the order given.
    z = z.iloc[
        :,
        np.argsort(
            z.fillna(-3).groupby(np.sort(labels.codes)).mean().to_numpy().argmax(axis=0),
            kind="stable",
        ),
    ]
    shades = require("matplotlib", "report").colormaps["RdBu_r"].with_extremes(bad="#808080")
    counts = labels.counts if values is None else np.array([len(z)])
    sizes = np.diff(edges := bin_edges(counts, _MOST_COLUMNS))
    runs = z.groupby(np.repeat(np.arange(len(sizes)), sizes))
    cells = runs.mean().where(runs.count() >= sizes[:, None] / 2)
    # Means of many samples lie nearer to zero, and would all be white.
    limit = np.clip(cells.abs().fillna(0).to_numpy().max(), _REACH / np.sqrt(sizes.min()), _REACH)
    # Without interpolation, a vector file holds one pixel for each cell.
    image = ax.imshow(cells.T, shades, aspect="auto", vmin=-limit, vmax=limit, interpolation="none")
    ax.figure.colorbar(
        image, ax=ax, label="z-score; grey is missing", shrink=0.8, fraction=0.04, pad=0.03
    )
    if len(z) <= 2 * _MOST_NAMED_SAMPLES:
        ax.scatter(*np.nonzero(z.isna().to_numpy()), 14, "white", marker="x", linewidths=0.8)
    if values is None:
        ends = np.searchsorted(edges, np.cumsum(counts))
        ax.vlines(ends[:-1] - 0.5, -0.5, z.shape[1] - 0.5, color="black", linewidth=1.5)
        name_classes(ax, ends - np.diff(ends, prepend=0) / 2 - 0.5, labels.classes)
    else:
        _name_outcome(ax, values, y, edges)
    if sizes.max() > 1:
        samples = ax.get_xlabel() or f"{len(z):,} samples"
        ax.set_xlabel(f"{samples}; a column is the mean of up to {sizes.max():,}")
    ax.set_yticks(range(z.shape[1]), named(z.columns, names), fontsize="small")
    return ax


def _name_outcome(ax: Any, values: np.ndarray, y: Any, edges: np.ndarray) -> None:
    middles = np.sort(values)[(edges[:-1] + edges[1:]) // 2]
    places = np.unique(np.linspace(0, len(middles) - 1, 7).round().astype(int))
    ax.set_xticks(places, [f"{value:.4g}" for value in middles[places]])
    ax.set_xlabel(f"{len(values):,} samples, in order of {title_of(y, 'the outcome')}")


def plot_missingness(X: Any, selector: Any = None, *, ax: Any = None) -> Any:
    """Plot each feature's share of missing values against its mean, with the detection curve.

    Squares are averages over features of similar intensity. A curve that rises to the left means
    that faint features are the ones that go missing.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Log2 intensities, with NaN for not detected.
    selector : fitted DetectionCurveSelector, optional
        Draw the curve that this selector learned. By default, a curve is fitted to ``X``.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    frame, ax = as_frame(X), axes(ax)
    count, mean, _ = map_columns(column_moments, frame.to_numpy())
    mean, lost = mean[count > 0], 1 - count[count > 0] / len(frame)
    # Few samples allow few shares, and the points would hide each other.
    jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(lost)) / max(len(frame), 6)
    heights = 100 * (lost + jitter)
    scatter(ax, len(mean), mean, heights, 6, MUTED, linewidths=0, alpha=0.6, label="features")
    if lost.any():
        bands = abundance_bands(mean, min(15, max(1, len(mean) // 5)))
        centres, shares = (
            np.bincount(bands, values) / np.bincount(bands) for values in (mean, lost)
        )
        ax.scatter(centres, 100 * shares, 25, COLOURS[0], marker="s", label="averages", zorder=3)
        learned = None if selector is None else _curve_of(selector)
        curve = DetectionCurve(**learned) if learned else fit_detection_curve(mean, 1 - lost)
        grid = np.linspace(mean.min(), mean.max(), 200)
        ax.plot(
            grid, 100 * (1 - curve.rate(grid)), color=ACCENT, linewidth=2, label="detection\ncurve"
        )
    ax.set(xlabel="mean log2 intensity", ylabel="missing (%)", ylim=(-7, 103))
    legend(ax)
    return ax


def _curve_of(selector: Any) -> Any:
    needed = "a fitted DetectionCurveSelector as its second argument, or none"
    return last_with(selector, "detection_curve_", needed).detection_curve_


def plot_sample_distributions(
    X: Any, y: Any = None, *, ax: Any = None, outcome: str = "auto"
) -> Any:
    """Plot the distribution of each sample's values, with the samples sorted by class.

    The point is the median, the thick bar the interquartile range, and the thin bar runs from the
    5th to the 95th percentile. With over 300 samples, neighbouring samples share one bar that spans
    all of their bars. Each sample still has its own point.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Log2 intensities, with NaN for not detected.
    y : array-like of shape (n_samples,), optional
        The class of each sample, or a continuous outcome.
    ax : matplotlib Axes, optional
    outcome : {"auto", "classes", "continuous"}, default="auto"
        Whether ``y`` holds classes or a quantity. "auto" takes whole numbers for classes, so pass
        "continuous" for a quantity such as age in years. The samples are then sorted by ``y``.

    Returns
    -------
    matplotlib Axes
    """
    return draw_sample_quantiles(sample_quantiles(X), y, ax=ax, outcome=outcome)


def sample_quantiles(X: Any) -> pd.DataFrame:
    """Give the five quantiles of each sample's observed values that the plot shows."""

    def of_rows(rows: np.ndarray) -> np.ndarray:
        # Single precision sorts nearly twice as fast, and is finer than any figure.
        ordered = np.array(rows, np.float32, order="C")
        ordered.sort(axis=1)
        last = np.maximum(np.count_nonzero(ordered == ordered, axis=1, keepdims=True) - 1, 0)
        places = last * _QUANTILES
        low, high = (
            np.take_along_axis(ordered, rounded(places).astype(int), axis=1)
            for rounded in (np.floor, np.ceil)
        )
        return low + places % 1 * (high - low)

    frame = as_frame(X)
    values = frame.to_numpy()
    parts = [of_rows(values[rows]) for rows in row_slices(values.shape)]
    return pd.DataFrame(np.concatenate(parts), frame.index, _QUANTILES)


def draw_sample_quantiles(
    frame: pd.DataFrame, y: Any = None, *, ax: Any = None, outcome: str = "auto"
) -> Any:
    """Draw what :func:`sample_quantiles` gives, as :func:`plot_sample_distributions` does."""
    ax, n_samples = axes(ax), len(frame)
    values = outcome_of(frame, y) if is_continuous(y, outcome) else None
    labels = classes_of(frame, y if values is None else None)
    order = np.argsort(labels.codes if values is None else values, kind="stable")
    codes, quantiles = labels.codes[order], frame.to_numpy()[order]
    sizes = np.diff(edges := bin_edges(labels.counts, _MOST_BARS))
    lowest, low = np.fmin.reduceat(quantiles[:, :2], edges[:-1]).T
    high, highest = np.fmax.reduceat(quantiles[:, 3:], edges[:-1]).T
    across = np.interp(np.arange(n_samples) + 0.5, edges, np.arange(len(edges))) - 0.5
    width, size = float(np.clip(160 / len(sizes), 0.8, 10)), point_size(n_samples)
    for place, name in enumerate(labels.classes):
        at, own = np.flatnonzero(codes[edges[:-1]] == place), codes == place
        _bars(ax, at, lowest[at], highest[at], color=colour(place), linewidth=min(1, width / 2))
        _bars(ax, at, low[at], high[at], color=colour(place), linewidth=width)
        style = points(place) | {"label": label(name), "zorder": 3}
        scatter(ax, n_samples, across[own], quantiles[own, 2], size, **style)
    if n_samples <= _MOST_NAMED_SAMPLES:
        ax.set_xticks(
            range(n_samples),
            [label(name, 18) for name in frame.index[order]],
            rotation=90,
            fontsize="x-small",
        )
    elif values is None:
        ax.set(xticks=[], xlabel=f"{n_samples:,} samples")
    else:
        _name_outcome(ax, values, y, edges)
    if sizes.max() > 1:
        ax.set_xlabel(
            f"{ax.get_xlabel()}\nA point is one sample; a bar spans up to {sizes.max():,}"
        )
    ax.set(ylabel="log2 intensity", xlim=(-1, len(sizes)))
    if values is None:
        legend(ax)
    return ax


def _bars(ax: Any, across: np.ndarray, lows: np.ndarray, highs: np.ndarray, **style: Any) -> None:
    """Draw upright bars as one broken line, which is much quicker than a line for each."""
    heights = np.column_stack([lows, highs, np.full(len(across), np.nan)]).ravel()
    ax.plot(np.repeat(across, 3), heights, alpha=0.5, solid_capstyle="butt", **style)
