"""Quantile normalisation with missing values."""

import numpy as np
from scipy.stats import rankdata


def mean_quantiles(X: np.ndarray) -> np.ndarray:
    """Average the rows' observed quantiles, on a grid with as many points as columns."""
    grid = np.linspace(0, 1, X.shape[1])
    total, n_rows = np.zeros(X.shape[1]), 0
    for row in X:
        ordered = np.sort(row[~np.isnan(row)])
        if ordered.size:
            total += np.interp(grid, np.linspace(0, 1, len(ordered)), ordered)
            n_rows += 1
    if not n_rows:
        raise ValueError(
            "Nothing was observed in any sample, so there is no distribution to learn."
        )
    return total / n_rows


def to_quantiles(X: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """Map each row's ranks onto ``quantiles``; tied values share their mean rank."""
    result = np.full(X.shape, np.nan)
    grid = np.linspace(0, 1, len(quantiles))
    for row, normalised in zip(X, result, strict=True):
        observed = ~np.isnan(row)
        ranks = rankdata(row[observed]) - 1
        position = ranks / (len(ranks) - 1) if len(ranks) > 1 else ranks + 0.5
        normalised[observed] = np.interp(position, grid, quantiles)
    return result
