"""Plots of a fitted selector. Each also takes a Pipeline or search that holds one."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.matrix import numeric_labels
from skprot._core.messages import listing
from skprot.plot._style import (
    ACCENT,
    COLOURS,
    MUTED,
    RULE,
    axes,
    has_step_with,
    label,
    last_with,
    legend,
    line,
    named,
    points,
    scatter,
)

_MOST_CURVES = 3
# Not far below this, a float has lost its digits, and then becomes zero.
SMALLEST_P = 1e-300


def _last_with_effects(model: Any, *, needs_fold_changes: bool) -> Any:
    effect = "hazard_ratio_" if has_step_with(model, "hazard_ratio_") else "log2fc_"
    if has_step_with(model, "difference_") and not has_step_with(model, effect):
        if needs_fold_changes:
            raise ValueError(
                "A volcano plot needs fold changes, and a selector with scale='other' has none. "
                "Use plot_ranked_scores."
            )
        effect = "difference_"
    return last_with(model, effect, "a fitted statistical selector, such as ModeratedTSelector")


def _evidence_table(selector: Any, comparison: str | None) -> pd.DataFrame:
    """Give the summary, or one comparison's table, in which its own hits count as selected."""
    if comparison is None:
        return selector.summary()
    if not (names := getattr(selector, "comparisons_", None)):
        raise ValueError(
            f"comparison={comparison!r} needs a selector that was fitted with comparisons."
        )
    if comparison not in names:
        raise ValueError(
            f"comparison={comparison!r} was not tested. Choose from {listing(names, 20)}."
        )
    table = selector.comparison_table().set_index("feature")
    table = table[table["comparison"] == comparison]
    return table.assign(selected=table["significant"])


def _scatter_selection(
    ax: Any, x: pd.Series, y: pd.Series, selected: pd.Series, comparison: str | None
) -> None:
    size = float(np.clip(600 / np.sqrt(max(len(x), 1)), 8, 36))
    kind = "selected" if comparison is None else "significant"
    rest, chosen = f"others ({(~selected).sum():,})", f"{kind} ({selected.sum():,})"
    scatter(ax, len(x), x[~selected], y[~selected], size, MUTED, label=rest, linewidths=0)
    style = {"marker": "D", "label": chosen, "linewidths": 0}
    scatter(ax, len(x), x[selected], y[selected], 1.5 * size, ACCENT, **style)
    legend(ax)


