"""The scale of a table's values: judging which it is, and converting to log2."""

import math
from copy import deepcopy
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import iqr

from skprot._core.choices import SCALES
from skprot._core.messages import option, silencing, warn
from skprot._core.parameters import check_option
from skprot._core.scale import LARGEST_LOG_INTENSITY
from skprot.exceptions import ScaleGuessWarning, ScaleWarning
from skprot.io._precision import float_values
from skprot.io._tables._export import Export

LOG_BASES = {"log": 2.0, "log10": 10.0, "ln": np.e}
LINEAR = ("raw", "ratio")
SCALE_NAMES = {
    "raw": "raw intensities",
    "ratio": "linear ratios",
    "log": "logs",
    "log10": "log10 values",
    "ln": "natural logs",
}
# One stray column of weights or ages must not make a table of logs pass for raw.
_RAW_SHARE = 0.01
# A handful of proteins has no shape to judge.
_ENOUGH = 20


def scale_name(scale: str) -> str:
    """Check a scale, and spell it as ``attrs["scale"]`` does."""
    check_option("scale", scale, SCALES)
    return "log" if scale == "log2" else scale


def to_log2(X: pd.DataFrame, scale: str | None = None) -> pd.DataFrame:
    """Put a table from :func:`read_intensities` on the log2 scale.

    Each value is converted by itself, so nothing passes between samples.

    Parameters
    ----------
    X : DataFrame
    scale : {"raw", "log", "log2", "log10", "ln", "ratio"}, optional
        What the values are now; by default ``X.attrs["scale"]``.

    Returns
    -------
    DataFrame
        With ``attrs["scale"]`` set to ``"log"``. Zeros on a linear scale become missing.

    Examples
    --------
    >>> import pandas as pd
    >>> to_log2(pd.DataFrame([[0.25, 8.0, 0.0]]), "ratio").to_numpy()
    array([[-2.,  3., nan]])
    """
    if scale is None and "scale" not in X.attrs:
        raise ValueError("X does not say which scale it is on. Pass scale.")
    scale = scale_name(scale or X.attrs["scale"])
    if scale in LINEAR and (X < 0).any(axis=None):
        raise ValueError(
            f"Negative values have no log, so the scale can't be {scale!r}. If they come from "
            "subtracting a background, make them missing."
        )
    logs = as_log2(X, scale)
    logs.attrs = X.attrs | {"scale": "log"}
    return logs


def as_log2(X: pd.DataFrame, scale: str) -> pd.DataFrame:
    """Convert without checks: what has no log becomes missing."""
    if scale not in LINEAR:
        return X * math.log2(LOG_BASES[scale])
    values = float_values(X)
    logs = np.log2(values, out=np.full_like(values, np.nan), where=values > 0)
    table = pd.DataFrame(logs, X.index, X.columns, copy=False)
    table.attrs = deepcopy(X.attrs)
    return table


def from_log2(logs: pd.DataFrame, scale: str) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        return np.exp2(logs) if scale in LINEAR else logs / math.log2(LOG_BASES[scale])


def looks_raw(values: np.ndarray) -> bool:
    n_large = np.count_nonzero(values > LARGEST_LOG_INTENSITY)
    if not n_large or n_large > _RAW_SHARE * values.size:
        return bool(n_large)
    n_measured = np.count_nonzero(values < 0) + np.count_nonzero(values > 0)
    return bool(n_large > _RAW_SHARE * n_measured)


def scale_shown(X: pd.DataFrame) -> str:
    """Judge a DataFrame by its values alone, as a plain matrix is judged."""
    values = float_values(X).T
    return judge_scale(Path("X"), Export("", "", [], {}, values))


def converted_scale(X: pd.DataFrame) -> str | None:
    """Give the scale that the values show, if logs were taken or undone since they were read.

    pandas carries ``attrs`` through arithmetic, so ``np.log2(X)`` still claims to be raw.
    """
    values = float_values(X)
    if X.attrs["scale"] not in LINEAR:
        return "raw" if looks_raw(values) else None
    was_large = X.attrs["scale"] == "raw" and not X.attrs.get("is_small_but_raw")
    if looks_raw(values) or not (was_large or np.mean(values < 0) > 0.1):
        return None
    with silencing(ScaleWarning):
        return None if (shown := scale_shown(X)) in LINEAR else shown


def scale_of(X: pd.DataFrame) -> str:
    """Give the scale that a table's reader found, unless the values have plainly left it."""
    if "scale" not in X.attrs:
        return scale_shown(X)
    if shown := converted_scale(X):
        warn(
            f"The table was read as {SCALE_NAMES[X.attrs['scale']]}, but its values look like "
            f"{SCALE_NAMES[shown]}, and are treated so. To settle it, pass "
            f"{option('scale', shown, X.attrs['scale'])}.",
            ScaleWarning,
        )
    return shown or X.attrs["scale"]


