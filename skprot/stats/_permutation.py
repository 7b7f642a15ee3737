"""Other ways to label the same samples."""

from collections.abc import Iterator
from itertools import combinations
from math import factorial, prod

import numpy as np


def by_appearance(y: np.ndarray) -> np.ndarray:
    """List the class codes in the order of their first samples, which no renaming changes."""
    return y[np.sort(np.unique(y, return_index=True)[1])]


def relabellings(y: np.ndarray, limit: int, rng: np.random.RandomState) -> np.ndarray:
    """Give up to ``limit`` other ways to split the samples into classes of the same sizes.

    None is repeated, under any naming of its classes. Nor is the observed split: with three per
    class it is one of only ten, and would put the true markers into the null.
    """
    counts = np.bincount(y).tolist()
    if factorial(len(y)) // prod(map(factorial, counts)) <= 2 * limit:
        order = by_appearance(y)
        every = np.array(list(_all_labellings([counts[code] for code in order])))
        candidates = order[rng.permutation(every)]
    else:
        candidates = y[np.argsort(rng.random_sample((limit, len(y))), axis=1)]
    candidates = np.vstack([y, candidates])
    # Naming each class after its first sample makes equal splits equal rows.
    first = np.array([(candidates == code).argmax(axis=1) for code in range(len(counts))]).T
    splits = np.take_along_axis(first, candidates, axis=1)
    distinct = {split.tobytes(): row for row, split in reversed(list(enumerate(splits)))}
    return candidates[sorted(distinct.values())[1 : limit + 1]]


def _all_labellings(counts: list[int]) -> Iterator[np.ndarray]:
    if len(counts) == 1:
        yield np.zeros(counts[0], dtype=int)
        return
    for others in combinations(range(sum(counts)), sum(counts[1:])):
        for rest in _all_labellings(counts[1:]):
            labelling = np.zeros(sum(counts), dtype=int)
            labelling[list(others)] = rest + 1
            yield labelling
