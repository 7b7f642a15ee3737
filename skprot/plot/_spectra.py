"""Plots of what :func:`~skprot.evaluation.check_spectra` keeps of a study's spectra."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import counted, listing
from skprot._core.parameters import check_integer
from skprot.evaluation import SpectrumChecks
from skprot.plot._style import (
    ACCENT,
    COLOURS,
    MUTED,
    RULE,
    axes,
    colour,
    label,
    legend,
    line,
    name_classes,
    point_size,
    where_discover_keeps,
)
from skprot.plot._thinning import thin

_STRETCHES = 10
_LABEL_GAP = 0.016
_WIDTHS_BESIDE = 4
_MOST_COLOURED = 4
_MOST_NAMED_GROUPS = 30


def plot_mean_spectra(
    checks: SpectrumChecks,
    markers: Any = (),
    *,
    mz_range: tuple[float, float] | None = None,
    n_labels: int = 10,
    ax: Any = None,
) -> Any:
    """Plot each class's mean spectrum, one above the other, and mark the markers.

    Heights are drawn as square roots, so that small peaks show, on one scale for all classes. If
    the peaks in one tenth of the axis are far taller than all others, as those of the MALDI matrix
    can be, their tops are cut off.

    Parameters
    ----------
    checks : SpectrumChecks
        The result of :func:`~skprot.evaluation.check_spectra`, or ``findings.spectra``.
    markers : sequence of m/z, or DataFrame, default=()
        Best first. Either peaks, by their m/z or their names, or the table of
        :meth:`RandomFieldTTestSelector.regions() <skprot.RandomFieldTTestSelector.regions>`.
    mz_range : pair of float, optional
        Show only this part of the axis.
    n_labels : int, default=10
        How many of the best markers to label. A label that would overlap a better marker's label
        is left out.
    ax : matplotlib Axes, optional
        Allow about 0.3 inches of height for each class.

    Returns
    -------
    matplotlib Axes
    """
    _require_checks(checks, "plot_mean_spectra")
    check_integer("n_labels", n_labels, 0)
    means, spans = _between(checks.means, *(mz_range or (-np.inf, np.inf))), _spans(markers)
    ax, mz, roots = axes(ax), means.columns.to_numpy(), np.sqrt(means.clip(lower=0).to_numpy())
    heights = np.minimum(roots / _highest_shown(mz, roots), 1)
    floors = -1.05 * np.arange(len(means))
    for place, (floor, row) in enumerate(zip(floors, heights, strict=True)):
        shade = colour(place) if len(means) <= _MOST_COLOURED else COLOURS[0]
        ax.plot(*thin(mz, floor + row), color=shade, linewidth=0.7)
    ax.set_yticks(floors + 0.3, list(map(label, means.index)))
    ax.tick_params("y", length=0)
    ax.spines["left"].set_visible(False)
    ax.set(xlabel="m/z", xlim=(mz[0], mz[-1]), ylim=(floors[-1] - 0.05, 1.1))
    _mark(ax, spans[spans["mz"].between(mz[0], mz[-1])], n_labels, mz_decimals(checks))
    return ax


def _highest_shown(mz: np.ndarray, roots: np.ndarray) -> float:
    tallest = np.nan_to_num(np.fmax.reduce(roots, axis=0))
    borders = np.searchsorted(mz, np.linspace(mz[0], mz[-1], _STRETCHES + 1)[1:-1])
    *_, second, first = sorted(part.max(initial=0) for part in np.split(tallest, borders))
    return float(min(first, 1.3 * second) or first or 1)


def _mark(ax: Any, spans: pd.DataFrame, n_labels: int, decimals: int) -> None:
    full_height = ax.get_xaxis_transform()
    # The edge keeps a peak, or a region narrower than a pixel, in sight.
    ax.broken_barh(
        list(zip(spans["mz_low"], spans["mz_high"] - spans["mz_low"], strict=True)),
        (0, 1),
        transform=full_height,
        color="#F2D9A6",
        linewidth=0.8,
        zorder=0,
    )
    named: list[float] = []
    for mz in spans["mz"].head(n_labels):
        ax.plot(mz, 1, "v", color=RULE, markersize=4, transform=full_height, clip_on=False)
        if all(abs(mz - other) > _LABEL_GAP * np.ptp(ax.get_xlim()) for other in named):
            named.append(mz)
            ax.annotate(
                f"{mz:.{decimals}f}",
                (mz, 1),
                (0, 5),
                xycoords=full_height,
                textcoords="offset points",
                rotation=90,
                ha="center",
                va="bottom",
                fontsize="small",
            )


def plot_peak(checks: SpectrumChecks, marker: Any, *, ax: Any = None) -> Any:
    """Plot the classes' mean spectra around one peak or region, with one standard deviation.

    With more than four classes, only three are coloured and named: the two that are highest at the
    marker, and the lowest.

    Parameters
    ----------
    checks : SpectrumChecks
        The result of :func:`~skprot.evaluation.check_spectra`, or ``findings.spectra``.
    marker : float, str or Series
        A peak's m/z or name, or a row of
        :meth:`RandomFieldTTestSelector.regions() <skprot.RandomFieldTTestSelector.regions>`.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    _require_checks(checks, "plot_peak")
    is_region = isinstance(marker, pd.Series)
    low, high, centre = _spans(marker.to_frame().T if is_region else [marker]).iloc[0]
    mz = checks.means.columns.to_numpy()
    if not mz[0] - (mz[1] - mz[0]) <= centre <= mz[-1] + (mz[-1] - mz[-2]):
        raise ValueError(
            f"m/z {centre:g} is outside the spectra, which cover {mz[0]:g} to {mz[-1]:g}."
        )
    beside = int(np.ceil(_WIDTHS_BESIDE * checks.peak_width))
    start, stop = np.searchsorted(mz, [low, high]) + np.array([-beside, beside + 1])
    shown = slice(max(start, 0), stop)
    means, spreads = checks.means.to_numpy()[:, shown], checks.spreads.to_numpy()[:, shown]
    ax, mz, coloured = axes(ax), mz[shown], np.arange(len(means))
    if len(means) > _MOST_COLOURED:
        there = pd.Series(means[:, np.abs(mz - centre).argmin()]).dropna()
        order = there.sort_values(ascending=False, kind="stable").index.to_numpy()
        coloured = pd.unique(np.append(order[:2], order[-1:]))
        ax.plot(mz, np.delete(means, coloured, axis=0).T, color=MUTED, linewidth=0.6)
    for place, row in enumerate(coloured):
        mean, spread = means[row], spreads[row]
        ax.fill_between(mz, mean - spread, mean + spread, color=colour(place), alpha=0.15, lw=0)
        ax.plot(mz, mean, linewidth=1.6, label=label(checks.means.index[row], 18), **line(place))
    ax.axvspan(low, high, color="#F2D9A6", alpha=0.6, linewidth=1.5, zorder=0)
    ax.axvline(centre, color=RULE, linestyle=":", linewidth=0.8, zorder=1)
    ends = dict.fromkeys(f"{end:.{mz_decimals(checks)}f}" for end in (low, high))
    ax.set(xlabel="m/z", ylabel="intensity", title=f"m/z {'–'.join(ends)}", xlim=mz[[0, -1]])
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.locator_params("x", nbins=4)
    ax.legend(frameon=False, fontsize="small", handlelength=1.6)
    return ax


