"""Ranges of m/z that a spectrum does not cover, which is not the same as low intensities."""

from typing import Any

import numpy as np

from skprot._core.absent import marked_cells
from skprot._core.messages import name_samples, warn
from skprot.exceptions import AbsentFeatureWarning

# Fewer missing points in a row are a blemish, or the ends of two calibrations of one range.
_LONGEST_BLEMISH = 10
_RANGES_SHOWN = 3

Gaps = list[tuple[int, int]]


def long_gaps(missing: np.ndarray) -> Gaps:
    """Give the start and stop of each long run of missing points in one spectrum."""
    runs = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop) for start, stop in runs.tolist() if stop - start > _LONGEST_BLEMISH]


def unmarked_ends(spectra: np.ndarray) -> dict[int, Gaps]:
    """Find, by row, the long runs of plain NaN at either end of a spectrum that is not empty."""
    ends, n_points = spectra[:, [0, -1]], spectra.shape[1]
    plain, found = np.isnan(ends) & ~marked_cells(ends), {}
    for row in np.flatnonzero(plain.any(axis=1)).tolist():
        first, last = plain[row]
        found[row] = [
            (start, stop)
            for start, stop in long_gaps(np.isnan(spectra[row]))
            if stop - start < n_points and ((first and start == 0) or (last and stop == n_points))
        ]
    return {row: gaps for row, gaps in found.items() if gaps}


def unmeasured_cells(spectra: np.ndarray) -> np.ndarray:
    """Find the points that are marked as absent, or that lie beyond a spectrum's ends."""
    cells = np.broadcast_to(marked_cells(spectra), spectra.shape).copy()
    for row, gaps in unmarked_ends(spectra).items():
        for start, stop in gaps:
            cells[row, start:stop] = True
    return cells


def not_measured(X: Any, rows: Any) -> str:
    """Start a sentence about what these spectra lack."""
    noun, verb = ("Spectrum", "was") if len(rows) == 1 else ("Spectra", "were")
    return f"{noun} {name_samples(X, rows)} {verb} not measured"


def warn_of_unmeasured(X: Any, gaps: dict[int, Gaps], axis: np.ndarray, has_mz: bool) -> None:
    """Name the spectra that lack part of the axis, and the ranges that they lack."""
    alike: dict[tuple[tuple[int, int], ...], list[int]] = {}
    for row, lacked in gaps.items():
        alike.setdefault(tuple(lacked), []).append(row)
    if not alike:
        return
    widest = sorted(alike, key=lambda lacked: sum(start - stop for start, stop in lacked))
    parts = [
        f"{not_measured(X, alike[lacked])} at {'m/z' if has_mz else 'points'} "
        + " and ".join(f"{axis[start]:g} to {axis[stop - 1]:g}" for start, stop in lacked[:5])
        for lacked in widest[:_RANGES_SHOWN]
    ]
    if others := sum(len(alike[lacked]) for lacked in widest[_RANGES_SHOWN:]):
        parts.append(
            "1 more spectrum lacks a shorter range"
            if others == 1
            else f"{others} more spectra lack shorter ranges"
        )
    warn(
        f"{'. '.join(parts)}. Markers there count as absent, not as low, so predictions rest on "
        "the other markers. Measure the whole range, or train on the range that all spectra share.",
        AbsentFeatureWarning,
    )