def plot_volcano(
    selector: Any,
    *,
    comparison: str | None = None,
    names: Any = None,
    n_labels: int = 8,
    ax: Any = None,
) -> Any:
    """Plot each feature's evidence against its fold change.

    The evidence is the log odds of a change if the selector gives posterior probabilities.
    Otherwise it is −log10 p, or the score if there are no p-values. The x axis shows:

    - with two classes, the log2 fold change;
    - with more classes or several comparisons, the feature's largest log2 fold change;
    - with a continuous outcome, the slope;
    - with an interaction, the difference between the effects at its levels;
    - with a time to an event, the log2 hazard ratio.

    Parameters
    ----------
    selector : fitted selector, or a Pipeline or search that holds one
    comparison : str, optional
        One of the selector's ``comparisons_``, such as "B_vs_A". Only that comparison's test is
        shown, and the features that are significant in it are highlighted.
    names : mapping, optional
        A dict or Series of labels to show for the features, such as ``study.features.gene``.
    n_labels : int, default=8
        How many of the best markers to name.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    selector, ax = _last_with_effects(selector, needs_fold_changes=True), axes(ax)
    table = _evidence_table(selector, comparison)
    table["change"] = _largest_change(selector, table, comparison)
    has_p = "pvalue" in table and "posterior" not in table
    table["height"] = -np.log10(table["pvalue"].clip(SMALLEST_P)) if has_p else table["score"]
    hidden = table["selected"][table["change"].isna() & table["height"].notna()]
    table = table.dropna(subset=["change", "height"])
    _scatter_selection(ax, table["change"], table["height"], table["selected"], comparison)
    ax.axvline(0, color=RULE, linewidth=0.6)
    _name_best(ax, table[table["selected"]].head(n_labels), names)
    if table["change"].abs().max() < 0.5:
        # A slope's ticks have many digits.
        ax.locator_params("x", nbins=4)
    name, lack = _name_change(selector, comparison)
    if len(hidden):
        name += f"\nNot shown: {len(hidden):,} {lack} ({hidden.sum():,} selected)"
    if has_p and (n_beyond := (table["pvalue"] < SMALLEST_P).sum()):
        name += f"\nAt the top: {n_beyond:,} with p < {SMALLEST_P:g}"
    ax.set_xlabel(name)
    ax.set_ylabel(
        "−log10 p" if has_p else "log odds of a change" if "posterior" in table else "score"
    )
    return ax


def _largest_change(selector: Any, table: pd.DataFrame, comparison: str | None) -> np.ndarray:
    if "hazard_ratio" in table:
        return np.log2(table["hazard_ratio"].to_numpy().clip(1e-300, 1e300))
    # What was tested comes before its intervals and the effects at each level.
    n_changes = len(np.atleast_2d(selector.log2fc_)) if comparison is None else 1
    changes = table.filter(regex="^log2fc").iloc[:, :n_changes]
    if changes.empty:
        raise ValueError("A volcano plot needs fold changes. Fit the selector with labels.")
    largest = changes.abs().fillna(-1).to_numpy().argmax(axis=1)
    return changes.to_numpy()[np.arange(len(table)), largest]


def _name_change(selector: Any, comparison: str | None) -> tuple[str, str]:
    """Say what the change is, and why a marker can lack one."""
    if hasattr(selector, "hazard_ratio_"):
        return "log2 hazard ratio per doubling", "without an estimate"
    if chosen := getattr(selector, "comparisons_", None):
        if comparison is None and len(chosen) > 1:
            return f"largest log2 fold change of {len(chosen)} comparisons", "absent from a class"
        return f"log2 fold change, {label(comparison or chosen[0], 36)}", "absent from a class"
    is_slope = getattr(selector, "outcome_", None) == "continuous"
    if (levels := getattr(selector, "levels_", None)) is not None:
        other = label(levels[1], 14) if len(levels) == 2 else "another level"
        effect = "slope" if is_slope else "log2 fold change"
        return f"{effect} at {other} less that at {label(levels[0], 14)}", "without an estimate"
    if is_slope:
        step = "over all ranks" if selector.outcome == "ranks" else "per unit"
        return f"log2 fold change {step} of the outcome", "without a slope"
    return f"log2 fold change from {label(selector.reference_)}", "absent from a class"


def _name_best(ax: Any, best: pd.DataFrame, names: Any) -> None:
    """Stack names at the edge on their marker's side, where they hide neither each other nor it."""
    reach = 1.1 * max(np.abs(ax.get_xlim()))
    ax.set_xlim(np.array([-1, 1]) * max(reach, 2 * best["change"].abs().to_numpy().max(initial=0)))
    for is_up, side in best.sort_values("height", ascending=False).groupby(best["change"] > 0):
        for place, (name, row) in enumerate(
            zip(named(side.index, names, 14), side.itertuples(), strict=True)
        ):
            ax.annotate(
                name,
                (row.change, row.height),
                (0.99 if is_up else 0.02, 0.97 - 0.065 * place),
                textcoords="axes fraction",
                ha="right" if is_up else "left",
                va="center",
                fontsize="x-small",
                in_layout=False,
                arrowprops={
                    "arrowstyle": "-",
                    "color": MUTED,
                    "linewidth": 0.5,
                    # The line starts at the text's edge, so it needs no slow clipping.
                    "patchA": None,
                    "shrinkB": 0,
                    "relpos": (float(not is_up), 0.5),
                },
            )


def plot_ranked_scores(
    selector: Any, *, comparison: str | None = None, top: int | None = None, ax: Any = None
) -> Any:
    """Plot the features' scores from the highest down, with a line at the last one selected.

    Parameters
    ----------
    selector : fitted selector, or a Pipeline or search that holds one
    comparison : str, optional
        One of the selector's ``comparisons_``, such as "B_vs_A". Only that comparison's test is
        shown, and the features that are significant in it are highlighted.
    top : int, optional
        How many features to show. The default is 100, or twice the number selected if that is more.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    table = _evidence_table(_last_with_effects(selector, needs_fold_changes=False), comparison)
    table, ax = table.dropna(subset="score"), axes(ax)
    table = table.head(top or max(100, 2 * table["selected"].sum()))
    ranks = pd.Series(np.arange(1, len(table) + 1), table.index)
    if table["selected"].any():
        ax.axhline(
            table["score"][table["selected"]].min(), color=RULE, linestyle="--", label="cut-off"
        )
    _scatter_selection(ax, ranks, table["score"], table["selected"], comparison)
    ax.set(xlabel="rank", ylabel="score")
    return ax


def plot_pvalues(selector: Any, *, comparison: str | None = None, ax: Any = None) -> Any:
    """Draw the histogram of p-values, which should be flat apart from a peak at zero.

    The dashed line is the height that the bars would have if no feature changed.

    Parameters
    ----------
    selector : fitted selector, a Pipeline or search that holds one, or array-like of p-values
        :class:`~skprot.DetectionCurveSelector` has no p-values: use :func:`plot_volcano` or
        :func:`plot_ranked_scores`. :class:`~skprot.BinDASelector` has them only with ``k=None``.
    comparison : str, optional
        One of the selector's ``comparisons_``, such as "B_vs_A", to show that test's p-values.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    given = selector
    if hasattr(selector, "fit"):
        needed = "a fitted selector with p-values"
        selector = last_with(selector, "pvalues_", needed, advice=_instead_of_pvalues(selector))
        given = selector.pvalues_
    if comparison is not None:
        given = _evidence_table(selector, comparison)["pvalue"]
    pvalues, ax = _as_pvalues(given), axes(ax)
    ax.hist(pvalues, bins=20, range=(0, 1), color=COLOURS[0], edgecolor="white")
    ax.axhline(len(pvalues) / 20, color=RULE, linestyle="--", label="if nothing\nchanged")
    ax.set(xlabel="p-value", ylabel="features")
    legend(ax)
    return ax


