"""What the plots share: colours that colour-blind people can tell apart, and safe labels."""

import re
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.extras import require
from skprot._core.labels import Labels, encode_labels, encode_outcome
from skprot._core.messages import listing
from skprot._core.names import column_names
from skprot._core.parameters import check_option
from skprot._core.pipelines import fitted_steps
from skprot.evaluation import MarkerEvaluation, OutcomeEvaluation

# Okabe and Ito's palette. Classes also differ in marker or line, so colour is never the only cue.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>PX*"
LINES = ("-", "--", "-.", ":")
MUTED, ACCENT, RULE = "#A0A0A0", COLOURS[1], "#404040"
# Beyond this many, points are drawn as an image, so that a vector file stays small.
MOST_VECTOR_POINTS = 3000
_SMALLEST_CLEAR_POINT = 12
# The end of a name such as P02768_S82, or P02768_S82___2.
_SITE = re.compile(r"_[A-Z]\d+(___\d+)?$")


def axes(ax: Any) -> Any:
    if ax is None:
        _, ax = require("matplotlib.pyplot", "report").subplots(layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def colour(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def points(place: int) -> dict[str, Any]:
    return {"color": colour(place), "marker": MARKERS[place % len(MARKERS)], "linewidths": 0}


def line(place: int) -> dict[str, Any]:
    return {"color": colour(place), "linestyle": LINES[place % len(LINES)]}


def label(name: Any, width: int = 24) -> str:
    """Shorten a name, and keep matplotlib from reading it as a formula or hiding it."""
    text = "".join(character if character.isprintable() else " " for character in str(name))
    if len(text) > width:
        # Runs differ at the end of their names, and proteins at the start.
        text = f"{text[: width // 2]}…{text[-(width // 2 - 1) :]}"
    return (" " * text.startswith("_")) + text.replace("$", r"\$")


def named(features: Any, names: Any, width: int = 24) -> list[str]:
    """Label features by ``names``, such as gene names, where that has one."""
    lookup = {} if names is None else names
    if not hasattr(lookup, "get"):
        raise ValueError(
            "names must be a dict or Series of labels by feature, such as study.features.gene; "
            f"got {type(names).__name__}."
        )
    chosen = (name if isinstance(name := lookup.get(f), str) and name else f for f in features)
    return [_feature_label(str(name), width) for name in chosen]


def _feature_label(name: str, width: int) -> str:
    """Shorten a protein group to the members that fit whole. A site keeps its position."""
    members = name.split(";")
    if len(name) <= width or len(members) == 1:
        return label(name, width)
    site = _SITE.search(name)
    end = ";…" + (site[0] if site and not _SITE.search(members[0]) else "")
    n_fitting = (np.cumsum([len(member) + 1 for member in members]) - 1 + len(end) <= width).sum()
    shown = ";".join(members[:n_fitting]) if n_fitting else members[0]
    return label(shown, width) + end


def legend(ax: Any, **options: Any) -> None:
    """Put the legend beside the data, where it hides none."""
    box = ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, **options)
    for handle in box.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_sizes(np.maximum(handle.get_sizes(), _SMALLEST_CLEAR_POINT))
        handle.set_rasterized(False)


def point_size(n_samples: int) -> float:
    """Give smaller points to more samples, so that a crowd still shows where it is dense."""
    crowding = max(n_samples / MOST_VECTOR_POINTS, 1)
    return float(np.clip(200 / np.sqrt(n_samples), _SMALLEST_CLEAR_POINT, 45) / np.sqrt(crowding))


def scatter(ax: Any, n_in_plot: int, *args: Any, **style: Any) -> Any:
    """Draw some of a plot's points, as an image if the plot has many."""
    return ax.scatter(*args, rasterized=n_in_plot > MOST_VECTOR_POINTS, **style)


def name_classes(ax: Any, places: Any, names: Any) -> None:
    labels = [fill(label(name, 30), 14, break_long_words=False) for name in names]
    is_crowded = len(labels) * max(len(part) for text in labels for part in text.split("\n")) > 32
    ax.set_xticks(places, labels, **({"rotation": 25, "ha": "right"} if is_crowded else {}))


def title_of(column: Any, otherwise: str = "") -> str:
    name = getattr(column, "name", None)
    return otherwise if name is None else label(name, 30)


def has_step_with(model: Any, attribute: str) -> bool:
    return any(hasattr(step, attribute) for step in fitted_steps(model))


def last_with(
    model: Any, attribute: str, needed: str, *, part: str = "selector", advice: str = ""
) -> Any:
    """Find the step of a fitted model that has what a plot needs.

    The refusal describes that step as ``needed``. ``part`` is where the findings of ``discover``
    keep it, and ``advice`` is for a fitted model of the wrong kind.
    """
    steps = fitted_steps(model)
    for step in reversed(steps):
        if hasattr(step, attribute):
            return step
    got = type(model).__name__
    if not hasattr(model, "fit"):
        advice = where_discover_keeps(part, model)
    elif not any(name.endswith("_") for step in steps for name in vars(step)):
        advice = "Call its fit first."
    if len(steps) > 1:
        got += f" of {', '.join(type(step).__name__ for step in steps)}"
    raise ValueError(f"This plot needs {needed}; got {got}. {advice}".strip())


def where_discover_keeps(part: str, given: Any) -> str:
    """Advise someone who gave a plot the wrong thing, most likely the whole findings."""
    if given is None:
        return f"If that is findings.{part}, discover made none for this study and these options."
    return f"After discover, pass findings.{part}."


def require_evaluation(given: Any, plot: str) -> None:
    if not isinstance(given, MarkerEvaluation | OutcomeEvaluation):
        raise ValueError(
            f"{plot} needs the result of evaluate_markers or evaluate_predictions; got "
            f"{type(given).__name__}. {where_discover_keeps('evaluation', given)}"
        )


def as_frame(X: Any) -> pd.DataFrame:
    """Name the columns as text. A table of floats is not copied."""
    values = np.asarray(X)
    if values.dtype not in (np.float32, np.float64):
        values = np.asarray(X, dtype=float)
    columns = pd.Index(column_names(X if hasattr(X, "columns") else values), dtype=object)
    return pd.DataFrame(values, X.index if hasattr(X, "iloc") else None, columns, copy=False)


def classes_of(X: pd.DataFrame, y: Any) -> Labels:
    if y is None or len(set(y)) == 1:
        return Labels(
            np.array(["all" if y is None else next(iter(y))]), np.zeros(len(X), dtype=int)
        )
    if is_continuous(y, "auto"):
        raise ValueError(
            "This plot needs classes, but y is continuous. Use plot_slope. If the numbers are "
            "names of classes, pass y.astype(str)."
        )
    return encode_labels("The plot", X, y)


def is_continuous(y: Any, outcome: str) -> bool:
    """Take fractional numbers for continuous, as the selectors do, unless ``outcome`` says."""
    check_option("outcome", outcome, ("auto", "classes", "continuous"))
    if outcome != "auto":
        return outcome == "continuous"
    values = np.asarray(y)
    return values.dtype.kind == "f" and bool((values[np.isfinite(values)] % 1).any())


def outcome_of(X: pd.DataFrame, y: Any) -> np.ndarray:
    values = encode_outcome("The plot", X, y, "continuous", 1).values
    assert values is not None
    return values


def as_list(names: Any) -> list[Any]:
    """Take one name for a list of one, and not for a list of its letters."""
    return [names] if isinstance(names, str) else list(names)


def columns_of(X: pd.DataFrame, features: Any) -> pd.DataFrame:
    wanted = [str(feature) for feature in as_list(features)]
    if unknown := [name for name in wanted if name not in X.columns]:
        raise ValueError(
            f"X has no feature {listing(unknown)}. Its columns are {listing(X.columns)}."
        )
    return X[wanted].astype(float)
