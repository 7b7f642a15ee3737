"""How well risks rank pairs of samples, and how many independent trials the pairs are worth."""

from typing import NamedTuple

import numpy as np

from skprot.stats._moments import divide
from skprot.stats._performance import Rate, fold_rate, placement_size

_PAIRS_AT_ONCE = 2**22


class RankedPairs(NamedTuple):
    """The weight of each sample's pairs, and of those ranked rightly.

    Row 0 is for the pairs in which it has the earlier event, and row 1 for those that it outlives.
    """

    total: np.ndarray
    concordant: np.ndarray


def ranked_pairs(
    event: np.ndarray,
    time: np.ndarray,
    risk: np.ndarray,
    cell: np.ndarray,
    weights: np.ndarray | float = 1.0,
) -> RankedPairs:
    """Compare the samples that share a ``cell``. A pair weighs the product of its ``weights``."""
    weights = np.broadcast_to(weights, time.shape)
    total, concordant = np.zeros((2, 2, len(time)))
    order = np.argsort(cell, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(cell[order])) + 1):
        events, step = own[event[own]], max(_PAIRS_AT_ONCE // max(len(own), 1), 1)
        for rows in np.split(events, range(step, len(events), step)):
            first = time[rows, None]
            outlives = (time[own] > first) | ((time[own] == first) & ~event[own])
            pairs = outlives * weights[rows, None] * weights[own]
            right = pairs * (np.sign(risk[rows, None] - risk[own]) + 1) / 2
            for sums, part in ((total, pairs), (concordant, right)):
                sums[0, rows] = part.sum(axis=1)
                sums[1, own] += part.sum(axis=0)
    return RankedPairs(total, concordant)


def concordant_rate(pairs: RankedPairs, fold: np.ndarray, subject: np.ndarray) -> Rate:
    """Give the share of pairs that are ranked rightly.

    Its variance is the larger of that between subjects, and that of a ranking at random.
    """
    total, concordant = pairs
    net = np.bincount(subject, total[0] - total[1])
    size_at_random = float(divide(3 * total[0].sum() ** 2, (net**2).sum(), np.inf))
    role, row = np.nonzero(total)
    size = placement_size(concordant[role, row], total[role, row], role == 0, subject[row])
    hits, trials = np.bincount(fold, concordant[0]), np.bincount(fold, total[0])
    return fold_rate(np.minimum(hits, trials), trials, min(size, size_at_random))
