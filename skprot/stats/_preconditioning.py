"""A less noisy target than the labels for a search among features (Paul and others, 2008)."""

import numpy as np
from scipy import linalg

from skprot.stats._moments import divide

# In standard deviations. Beyond it, one wild sample would choose the panel.
_CLIP = 2.5
# The kernel's penalty, in samples.
_PENALTY = 5.0


def clip_outliers(X: np.ndarray) -> np.ndarray:
    """Centre complete columns, and draw in their extreme values."""
    centred = X - X.mean(axis=0)
    limit = _CLIP * centred.std(axis=0)
    return np.clip(centred, -limit, limit, out=centred)


def fitted_profile(X: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Fit the target by ridge regression on all features, each weighted by its F squared.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
        Centred, with columns of unit length or zero.
    target : ndarray of shape (n_samples, n_directions)
        Orthonormal columns.
    """
    explained = np.minimum(((target.T @ X) ** 2).sum(axis=0), 1 - 1e-4)
    weights = (explained / (1 - explained)) ** 2
    if not weights.sum() > 1e-20:
        return target
    kernel = (X * divide(len(X) * weights, weights.sum())) @ X.T
    return kernel @ linalg.solve(kernel + _PENALTY * np.eye(len(X)), target, assume_a="pos")
