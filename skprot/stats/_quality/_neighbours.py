"""Samples that are far closer to another, or far farther from all others, than is usual."""

import numpy as np

from skprot.stats._moments import MAD_TO_SD, divide, observed_median

_CLIP = 6.0
_MIN_SHARED = 10
_MOST_TWINS = 3
_TWIN_RATIO = 0.5
_COPY_RATIO = 0.02
_RUN_RATIO = 0.7
_FAR_RATIO = 1.8
_FAR_SDS = 5.0
# With fewer features, a sample can be near another or far from all by chance.
_MIN_FEATURES = 50


def sample_distances(X: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    """Give root mean square differences, in robust SDs, over the features that both samples have.

    Runs of one subject, and samples that share too few features, are infinitely far apart.
    """
    centred = X - observed_median(X, axis=0)
    spread = MAD_TO_SD * observed_median(np.abs(centred), axis=0)
    if not (varies := spread > 0).any():
        return np.full((len(X), len(X)), np.inf)
    # A few samples give a poor spread, so it is averaged with the typical one.
    spread = np.sqrt(len(X) * spread[varies] ** 2 + 4 * np.median(spread[varies]) ** 2)
    scaled = np.clip(centred[:, varies] / spread * np.sqrt(len(X) + 4), -_CLIP, _CLIP)
    observed, values = np.isfinite(scaled).astype(float), np.nan_to_num(scaled)
    squares, shared = values**2 @ observed.T, observed @ observed.T
    total = np.maximum(squares + squares.T - 2 * (values @ values.T), 0)
    distances = np.sqrt(divide(total, shared, np.inf))
    distances[(shared < _MIN_SHARED) | (subjects[:, None] == subjects)] = np.inf
    return distances


def find_twins(
    distances: np.ndarray, n_features: int, largest: int, *, ratio: float = _TWIN_RATIO
) -> list[tuple[int, np.ndarray, float]]:
    """Find sets of up to ``largest`` samples that are much closer to each other than to the rest.

    Their distance must be under ``ratio`` times that of the next sample.

    Returns
    -------
    list of (sample, its twins, their distance over that of the next sample)
    """
    most = min(_MOST_TWINS, largest - 1, len(distances) - 2)
    if most < 1:
        return []
    order = np.argsort(distances, axis=1)[:, : most + 1]
    nearest = np.take_along_axis(distances, order, axis=1)
    nearest[np.isinf(nearest)] = np.nan
    # The floor keeps rounding errors among exact copies from being compared with each other.
    ratios = np.nan_to_num((nearest[:, :-1] + 1e-5) / (nearest[:, 1:] + 1e-5), nan=1.0)
    limit = ratio if n_features >= _MIN_FEATURES else _COPY_RATIO
    twins = {
        int(row): order[row, : ratios[row].argmin() + 1]
        for row in np.flatnonzero(ratios.min(axis=1) < limit)
    }
    return [
        (row, others, float(ratios[row].min()))
        for row, others in twins.items()
        if all(row in twins.get(other, ()) for other in others)
    ]


def find_repeated_runs(profiles: np.ndarray, y: np.ndarray, n_features: int) -> np.ndarray:
    """Mark the rows that have twins in their own class. ``profiles`` are scaled and complete."""
    is_run = np.zeros(len(y), dtype=bool)
    if n_features < _MIN_FEATURES:
        return is_run
    products = profiles @ profiles.T
    norms = products.diagonal()
    # The floor keeps rounding errors from telling exact copies apart.
    distances = np.sqrt((norms + norms[:, None] - 2 * products).clip(1e-4 * norms.mean()))
    np.fill_diagonal(distances, np.inf)
    sizes = np.bincount(y)
    for row, others, _ in find_twins(distances, n_features, len(y), ratio=_RUN_RATIO):
        # Most of a small class can stand apart without being one subject.
        is_run[row] = (y[others] == y[row]).all() and len(others) + 1 <= sizes[y[row]] / 2
    return is_run


def find_strays(distances: np.ndarray, n_features: int) -> tuple[np.ndarray, np.ndarray]:
    """Find samples far from all others; also give each one's distance over the usual one.

    The distance is to the second nearest sample, so two that failed alike do not hide each other.
    """
    second = np.partition(distances, 1, axis=1)[:, 1]
    known = np.isfinite(second) & (second > 1e-5)
    ratios = np.ones(len(second))
    if n_features < _MIN_FEATURES or known.sum() < 5:
        return ratios > 1, ratios
    ratios[known] = second[known] / np.median(second[known])
    spread = MAD_TO_SD * np.median(np.abs(np.log(ratios[known])))
    return (ratios > _FAR_RATIO) & (np.log(ratios) > _FAR_SDS * spread), ratios
