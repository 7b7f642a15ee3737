"""Least squares with random effects of many levels, in a time that is linear in the subjects.

One effect, usually the subjects, cuts the samples into clusters. The effects that are nested in it
are local: they are absorbed in each cluster on its own. That leaves a small dense problem of global
columns, which are the levels of the other effects, such as plexes, and then the fixed terms.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from skprot.stats._linear_model import ALIASED
from skprot.stats._moments import divide, indicators


class Clusters(NamedTuple):
    """Random effects, as slots that each cluster fills with its own levels, and global columns."""

    cluster: np.ndarray  # (n_samples,)
    slots: dict[int, np.ndarray]  # For each local effect, the samples' levels within their cluster.
    crossing: dict[int, np.ndarray]  # For each other effect, the samples' levels.

    @property
    def source(self) -> np.ndarray:
        """The effect of each slot, and then of each global level."""
        effects = self.slots | self.crossing
        return np.repeat(list(effects), [codes.max() + 1 for codes in effects.values()])


def find_clusters(random: list[np.ndarray]) -> Clusters:
    """Cut by the effect that leaves the fewest levels to be solved together."""
    return min((_cut(cluster, random) for cluster in random), key=lambda cut: len(cut.source))


def _cut(cluster: np.ndarray, random: list[np.ndarray]) -> Clusters:
    slots, crossing = {}, {}
    for effect, codes in enumerate(random):
        n_levels = codes.max() + 1
        cells, cell = np.unique(cluster * n_levels + codes, return_inverse=True)
        if len(cells) == n_levels:
            slots[effect] = cell - np.searchsorted(cells, cluster * n_levels)
        else:
            crossing[effect] = codes
    return Clusters(cluster, slots, crossing)


class Products(NamedTuple):
    """Products over the observed samples. Features that lack the same ones share a pattern."""

    pattern: np.ndarray  # (n_features,)
    local: np.ndarray  # (n_patterns, n_slots, n_slots, n_clusters)
    across: np.ndarray  # (n_patterns, n_global, n_slots, n_clusters)
    gram: np.ndarray  # (n_patterns, n_global, n_global)
    local_values: np.ndarray  # (n_features, n_slots, n_clusters)
    global_values: np.ndarray  # (n_features, n_global)
    total: np.ndarray  # (n_features,)


def multiply(
    values: np.ndarray, observed: np.ndarray, fixed: np.ndarray, clusters: Clusters
) -> Products:
    """Multiply all columns with each other, and with the values, which are 0 where missing."""
    is_new = np.append(True, (observed[:, 1:] != observed[:, :-1]).any(axis=0))
    patterns = observed.T[is_new, None]
    slots = np.vstack([indicators(codes) for codes in clusters.slots.values()])
    columns = np.vstack([*map(indicators, clusters.crossing.values()), fixed.T])
    (slot, sample), shape = slots.nonzero(), (len(slots), clusters.cluster.max() + 1)
    level = np.ravel_multi_index((slot, clusters.cluster[sample]), shape)
    levels = sparse.csr_array((np.ones(len(level)), (sample, level)), (len(values), np.prod(shape)))

    def sum_by_level(rows: np.ndarray) -> np.ndarray:
        sums = np.ascontiguousarray(rows.reshape(-1, len(values)) @ levels)
        return sums.reshape(*rows.shape[:-1], *shape)

    seen = patterns * columns
    return Products(
        np.cumsum(is_new) - 1,
        sum_by_level(patterns * slots),
        sum_by_level(seen),
        seen @ columns.T,
        sum_by_level(values.T),
        values.T @ columns.T,
        (values**2).sum(axis=0),
    )


class Absorbed(NamedTuple):
    """A fit of all columns. The fixed terms come last, and each adds one direction or none.

    The levels of a slot are summed over the clusters. Features are on the first axis.
    """

    rank: np.ndarray  # (n_features,), of the columns without a penalty.
    squares: np.ndarray  # (n_features,), the residuals' with the penalty.
    levels_left: np.ndarray  # (n_features, n_levels), the same for each level's own column.
    levels_along: np.ndarray  # (n_features, n_fixed, n_levels), their squares in each direction.
    coordinates: np.ndarray  # (n_features, n_fixed, n_fixed + 1), of the terms and the values.


def absorb(products: Products, penalty: np.ndarray) -> Absorbed:
    """Fit all columns, with a ridge penalty on each slot and global level.

    A random level's penalty is the runs' variance over its own. With none, the level is fixed.
    """
    pattern, local, across, gram, local_values, global_values, total = products
    n_slots, n_global = across.shape[2], across.shape[1]
    n_crossing = len(penalty) - n_slots
    local_penalty, global_penalty = penalty[:n_slots], np.zeros(n_global)
    global_penalty[:n_crossing] = penalty[n_slots:]
    sizes, raw = np.einsum("uiic->uic", local), np.einsum("uii->ui", gram)

    within = _orthonormalise(local + np.diag(local_penalty)[..., None], sizes)
    of_slots, of_columns = (np.einsum("udic,ujic->ujdc", within, part) for part in (local, across))
    of_values = np.einsum("pdic,pic->pdc", within[pattern], local_values).reshape(len(total), -1)
    across = across - np.einsum("ujdc,uidc->ujic", of_columns, of_slots)
    of_columns = of_columns.reshape(len(gram), n_global, -1)
    gram = gram - of_columns @ of_columns.transpose(0, 2, 1)
    global_values = global_values - np.einsum("pjd,pd->pj", of_columns[pattern], of_values)
    slots_left = sizes.sum(axis=2) - np.einsum("uidc,uidc->ui", of_slots, of_slots)
    left = np.hstack([slots_left, np.einsum("uii->ui", gram)[:, :n_crossing]])

    between = _orthonormalise(gram + np.diag(global_penalty), raw)
    of_slots = (between @ across.reshape(of_columns.shape)).reshape(across.shape)
    of_columns = between @ gram
    coordinates = np.einsum("pdj,pj->pd", between[pattern], global_values)
    along = np.dstack([(of_slots**2).sum(axis=3), of_columns[..., :n_crossing] ** 2])

    rank = (np.einsum("uiic->uic", within)[:, local_penalty == 0] > 0).sum(axis=(1, 2))
    rank += (np.einsum("uii->ui", between)[:, global_penalty == 0] > 0).sum(axis=1)
    terms = slice(n_crossing, None)
    return Absorbed(
        rank[pattern],
        total - (of_values**2).sum(axis=1) - (coordinates**2).sum(axis=1),
        (left - along.sum(axis=1))[pattern],
        along[pattern, terms],
        np.dstack([of_columns[pattern, terms, terms], coordinates[:, terms]]),
    )


def _orthonormalise(gram: np.ndarray, raw: np.ndarray) -> np.ndarray:
    """Combine each column with the earlier ones into a direction of length 1, or 0 if aliased.

    This is the inverse of Cholesky's factor. The matrices are on the second and third axes.
    """
    directions = np.zeros_like(gram)
    for j in range(gram.shape[1]):
        earlier = directions[:, :j, :j]
        overlap = np.einsum("udi...,ui...->ud...", earlier, gram[:, j, :j])
        left = gram[:, j, j] - (overlap**2).sum(axis=1)
        scale = np.sqrt(divide(1, left * (left > ALIASED * raw[:, j]), 0.0))
        directions[:, j, :j] = -np.einsum("udi...,ud...->ui...", earlier, overlap) * scale[:, None]
        directions[:, j, j] = scale
    return directions
