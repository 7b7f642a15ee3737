"""Matching peaks across spectra."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np


def bin_peaks(
    peaks: list[np.ndarray], reach: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Group the spectra's peak positions, and give each bin's centre and share of the spectra.

    A bin is cut at its widest gap until it has one peak from a spectrum at most, and all lie
    within ``reach(centre)`` of the centre.
    """
    positions = np.concatenate([[], *peaks])
    order = np.argsort(positions, kind="stable")
    positions, owners = positions[order], np.repeat(range(len(peaks)), list(map(len, peaks)))[order]
    gaps = np.diff(positions)
    # No bin can span these gaps, and cutting them at once keeps the search linear.
    edges = [0, *np.flatnonzero(gaps > 2 * reach(positions[1:])) + 1, len(positions)]
    pending, bins = list(pairwise(edges)) if len(positions) else [], []
    while pending:
        start, stop = pending.pop()
        members = positions[start:stop]
        centre = members[0] + (members - members[0]).mean()
        is_tight = max(members[-1] - centre, centre - members[0]) <= reach(centre)
        if is_tight and len(set(owners[start:stop].tolist())) == len(members):
            bins.append((centre, len(members) / len(peaks)))
            continue
        cut = start + 1 + int(gaps[start : stop - 1].argmax())
        pending += [(start, cut), (cut, stop)]
    centres, shares = np.array(sorted(bins)).reshape(-1, 2).T
    return centres, shares


def nearest(centres: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Find the nearest of the sorted ``centres`` to each position."""
    return np.searchsorted((centres[1:] + centres[:-1]) / 2, positions)