def _instead_of_pvalues(model: Any) -> str:
    if has_step_with(model, "t_scores_"):
        return "BinDASelector has p-values only with k=None. Or use plot_binda_scores."
    if has_step_with(model, "posterior_"):
        return (
            "This selector gives posterior probabilities instead: show them with plot_volcano or "
            "plot_ranked_scores. For p-values, fit ModeratedTSelector."
        )
    return "For p-values, fit a selector such as ModeratedTSelector."


def _as_pvalues(given: Any) -> pd.Series:
    refusal = (
        "plot_pvalues needs a fitted selector or a column of p-values; got "
        f"{type(given).__name__}. After discover, pass findings.selector."
    )
    if given is None:
        raise ValueError(refusal)
    try:
        pvalues = pd.Series(np.ravel(given), dtype=float).dropna()
    except (TypeError, ValueError):
        raise ValueError(refusal) from None
    # A sum of probabilities can exceed 1 by rounding.
    if len(outside := pvalues[~pvalues.between(0, 1 + 1e-6)]):
        raise ValueError(
            f"p-values must lie between 0 and 1; got {listing(outside)}. If these are −log10 p, "
            "convert them back first."
        )
    return pvalues.clip(upper=1)


def plot_statgram(selector: Any, *, mz: Any = None, ax: Any = None) -> Any:
    """Plot the t statistic along m/z, with the threshold and the significant regions.

    With more than four classes, one curve shows the largest ``|t|`` between any two classes.

    Parameters
    ----------
    selector : fitted RandomFieldTTestSelector, or a Pipeline or search that holds one
    mz : array-like, optional
        The m/z of each point. Needed only if the selector's columns were not labelled by m/z.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    selector, ax = last_with(selector, "regions_", "a fitted RandomFieldTTestSelector"), axes(ax)
    axis = (
        numeric_labels(pd.DataFrame(columns=selector._input_names()))
        if mz is None
        else np.asarray(mz, dtype=float)
    )
    ax.set(
        xlabel="point" if axis is None else "m/z",
        ylabel=f"t, against {label(selector.reference_)}",
    )
    axis = np.arange(selector.n_features_in_) if axis is None else axis
    cases = selector.cases_
    curves, signs = dict(zip(cases, np.atleast_2d(selector.statistic_), strict=True)), [1, -1]
    if len(cases) > _MOST_CURVES:
        curves, signs = {"any two classes": selector.scores_}, [1]
        ax.set_ylabel("largest |t|")
    for place, (case, t) in enumerate(curves.items()):
        ax.plot(axis, t, linewidth=0.7, label=label(case), **line(2 * place))
    for sign in signs:
        ax.axhline(
            sign * selector.threshold_,
            color=RULE,
            linestyle="--",
            linewidth=1,
            label="threshold" * (sign > 0),
        )
    # As in plot_mean_spectra, so that the two line up when one is drawn above the other.
    ax.margins(x=0)
    spans = [(axis[start], axis[stop - 1] - axis[start]) for start, stop in selector.regions_]
    if spans:
        ax.broken_barh(
            spans,
            (0, 1),
            transform=ax.get_xaxis_transform(),
            color=ACCENT,
            alpha=0.25,
            label="significant",
        )
    legend(ax)
    return ax


def plot_binda_scores(selector: Any, *, top: int = 15, names: Any = None, ax: Any = None) -> Any:
    """Plot BinDA's t-score in each class for the best features.

    A feature's label gives the threshold from which it counts as high. A positive t-score means
    that the feature is high more often in that class than in the others.

    Parameters
    ----------
    selector : fitted BinDASelector, or a Pipeline or search that holds one
    top : int, default=15
        How many features to show, best first.
    names : mapping, optional
        A dict or Series of labels to show for the features, such as ``study.features.gene``.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    selector, ax = last_with(selector, "t_scores_", "a fitted BinDASelector"), axes(ax)
    table = selector.summary().dropna(subset="score").head(top)
    rows = np.arange(len(table))
    for place, name in enumerate(selector.classes_):
        ax.hlines(rows, 0, table[f"t_{name}"], color=MUTED, linewidth=1, zorder=0)
        ax.scatter(table[f"t_{name}"], rows, label=label(name), **points(place))
    cuts = zip(named(table.index, names), table["threshold"], strict=True)
    ax.set_yticks(rows, [f"{name} ≥ {threshold:.4g}" for name, threshold in cuts])
    ax.axvline(0, color=RULE, linewidth=0.6)
    ax.invert_yaxis()
    ax.set_xlabel("t-score (positive: more often high)")
    legend(ax)
    return ax