def plot_drift(checks: SpectrumChecks, *, ax: Any = None) -> Any:
    """Plot how far each spectrum's peaks lie from their usual m/z, before and after alignment.

    Parameters
    ----------
    checks : SpectrumChecks
        The result of :func:`~skprot.evaluation.check_spectra`, or ``findings.spectra``.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    _require_checks(checks, "plot_drift")
    table, ax = checks.spectra.sort_values("group", kind="stable"), axes(ax)
    at, size = np.arange(len(table)), 0.7 * point_size(len(table))
    before = {"facecolors": "none", "edgecolors": ACCENT, "linewidths": 0.8}
    after = {"color": COLOURS[0], "marker": "s", "linewidths": 0}
    for when, style, scale in (("before", before, 1), ("after", after, 0.6)):
        ax.scatter(at, table[f"drift_{when}"], scale * size, label=when, rasterized=True, **style)
    ax.axhline(0, color=RULE, linewidth=0.6)
    count = counted(len(table), "spectrum")
    ax.set(xticks=[], xlabel=count, ylabel="drift (ppm)", xlim=(-1, len(table)))
    counts = table["group"].value_counts(sort=False)
    if 1 < len(counts) <= _MOST_NAMED_GROUPS:
        ends = counts.cumsum().to_numpy() - 0.5
        for end in ends[:-1]:
            ax.axvline(end, color=MUTED, linewidth=0.5, zorder=0)
        name_classes(ax, ends - counts.to_numpy() / 2, counts.index)
        if len(counts) > 10:
            ax.tick_params("x", labelrotation=60)
    legend(ax, title="alignment")
    return ax


def mz_decimals(checks: SpectrumChecks) -> int:
    """Count the decimals of m/z that the spectra's resolution supports."""
    width = checks.peak_width * np.median(np.diff(checks.means.columns.to_numpy()))
    return max(1, int(np.ceil(-np.log10(width / 10))))


def _require_checks(checks: Any, plot: str) -> None:
    if not isinstance(checks, SpectrumChecks):
        raise ValueError(
            f"{plot} needs the result of skprot.evaluation.check_spectra; got "
            f"{type(checks).__name__}. {where_discover_keeps('spectra', checks)}"
        )


def _between(means: pd.DataFrame, low: float, high: float) -> pd.DataFrame:
    part, mz = means.loc[:, low:high], means.columns
    if part.shape[1] < 2:
        raise ValueError(
            f"mz_range={low, high} holds fewer than two points. Choose a range within m/z "
            f"{mz[0]:g} to {mz[-1]:g}, which the spectra cover."
        )
    return part


def _spans(markers: Any) -> pd.DataFrame:
    """Give each marker's ends and centre, which for a peak are the same."""
    columns = ["mz_low", "mz_high", "mz"]
    if isinstance(markers, pd.DataFrame):
        if set(columns) <= set(markers):
            return markers[columns].astype(float)
        markers = markers.index
    names = pd.Series(np.atleast_1d(markers))
    if (mz := pd.to_numeric(names, errors="coerce")).isna().any():
        raise ValueError(
            f"Cannot read {listing(names[mz.isna()])} as an m/z. Give peaks by their m/z, and "
            "regions as the table of selector.regions(), or one of its rows."
        )
    return pd.DataFrame(dict.fromkeys(columns, mz), dtype=float)
