"""Noticing that new data are on another scale than the training data."""

from typing import Any

import numpy as np
from scipy import sparse

from skprot._core.messages import name_samples, warn
from skprot.exceptions import ScaleWarning

# No instrument reports 2^100, so a larger value is not a logarithm.
LARGEST_LOG_INTENSITY = 100.0
# A 32-fold change in every protein is more than loading or a site explains.
_LARGEST_SHIFT = 5.0
_PROBE_ROWS, _PROBE_COLUMNS = 32, 128

Scale = dict[str, float]


def describe_scale(values: Any, highest: np.ndarray, lowest: np.ndarray) -> Scale | None:
    """Sum up training data, given each sample's extremes. None if all is zero or missing."""
    peaks, probe = np.sort(highest[np.abs(highest) > 0]), _probe(values)
    if not peaks.size or not probe.size:
        return None
    return {
        "lowest": float(np.fmin.reduce(lowest)),
        "highest": float(peaks[-1]),
        "weakest_peak": float(peaks[0]),
        "weak_peak": float(peaks[len(peaks) // 4]),
        "median": float(probe[len(probe) // 2]),
        "negative": float(np.searchsorted(probe, 0) / len(probe)),
    }


def scale_of_levels(levels: np.ndarray | None) -> Scale | None:
    """Guess the scale from a typical value of each column, which is all that older models kept."""
    if levels is None or not (levels := levels[np.isfinite(levels)]).size:
        return None
    median = float(np.median(levels))
    return {
        "lowest": float(levels.min()) - _LARGEST_SHIFT,
        "highest": float(levels.max()) + _LARGEST_SHIFT,
        "weakest_peak": 0.0,
        "weak_peak": median,
        "median": median,
        "negative": np.nan,
    }


def warn_of_another_scale(
    owner: str, fitted: Scale | None, X: Any, values: Any, highest: np.ndarray
) -> None:
    if fitted is None:
        return
    if fault := _raw_or_logs(fitted, X, highest) or _another_level(fitted, values, highest):
        warn(
            f"The data are on another scale than {owner} was fitted on: {fault}. The results are "
            "not to be trusted. Give values on the scale of the training table.",
            ScaleWarning,
        )


def _raw_or_logs(fitted: Scale, X: Any, highest: np.ndarray) -> str | None:
    # Raw values vary far more from sample to sample than logs do.
    factor = 10 if fitted["highest"] <= LARGEST_LOG_INTENSITY else 1e6
    if (raw := highest > max(LARGEST_LOG_INTENSITY, factor * fitted["highest"])).any():
        return (
            f"sample {name_samples(X, np.flatnonzero(raw))} looks raw, with values up to "
            f"{highest[raw].max():.3g}, and training had none above {fitted['highest']:.3g}"
        )
    measured = np.abs(highest) > 0
    small = measured & (highest <= LARGEST_LOG_INTENSITY)
    # One faint sample among bright ones may be a blank, if training had such too.
    peak = fitted["weak_peak" if np.array_equal(small, measured) else "weakest_peak"]
    logs = small & (highest < peak / 10)
    if peak > LARGEST_LOG_INTENSITY and logs.any():
        return (
            f"sample {name_samples(X, np.flatnonzero(logs))} looks like logs, with no value above "
            f"{highest[logs].max():.3g}, and training had raw values up to {fitted['highest']:.3g}"
        )
    return None


def _another_level(fitted: Scale, values: Any, highest: np.ndarray) -> str | None:
    """Tell apart scales that all have small numbers: ratios, their logs, and logs of any base."""
    probe = _probe(values)
    if len(probe) < 3 or not probe.any():
        return None
    median, usual = probe[len(probe) // 2], fitted["median"]
    # A few values can all be extreme by chance.
    margin = 0 if len(probe) >= 10 else 2 * _LARGEST_SHIFT
    if (
        fitted["highest"] <= LARGEST_LOG_INTENSITY
        and not fitted["lowest"] - margin <= median <= fitted["highest"] + margin
        and abs(median - usual) > max(_LARGEST_SHIFT, max(abs(median), abs(usual)) / 4)
    ):
        return (
            f"the values lie around {median:.3g}, and lay around {usual:.3g} in training, as with "
            "ratios for intensities, logs taken twice, or logs of another base"
        )
    is_wide = values.shape[1] >= 30 and len(probe) >= 30
    is_high = len(probe) >= 30 and np.fmax.reduce(highest) > 2 * fitted["highest"] > 0
    if fitted["negative"] > 1 / 3 and probe[0] >= 0 and (is_wide or is_high):
        return (
            f"{fitted['negative']:.0%} of the training values were negative, as log ratios are, "
            "and these are not"
        )
    if fitted["lowest"] >= 0 and fitted["negative"] == 0 and is_wide and probe[len(probe) // 3] < 0:
        return "many values are negative, as log ratios are, and none was in training"
    return None


def _probe(values: Any) -> np.ndarray:
    """Sort the observed values of a grid of cells, whose size does not grow with the table."""
    if sparse.issparse(values):
        cells = values.data[:: values.data.size // (_PROBE_ROWS * _PROBE_COLUMNS) + 1]
        return np.sort(cells[np.abs(cells) > 0])
    rows = values[:: len(values) // _PROBE_ROWS + 1]
    cells = rows[:, :: values.shape[1] // _PROBE_COLUMNS + 1]
    if (missing := np.isnan(cells)).mean() > 0.9:
        # The grid may miss the few proteins of a targeted assay.
        missing = np.isnan(cells := rows)
    return np.sort(cells[~missing])
