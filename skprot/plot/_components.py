"""The samples on their first two principal components."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skprot._core.blocks import map_columns, slices
from skprot._core.labels import check_aligned
from skprot.plot._style import (
    MOST_VECTOR_POINTS,
    MUTED,
    as_frame,
    as_list,
    axes,
    classes_of,
    is_continuous,
    label,
    legend,
    outcome_of,
    point_size,
    points,
    scatter,
    title_of,
)
from skprot.stats import column_moments, divide, leading_eigenvectors

_MOST_LEVELS = 10
_BLOCK = 2048
_MOST_TURNS = 8


class Components(NamedTuple):
    """Each sample's two scores, and the two shares of the variance."""

    scores: pd.DataFrame
    shares: np.ndarray


def plot_pca(
    X: Any,
    y: Any = None,
    *,
    ax: Any = None,
    colour_by: Any = None,
    annotate: Any = (),
    outcome: str = "auto",
) -> Any:
    """Plot the samples on the first two principal components.

    Only features that are observed at least as often as the median feature are used. They are
    centred but not scaled, and a missing value is replaced by its feature's mean.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Log intensities, with NaN for not detected.
    y : array-like of shape (n_samples,), optional
        The class of each sample, or a continuous outcome, by which to colour the points.
    ax : matplotlib Axes, optional
    colour_by : array-like of shape (n_samples,), optional
        The values to colour by instead of ``y``, such as ``study.samples["site"]``. Some may be
        missing. More than ten different numbers or dates get a colour scale.
    annotate : list of str, default=()
        The samples to label, by name. If ``X`` has twelve samples or fewer, all are labelled.
    outcome : {"auto", "classes", "continuous"}, default="auto"
        Whether ``y`` holds classes or a quantity. "auto" takes whole numbers for classes, so pass
        "continuous" for a quantity such as age in years. A quantity gets a colour scale.

    Returns
    -------
    matplotlib Axes
    """
    if colour_by is not None:
        check_aligned(X, colour_by, "colour_by")
    return draw_components(
        components_of(X), y, ax=ax, colour_by=colour_by, annotate=annotate, outcome=outcome
    )


def components_of(X: Any) -> Components:
    """Find them from the cross-products of the table's shorter side, added up block by block."""
    frame = as_frame(X)
    values = frame.to_numpy()
    counts, means, _ = map_columns(column_moments, values)
    used = np.flatnonzero(counts >= np.median(counts))
    means = means.astype(values.dtype)

    def centred(rows: slice, columns: np.ndarray) -> np.ndarray:
        # Single precision is twice as fast, and finer than any figure.
        block = values[rows].take(columns, axis=1)
        block -= means[columns]
        np.copyto(block, 0, where=np.isnan(block))
        return block.astype(np.float32, copy=False)

    is_tall = len(values) > len(used)
    pieces = slices(max(len(values), len(used)), _BLOCK)
    blocks = (
        centred(one, used) if is_tall else centred(slice(None), used[one]).T for one in pieces
    )
    products = reduce(np.add, (block.T @ block for block in blocks))
    variances, vectors = leading_eigenvectors(products, 2)
    if is_tall:
        scores = np.concatenate([centred(rows, used) @ vectors for rows in pieces])
    else:
        scores = vectors * np.sqrt(variances)
    # A table of one column has no variance along the second component.
    lacking = (0, 2 - len(variances))
    shares = np.pad(divide(variances, np.trace(products), 0.0), lacking)
    return Components(pd.DataFrame(np.pad(scores, [(0, 0), lacking]), frame.index), shares)


def draw_components(
    components: Components,
    y: Any = None,
    *,
    ax: Any = None,
    colour_by: Any = None,
    annotate: Any = (),
    outcome: str = "auto",
) -> Any:
    """Draw as :func:`plot_pca` does, so that several figures can share one decomposition."""
    frame, (first, second) = components
    ax, scores, size = axes(ax), frame.to_numpy(float), point_size(len(frame)) * 1.3
    if colour_by is None and is_continuous(y, outcome):
        _scatter_by_number(ax, scores, size, outcome_of(frame, y), title_of(y, "outcome"))
    elif colour_by is None:
        labels = classes_of(frame, y)
        _scatter_by_level(ax, scores, size, labels.codes, labels.classes)
        legend(ax)
    else:
        _scatter_by_column(ax, scores, size, pd.Series(colour_by))
    shown = frame.index.isin(as_list(annotate)) | (len(frame) <= 12)
    for name, spot in zip(frame.index[shown], scores[shown], strict=True):
        ax.annotate(
            label(name, 14),
            spot,
            (0, 5),
            textcoords="offset points",
            ha="center",
            fontsize="x-small",
        )
    if shown.any():
        ax.margins(0.15)
    ax.set(xlabel=f"component 1 ({first:.0%})", ylabel=f"component 2 ({second:.0%})")
    return ax


def _scatter_by_number(
    ax: Any, scores: np.ndarray, size: float, numbers: Any, title: str | None
) -> None:
    dots = scatter(ax, len(scores), *scores.T, size, numbers, cmap="viridis", linewidths=0)
    ax.figure.colorbar(dots, ax=ax, label=title)


def _scatter_by_level(
    ax: Any, scores: np.ndarray, size: float, codes: np.ndarray, levels: Any
) -> None:
    """In a crowd the levels take turns, so that the last one does not cover all the others."""
    n_turns = _MOST_TURNS if len(scores) > MOST_VECTOR_POINTS else 1
    members = [scores[codes == place] for place in range(len(levels))]
    rarest_last = sorted(range(len(levels)), key=lambda place: -len(members[place]))
    for turn in range(n_turns):
        for place in rarest_last if turn else range(len(levels)):
            style = points(place) | {"label": None if turn else label(levels[place])}
            scatter(ax, len(scores), *members[place][turn::n_turns].T, size, **style)


def _scatter_by_column(ax: Any, scores: np.ndarray, size: float, column: pd.Series) -> None:
    title = None if column.name is None else label(column.name)
    cells = column.astype(object).where(column.notna() & (column.astype(str) != ""))
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    if cells.nunique() > _MOST_LEVELS and not numbers.count():
        dates = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
        if dates.count() == cells.count():
            numbers, title = (dates - dates.min()).dt.days, f"{title or 'date'} (days)"
    crosses = {"color": MUTED, "marker": "x", "zorder": 0.9}
    if numbers.nunique() > _MOST_LEVELS and numbers.count() >= 0.9 * cells.count():
        shown = np.isfinite(numbers.to_numpy())
        _scatter_by_number(ax, scores[shown], size, numbers[shown], title)
        if not shown.all():
            scatter(ax, len(scores), *scores[~shown].T, size, **crosses)
        return
    levels = sorted(cells.value_counts().index[: 2 * _MOST_LEVELS], key=str)
    codes = pd.Index(levels, dtype=object).get_indexer(cells)
    _scatter_by_level(ax, scores, size, codes, levels)
    if (rest := codes < 0).any():
        n_others = cells[rest].nunique()
        name = f"{n_others:,} others" if n_others > 1 else "other" if n_others else "not given"
        scatter(ax, len(scores), *scores[rest].T, size, label=name, **crosses)
    legend(ax, title=title, ncols=1 + (len(levels) > _MOST_LEVELS))