def judge_scale(path: Path, export: Export) -> str:
    """Give the scale that the format declares or the values show, and warn of a doubt."""
    values = export.values
    negative, is_large = np.count_nonzero(values < 0), looks_raw(values)
    if export.scale in LOG_BASES and not is_large:
        return str(export.scale)
    if not is_large and negative > 0.1 * (negative + np.count_nonzero(values > 0)):
        # Whatever a tool calls them, these can only be log ratios.
        return "log"
    if export.scale in LINEAR:
        return export.scale
    if export.is_linear and not negative:
        return "raw"
    part = values[:: max(1, len(values) // 1000), :: max(1, values.shape[1] // 100)]
    part = part[(np.nan_to_num(part) != 0).any(axis=1)].astype(float)
    if len(part) < _ENOUGH:
        return "raw" if is_large else "log"
    frame = pd.DataFrame(np.where(part != 0, part, np.nan))
    if not negative and _are_ratios(frame):
        export.notes.append("Took the values for linear ratios: all are positive, and around 1.")
        return "ratio"
    if is_large:
        return "raw"
    return _judge_small_values(path, frame, bool(negative), export.notes)


def _measured(frame: pd.DataFrame) -> np.ndarray:
    values = frame.to_numpy()
    return values[~np.isnan(values)]


def _levels(frame: pd.DataFrame) -> np.ndarray:
    """Give the median of each row. Every row has a value."""
    ordered = np.sort(frame.to_numpy())
    rows, counts = np.arange(len(ordered)), np.count_nonzero(~np.isnan(ordered), axis=1)
    return np.asarray(ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2


def _are_ratios(frame: pd.DataFrame) -> bool:
    values, levels = _measured(frame), np.log2(_levels(frame))
    is_whole = (values == values.round()).all()
    return bool(not is_whole and abs(np.median(levels)) < 0.6 and iqr(levels) < 1.2)


def _judge_small_values(
    path: Path, frame: pd.DataFrame, has_negatives: bool, notes: list[str]
) -> str:
    values = np.sort(_measured(frame))
    least, low, lower, middle, upper, high = np.quantile(
        values, [0.01, 0.05, 0.25, 0.5, 0.75, 0.95]
    )
    if middle > 0 and low > -middle / 4 and high - middle > 2.5 * (middle - low):
        if has_negatives and _scatter_grows(frame):
            warn(
                f"{path}: the values are skewed like linear intensities, but some are negative, so "
                "they were taken for log2 and their fold changes will be wrong. Make those "
                f"missing, or pass {option('scale', 'log')} to use the values as they are.",
                ScaleWarning,
            )
            return "log"
        if not has_negatives and ((values == values.round()).all() or _scatter_grows(frame)):
            notes.append("Took the values for raw, though small: they are too skewed for logs.")
            return "raw"
    if base := _base_of_whole_numbers(values):
        if base != "log":
            notes.append(f"Took the values for {base}: they are {base} of whole numbers.")
        return base
    if least < 0:
        return "log"
    spread, between = upper - lower, iqr(_levels(frame))
    # Proteins differ by orders of magnitude, which are 1 apart in log10 and 3.3 in log2.
    are_intensities = between > 0.6 * spread
    if are_intensities and len(frame) >= 100 and 3.5 < middle < 9.5 and 0.3 < spread < 1.6:
        warn(
            f"{path}: the values lie close to {middle:.1f}, as log10 intensities do, so they were "
            f"read as log10. To settle it, pass {option('scale', 'log10', 'log2', 'ln')}.",
            ScaleGuessWarning,
        )
        return "log10"
    if middle < 3 or (are_intensities and middle < 15.5 and spread < 2.5):
        warn(
            f"{path}: the values were taken for log2, but around {middle:.3g} they could be on "
            f"another scale. Say which: {option('scale', 'log2', 'log10', 'ln', 'ratio', 'raw')}.",
            ScaleGuessWarning,
        )
    elif are_intensities and middle < 19 and spread < 3.5:
        notes.append("Took the values for log2. Natural logs would look the same.")
    return "log"


def _scatter_grows(frame: pd.DataFrame) -> bool:
    """Tell whether the larger proteins vary more, as they do before logs are taken."""
    rows = pd.DataFrame({"level": frame.mean(axis=1), "scatter": frame.std(axis=1)})
    logs = np.log(rows[(rows > 0).all(axis=1)])
    if len(logs) < _ENOUGH / 2 or logs["level"].nunique() < 2:
        return False
    return bool(logs.cov().iloc[0, 1] / logs["level"].var() > 0.5)


def _base_of_whole_numbers(values: np.ndarray) -> str | None:
    """Many tools write whole intensities, and unrounded logs of those give their base away."""
    values = np.unique(values[values != values.round()])
    for name, base in LOG_BASES.items():
        powers = base ** values[(values > 1) & (values < np.log(1e9) / np.log(base))]
        if len(powers) >= _ENOUGH and (abs(powers - powers.round()) < 1e-3).mean() > 0.9:
            return name
    return None
