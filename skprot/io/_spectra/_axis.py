"""Putting spectra on one m/z axis."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import percentile_filter

from skprot._core.messages import listing, warn
from skprot.exceptions import ReadingWarning
from skprot.io._spectra._spectrum import Spectrum

_LARGEST_QUIET_LOSS = 0.05
_MOST_POINTS = 10**7


def on_one_axis(spectra: dict[str, Spectrum], mz: Any) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Give the axis, the intensities on it, and notes on what was done."""
    axis = next(iter(spectra.values())).mz if mz is None else _check_axis(mz)
    if all(np.array_equal(one.mz, axis) for one in spectra.values()):
        return axis, np.array([one.intensity for one in spectra.values()]), []

    points = {name: _with_zeros(one.mz, one.intensity) for name, one in spectra.items()}
    notes = []
    if filled := [name for name, one in spectra.items() if len(points[name][0]) > len(one.mz)]:
        notes.append(f"Put back the points of zero intensity that {listing(filled)} left out.")
    axes = {name: pair[0] for name, pair in points.items()}
    if mz is None:
        axis = _shared_axis(axes)
    else:
        _check_coverage(axes, axis)
    values = np.empty((len(spectra), len(axis)))
    for row, pair in zip(values, points.values(), strict=True):
        row[:] = np.interp(axis, *pair, left=np.nan, right=np.nan)
    notes.append(
        f"The m/z axes differ, so the spectra were interpolated linearly onto {len(axis):,} points "
        f"from {axis[0]:g} to {axis[-1]:g}."
    )
    return axis, values, notes


def _check_axis(mz: Any) -> np.ndarray:
    try:
        axis = np.array(mz, dtype=float)
    except (TypeError, ValueError):
        axis = np.empty(0)
    if axis.ndim != 1 or not axis.size or not np.isfinite(axis).all() or (np.diff(axis) <= 0).any():
        raise ValueError("mz must be rising m/z values, such as the columns of a training table.")
    return axis


def _shared_axis(axes: dict[str, np.ndarray]) -> np.ndarray:
    """Take the densest axis, where all have data: padding would mark spectra by their range."""
    starts_last = max(axes, key=lambda name: axes[name][0])
    ends_first = min(axes, key=lambda name: axes[name][-1])
    low, high = axes[starts_last][0], axes[ends_first][-1]
    limits = f"{starts_last!r} starts at m/z {low:g}, and {ends_first!r} ends at {high:g}"
    shared = max((axis[(low <= axis) & (axis <= high)] for axis in axes.values()), key=len)
    if len(shared) < 2:
        raise ValueError(f"The spectra do not overlap: {limits}. Read each range by itself.")
    lost = 1 - (high - low) / max(axis[-1] - axis[0] for axis in axes.values())
    if lost > _LARGEST_QUIET_LOSS:
        warn(
            f"Kept only the range that all spectra cover, which loses {lost:.0%} of the widest: "
            f"{limits}. Leave out a file that is cut off, or give read_spectra the axis as mz.",
            ReadingWarning,
        )
    return shared


def _check_coverage(axes: dict[str, np.ndarray], axis: np.ndarray) -> None:
    missed = {name: ((axis < own[0]) | (own[-1] < axis)).mean() for name, own in axes.items()}
    if outside := [name for name, share in missed.items() if share == 1]:
        raise ValueError(
            f"{listing(outside)} and mz, from {axis[0]:g} to {axis[-1]:g}, do not overlap. Check "
            "that they were measured alike."
        )
    if short := [name for name, share in missed.items() if share > _LARGEST_QUIET_LOSS]:
        warn(
            f"Up to {max(missed.values()):.0%} of mz lies beyond the ends of {listing(short)}. "
            "Those points are NaN.",
            ReadingWarning,
        )


def _with_zeros(mz: np.ndarray, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Put back the zeros that converters leave out to save space.

    Otherwise lines would join the peaks, and this axis would skip the peaks of other spectra.
    """
    steps = np.diff(mz)
    # Rounding m/z does not make a step more than three times its neighbour.
    if not (steps[1:] > 3.5 * steps[:-1]).any():
        return mz, intensity
    usual = percentile_filter(steps, 10, size=101)
    parts = np.maximum(np.round(steps / usual), 1)
    edges = np.fmax(intensity[:-1], intensity[1:])[parts > 3]
    # A few gaps, or gaps in the midst of signal, are stretches that someone cut out.
    if len(edges) < 10 or np.median(edges) > 0.02 * np.nanmax(intensity):
        return mz, intensity
    if parts.sum() > _MOST_POINTS:
        parts = np.ceil(parts * _MOST_POINTS / parts.sum())
    places = np.concatenate([[0], np.cumsum(parts)]).astype(int)
    values = np.zeros(places[-1] + 1)
    values[places] = intensity
    return np.interp(np.arange(len(values)), places, mz), values


def describe_axis(X: pd.DataFrame) -> pd.DataFrame:
    """Give the ``features`` of a study of spectra."""
    return pd.DataFrame({"mz": X.columns}, X.columns.rename(None))
