"""The correlation between runs of one subject, shared by all features (Smyth and others, 2005)."""

import numpy as np
from scipy.stats import trim_mean

from skprot.stats._cross_products import block_products, products_of_sums
from skprot.stats._linear_model import sweep
from skprot.stats._moments import ROUNDING, divide

_HIGHEST = 0.99
_TRIM = 0.15
_GRID_POINTS = 33
# With fewer repeated runs, the features' own estimates pile up at the bounds, and their trimmed
# mean is so high that too many false markers are listed.
_REPEATS_FOR_OWN_ESTIMATES = 8


def _grid(subjects: np.ndarray) -> np.ndarray:
    """Span the possible correlations, on Fisher's scale."""
    lowest = 1 - _HIGHEST - 1 / (np.bincount(subjects).max() - 1)
    return np.linspace(np.arctanh(lowest), np.arctanh(_HIGHEST), _GRID_POINTS)


def correlation_deviances(X: np.ndarray, terms: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    """Give each feature's restricted deviance, over a grid of correlations within subjects.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
    terms : ndarray of shape (n_samples, n_terms)
        The fixed effects, without the constant.
    subjects : ndarray of shape (n_samples,)
        Codes from 0.

    Returns
    -------
    ndarray of shape (n_points, n_features)
        NaN where too few values were observed, or no subject has two.
    """
    parts = block_products(X, np.vstack([np.ones(len(X)), terms.T]), subjects)
    grid = _grid(subjects)
    return np.hstack([_deviances(*part, grid) for part in parts])


def _deviances(
    plain: np.ndarray, sums: np.ndarray, size: np.ndarray, grid: np.ndarray
) -> np.ndarray:
    raw, count = np.einsum("iip->ip", plain), size.sum(axis=1)
    # Subjects with equally many values enter the likelihood alike.
    sizes = np.flatnonzero(np.bincount(size.astype(np.intp).ravel())[1:]) + 1.0
    between = np.array([products_of_sums(sums, size == n) for n in sizes])
    n_subjects = np.array([(size == n).sum(axis=1) for n in sizes])
    deviance = np.zeros((len(grid), len(size)))
    usable = np.zeros(len(size), dtype=bool)
    for row, rho in zip(deviance, np.tanh(grid) if sizes.size else [], strict=False):
        gram = plain - np.tensordot(rho / (1 + (sizes - 1) * rho), between, 1)
        row += np.log1p(sizes * rho / (1 - rho)) @ n_subjects
        df = count.copy()
        for term in range(len(gram) - 1):
            pivot = gram[term, term].copy()
            kept = sweep(gram, term, raw[term])
            row += np.log(np.where(kept, pivot, 1))
            df -= kept
        usable = (df > 2) & (gram[-1, -1] > ROUNDING * raw[-1])
        row += df * np.log(np.where(usable, gram[-1, -1], 1))
    n_seen = n_subjects.sum(axis=0)
    usable &= (n_seen > 1) & (n_seen < count) & (np.ptp(deviance, axis=0) > 1e-6)
    return np.where(usable, deviance, np.nan)


def _minimum(grid: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Refine the lowest point of each column by the parabola through its neighbours."""
    best = values.argmin(axis=0)
    middle = np.clip(best, 1, len(grid) - 2)
    left, centre, right = np.take_along_axis(values, middle + np.array([[-1], [0], [1]]), axis=0)
    steps = divide(left - right, 2 * (left - 2 * centre + right))
    refined = np.clip(grid[middle] + steps * (grid[1] - grid[0]), grid[0], grid[-1])
    return np.where(np.isnan(refined), grid[best], refined)


def consensus_correlation(deviances: np.ndarray, subjects: np.ndarray) -> float:
    """Take the trimmed mean of the features' estimates, or with few repeats their joint estimate.

    It is NaN if no feature has one.
    """
    deviances = deviances[:, ~np.isnan(deviances[0])]
    if not deviances.size:
        return np.nan
    if len(subjects) - len(np.unique(subjects)) < _REPEATS_FOR_OWN_ESTIMATES:
        deviances = deviances.sum(axis=1, keepdims=True)
    return float(np.tanh(trim_mean(_minimum(_grid(subjects), deviances), _TRIM)))
