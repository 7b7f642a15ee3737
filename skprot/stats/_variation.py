"""Coefficients of variation, and clusters of correlated features."""

import numpy as np

from skprot.stats._moments import class_moments, divide

_BLOCK = 256


def coefficient_of_variation(X: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each feature's largest within-class CV, and how unstable that estimate is.

    Returns
    -------
    cv : ndarray of shape (n_features,)
        Infinite if a class's mean is not positive; NaN if no class has two values.
    instability : ndarray of shape (n_features,)
        The jackknife standard error of a class's CV over what normal data would give: about 1, and
        higher where a few samples make the variation.
    """
    count, mean, squares = class_moments(X, y)
    sd = np.sqrt(divide(squares, count - 1))
    cv = np.where(np.isnan(sd), np.nan, divide(sd, mean, np.inf))

    n, deviation = count[y], X - mean[y]
    left_out = np.maximum(squares[y] - deviation**2 * divide(n, n - 1), 0)
    jackknife = divide(np.sqrt(divide(left_out, n - 2)), mean[y] - divide(deviation, n - 1))
    error = divide(class_moments(jackknife, y).squares * (count - 1), count)
    normal = divide(cv**2 * (0.5 + cv**2), count - 1)
    return np.fmax.reduce(cv, axis=0), np.sqrt(divide(error, normal, 0.0).max(axis=0))


def leader_clusters(X: np.ndarray, min_correlation: float) -> np.ndarray:
    """Give, for each column, the earlier column that leads its cluster, or itself.

    A column joins the leader that it correlates with most, if enough; otherwise it leads. Missing
    values count as the column's mean, and every column must vary.
    """
    unit = np.nan_to_num(X.T - np.nanmean(X, axis=0, dtype=float)[:, None])
    unit /= np.linalg.norm(unit, axis=1, keepdims=True)
    leader = np.arange(len(unit))
    for start in range(0, len(unit), _BLOCK):
        block = np.arange(start, min(start + _BLOCK, len(unit)))
        known = np.flatnonzero(leader[: block[-1] + 1] == np.arange(block[-1] + 1))
        leads = known < start
        for column, correlation in zip(block, np.abs(unit[block] @ unit[known].T), strict=True):
            best = (correlation * leads).argmax()
            if leads[best] and correlation[best] >= min_correlation - 1e-12:
                leader[column] = known[best]
            else:
                leads[column - block[-1] - 1] = True
    return leader
