"""Plots that check one protein's mixed model."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import listing
from skprot.experiment import FEATURE_COLUMNS
from skprot.plot._style import (
    MARKERS,
    MUTED,
    RULE,
    axes,
    colour,
    label,
    legend,
    named,
    points,
    scatter,
)

_MOST_NAMED_FEATURES = 10
_MOST_JOINED_RUNS = 60


def _features(peaks: pd.DataFrame, protein: Any, needed: str) -> list[tuple[str, pd.DataFrame]]:
    if needed not in peaks:
        raise ValueError(
            f"The table has no column {needed!r}. Pass the second table that "
            "compare_groups(..., return_residuals=True) returns."
        )
    own = peaks[peaks["ProteinName"] == protein]
    if own.empty:
        known = listing(peaks["ProteinName"].unique())
        raise ValueError(f"The table has no protein {protein!r}. Its proteins are {known}.")
    groups = own.groupby(FEATURE_COLUMNS, dropna=False, observed=True)
    return [(_feature_name(*parts), rows) for parts, rows in groups]


def _feature_name(peptide: Any, charge: Any, fragment: Any, fragment_charge: Any) -> str:
    parts = (peptide, _as_charge(charge), fragment, _as_charge(fragment_charge))
    return label(" ".join(str(part) for part in parts if pd.notna(part)))


def _as_charge(charge: Any) -> Any:
    """Write 2 as 2+, so that it does not read as a part of the name before it."""
    digits = str(charge).removesuffix(".0")
    return f"{digits}+" if digits.isdigit() and int(digits) else charge


def _is_heavy(rows: pd.DataFrame) -> pd.Series:
    return rows["IsotopeLabelType"].astype(str).str.strip().str[0].str.upper() == "H"


def plot_feature_profiles(peaks: pd.DataFrame, protein: Any, *, ax: Any = None) -> Any:
    """Plot each feature (peptide ion or transition) of one protein across the runs.

    A gap is a missing peak, and dotted grey lines are heavy references. With over 60 runs, a
    feature's points are not joined. With over ten features, there is no legend.

    Parameters
    ----------
    peaks : DataFrame
        The second table of ``compare_groups(..., return_residuals=True)``.
    protein : str
        A name from the table's ``ProteinName`` column.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    features, ax = _features(peaks, protein, "log2_intensity"), axes(ax)
    runs = (
        peaks[~_is_heavy(peaks)].drop_duplicates("Run").sort_values(["Condition", "BioReplicate"])
    )
    size = float(np.clip(25 / np.sqrt(len(runs)), 2, 6))
    has_heavy = False
    for place, (name, rows) in enumerate(features):
        for heavy, part in rows.groupby(_is_heavy(rows)):
            values = part.set_index("Run")["log2_intensity"].reindex(runs["Run"]).to_numpy()
            if heavy:
                ax.plot(
                    values,
                    color=MUTED,
                    linestyle=":",
                    linewidth=size / 6,
                    zorder=1,
                    label="reference" * (not has_heavy),
                )
                has_heavy = True
            else:
                marker = MARKERS[place % len(MARKERS)]
                ax.plot(
                    values,
                    color=colour(place),
                    marker=marker,
                    markersize=size,
                    linewidth=size / 6 * (len(runs) <= _MOST_JOINED_RUNS),
                    label=name,
                )
    counts = runs.groupby("Condition", observed=True).size()
    ends = counts.cumsum().to_numpy()
    for end in ends[:-1]:
        ax.axvline(end - 0.5, color=RULE, linewidth=0.8)
    ax.set_xticks(ends - counts / 2 - 0.5, [label(name, 14) for name in counts.index])
    ax.set(
        xlabel="runs, by condition", ylabel="log2 intensity", title=named([protein], None, 40)[0]
    )
    if len(features) <= _MOST_NAMED_FEATURES:
        legend(ax, fontsize="small")
    return ax


def plot_residuals(peaks: pd.DataFrame, protein: Any, *, ax: Any = None) -> Any:
    """Plot a protein's residuals against its fitted values, coloured by feature.

    If the mixed model fits, the points form an even band around zero.

    Parameters
    ----------
    peaks : DataFrame
        The second table of ``compare_groups(..., return_residuals=True)``.
    protein : str
        A name from the table's ``ProteinName`` column.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    features, ax = _features(peaks, protein, "residual"), axes(ax)
    for place, (name, rows) in enumerate(features):
        scatter(
            ax,
            sum(len(one) for _, one in features),
            rows["fitted"],
            rows["residual"],
            30 if len(rows) < 50 else 10,
            label=name,
            **points(place),
        )
    ax.axhline(0, color=RULE, linewidth=0.8)
    ax.set(xlabel="fitted log2 intensity", ylabel="residual", title=named([protein], None, 40)[0])
    if len(features) <= _MOST_NAMED_FEATURES:
        legend(ax, fontsize="small")
    return ax
