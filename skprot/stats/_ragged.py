"""Working on all proteins at once, though they have different numbers of features."""

from collections.abc import Callable, Iterator

import numpy as np

from skprot.stats._moments import observed_median

_NUMBERS_PER_BATCH = 2**21


def padded_batches(
    owners: np.ndarray, cost: Callable[[int], int]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield proteins of like size, with the positions of their features, padded with -1.

    ``owners`` gives each feature's protein, and ``cost(width)`` the numbers that one protein needs.
    """
    order, sizes = np.argsort(owners, kind="stable"), np.bincount(owners)
    starts = np.cumsum(sizes) - sizes
    bands = np.ceil(2 * np.log2(np.maximum(sizes, 1)))
    for band in np.unique(bands):
        members = np.flatnonzero(bands == band)
        offsets = np.arange(sizes[members].max())
        step = max(1, _NUMBERS_PER_BATCH // cost(len(offsets)))
        for proteins in np.split(members, range(step, len(members), step)):
            features = order.take(starts[proteins, None] + offsets, mode="clip")
            yield proteins, np.where(offsets < sizes[proteins, None], features, -1)


def gather(rows: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Take rows by padded positions, with NaN for the padding."""
    return np.where(features[..., None] >= 0, rows[features], np.nan).astype(float, copy=False)


def polish_feature_effects(rows: np.ndarray, owners: np.ndarray, n_sweeps: int) -> np.ndarray:
    """Find each feature's offset from its protein's median feature, by Tukey's median polish.

    ``rows`` is features × runs. A feature that was never observed gets NaN.
    """
    result = np.empty(len(rows))
    for _, features in padded_batches(owners, lambda width: width * rows.shape[1]):
        values, effects = gather(rows, features), np.zeros((*features.shape, 1))
        for _ in range(n_sweeps):
            levels = observed_median(values - effects, axis=1)
            effects = observed_median(values - levels[:, None], axis=2)[..., None]
        effects -= observed_median(effects, axis=1)[:, None]
        result[features[features >= 0]] = effects[features >= 0, 0]
    return result


def protein_medians(rows: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Take the median of each protein's observed features, run by run."""
    result = np.empty((owners.max() + 1, rows.shape[1]))
    for proteins, features in padded_batches(owners, lambda width: width * rows.shape[1]):
        result[proteins] = observed_median(gather(rows, features), axis=1)
    return result
