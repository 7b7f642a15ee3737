"""Patterns over samples that many features share, such as an unrecorded batch or tissue type."""

import numpy as np
from scipy.linalg import null_space

# Missing values and unequal variances spread the eigenvalues of pure noise a little further.
_MARGIN = 1.25


def find_factors(
    covariance: np.ndarray, design: np.ndarray, n_features: int, limit: int
) -> np.ndarray:
    """Take the leading directions of the samples' residual covariance that stand out from noise.

    Parameters
    ----------
    covariance : ndarray of shape (n_samples, n_samples)
        Summed over features, each scaled to unit variance.
    design : ndarray of shape (n_samples, n_terms)
        The factors are orthogonal to it, so they hold nothing of the class effects.
    n_features : int
    limit : int
        The most factors to return.

    Returns
    -------
    ndarray of shape (n_samples, n_factors)
        Scaled so that a feature's loadings have the variance of its errors.
    """
    basis = null_space(design.T)
    df = basis.shape[1]
    values, vectors = np.linalg.eigh(basis.T @ covariance @ basis)
    values, vectors = values[::-1], vectors[:, ::-1]
    # Beyond the largest eigenvalue that independent noise gives (Marchenko and Pastur).
    edge = _MARGIN * (1 + np.sqrt(len(design) / n_features)) ** 2
    count = max(min(limit, df - 1), 0)
    while count and not 1e-9 * values.sum() < edge * values[count:].mean() < values[count - 1]:
        count -= 1
    strength = values[:count] / values[count:].mean() - 1 if count else np.empty(0)
    return basis @ vectors[:, :count] * np.sqrt(strength)
