"""Features that hold one value throughout, which was filled in and not measured."""

import numpy as np


def constant_values(X: np.ndarray, min_count: int = 2) -> np.ndarray:
    """Give the value of each column whose ``min_count`` or more observations are all equal.

    The other columns get NaN.
    """
    lowest, highest = np.fmin.reduce(X, axis=0), np.fmax.reduce(X, axis=0)
    suspects = np.flatnonzero(lowest == highest)
    constant = suspects[np.count_nonzero(~np.isnan(X[:, suspects]), axis=0) >= min_count]
    values = np.full(X.shape[1], np.nan)
    values[constant] = lowest[constant]
    return values


def holds_constant(X: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """Mark the cells that hold their column's constant, in either floating-point precision."""
    marked = np.zeros(X.shape, dtype=bool)
    columns = np.flatnonzero(~np.isnan(constants))
    marked[:, columns] = X[:, columns].astype(np.float32) == constants[columns].astype(np.float32)
    return marked


def measured_features(X: np.ndarray, constants: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Narrow the mask ``among`` to the columns that are not constant, if any of them has data."""
    measured = among & np.isnan(constants)
    return measured if (measured & ~np.isnan(np.fmax.reduce(X, axis=0))).any() else among
