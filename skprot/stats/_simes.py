"""One p-value for a change in any of several comparisons (Simes 1986)."""

import numpy as np


def log_simes(log_pvalues: np.ndarray) -> np.ndarray:
    """Combine ln p over the first axis, where NaN does not count as a test."""
    n_tests = np.maximum((~np.isnan(log_pvalues)).sum(axis=0), 1)
    ranks = np.arange(1, len(log_pvalues) + 1)[:, None]
    return np.fmin.reduce(np.sort(log_pvalues, axis=0) + np.log(n_tests / ranks), axis=0)
