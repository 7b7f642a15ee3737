"""Ridge regression on a few features, and choosing them one at a time.

Each row's ``weights`` is the share of a subject that it stands for.
"""

import numpy as np
from scipy.linalg import orth, solve

from skprot.stats._moments import divide

# On features of unit variance, it halves their correlations.
_PENALTY = 1.0
# In standard deviations. Beyond it, one wild sample would choose the panel.
_CLIP = 2.5
# A column with less than this share of its size left is constant but for rounding.
_ROUNDING = 1e-6


def low_fill_values(X: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Stand in for undetected values, which are most often faint: half an SD below the mean."""
    observed = ~np.isnan(X)
    count = weights @ observed
    highest = np.nan_to_num(np.fmax.reduce(X, axis=0))
    # From the highest value, so that a constant column stays exactly constant.
    below = np.where(observed, X - highest, 0.0)
    mean = divide(weights @ below, count, 0.0)
    variance = divide(weights @ below**2, count, 0.0) - mean**2
    return highest + mean - 0.5 * np.sqrt(variance.clip(0))


def standardise(X: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the z-scores of complete columns and their inverse scales; zeros if constant."""
    shares = weights / weights.sum()
    z = X - shares @ X
    inverse_scale = divide(np.ptp(X, axis=0) > 0, np.sqrt(shares @ z**2), 0.0)
    z *= inverse_scale
    return z, inverse_scale


def ridge_slopes(X: np.ndarray, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Regress the target on complete columns, with the penalty on their z-scores."""
    z, inverse_scale = standardise(X, weights)
    weighted = z.T * (weights / weights.sum())
    gram = weighted @ z + _PENALTY * np.eye(X.shape[1])
    return solve(gram, weighted @ target, assume_a="pos") * inverse_scale


def forward_order(
    X: np.ndarray, target: np.ndarray, weights: np.ndarray, covariates: np.ndarray, k: int
) -> list[int]:
    """Choose up to ``k`` columns, each the one that most lowers the ridge regression's loss.

    ``X`` may hold NaN, and a column's penalty grows with how much of it is missing. Columns count
    for what they add beyond ``covariates``, of shape (n_samples, n_covariates).
    """
    shares = weights / weights.sum()
    missing = np.isnan(X)
    z = standardise(np.where(missing, low_fill_values(X, weights), X), weights)[0]
    roots = np.sqrt(shares)
    known = orth(roots[:, None] * np.column_stack([np.ones(len(X)), covariates]))
    is_free = np.linalg.norm(_beyond(known, z * roots[:, None]), axis=0) > _ROUNDING
    z = _beyond(known, z.clip(-_CLIP, _CLIP, out=z) * roots[:, None])

    penalty = _PENALTY / np.maximum(shares @ ~missing, shares.min()) ** 2
    products, squares = (roots * target) @ z, np.einsum("np,np->p", z, z) + penalty
    # The chosen columns' rows of a Cholesky factor stand in for the features × features matrix.
    factor = np.empty((0, X.shape[1]))
    chosen: list[int] = []
    while len(chosen) < k and is_free.any():
        gain = np.where(is_free, products**2 / squares, -1)
        # The first of equals, whatever rounding made of them.
        best = int(np.argmax(gain >= gain.max() * (1 - 1e-10)))
        pivot = np.sqrt(squares[best])
        row = (z[:, best] @ z - factor[:, best] @ factor) / pivot
        products = products - row * products[best] / pivot
        squares, factor = squares - row**2, np.vstack([factor, row])
        is_free[best] = False
        chosen.append(best)
    return chosen


def _beyond(basis: np.ndarray, columns: np.ndarray) -> np.ndarray:
    columns -= basis @ (basis.T @ columns)
    return columns
