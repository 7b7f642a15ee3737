"""Kernel ridge regression of the classes on whole profiles.

Each row's ``weights`` is the share of an independent observation that it stands for.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from skprot.stats._moments import indicators
from skprot.stats._profile._kernel import Kernel, column_blocks, soft_steps

_PENALTY = 2.4


class ProfileRidge(NamedTuple):
    """Class scores from a profile's values, its steps, and its similarity to training profiles."""

    slopes: np.ndarray  # (n_columns, n_classes)
    heights: np.ndarray  # (n_columns, n_classes)
    metric: np.ndarray  # (n_columns,)
    gaussian_dual_coef: np.ndarray  # (n_training, n_classes)
    intercept: np.ndarray  # (n_classes,)

    def scores(self, profiles: np.ndarray, training: np.ndarray) -> np.ndarray:
        scores = np.tile(self.intercept, (len(profiles), 1))
        distances = np.zeros((len(profiles), len(training)))
        for (columns, block), (_, known) in zip(
            column_blocks(profiles), column_blocks(training), strict=True
        ):
            new, old, metric = block.astype(float), known.astype(float), self.metric[columns]
            scores += new @ self.slopes[columns] + soft_steps(new) @ self.heights[columns]
            distances += (new**2 @ metric)[:, None] + old**2 @ metric - 2 * (new * metric) @ old.T
        return scores + np.exp(-distances) @ self.gaussian_dual_coef

    def influence(self, training: np.ndarray) -> np.ndarray:
        """Give the spread of what each column adds to the scores, the Gaussian term aside."""
        variance = np.zeros(training.shape[1])
        for columns, block in column_blocks(training):
            steps = soft_steps(block)
            for slope, height in zip(self.slopes[columns].T, self.heights[columns].T, strict=True):
                variance[columns] += (block * slope + steps * height).var(axis=0)
        return np.sqrt(variance)


def penalties(y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Give what each row adds to the kernel's diagonal, so that all classes weigh the same."""
    sizes = np.bincount(y, weights)
    return _PENALTY * len(sizes) * sizes[y] / (weights * weights.sum())


def _solve(matrix: np.ndarray, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give dual coefficients and intercepts."""
    members = indicators(y)
    matrix = matrix.copy()
    matrix[np.diag_indices(len(y))] += penalties(y, weights)
    factor = linalg.cho_factor(matrix.T, overwrite_a=True, check_finite=False)
    solved = linalg.cho_solve(factor, members.T, check_finite=False)
    # The indicators add up to the constant, whose coefficient is not penalised.
    intercept = solved.sum(axis=0) / solved.sum()
    return solved - solved.sum(axis=1, keepdims=True) * intercept, intercept


def fit_profile_ridge(
    profiles: np.ndarray, y: np.ndarray, weights: np.ndarray, kernel: Kernel
) -> ProfileRidge:
    """Regress the class indicators on the profiles."""
    dual, intercept = _solve(kernel.matrix, y, weights)
    slopes = (
        np.vstack([block.T @ dual for _, block in column_blocks(profiles)]) * kernel.linear[:, None]
    )
    heights = np.vstack([soft_steps(block).T @ dual for _, block in column_blocks(profiles)])
    heights *= kernel.steps[:, None]
    return ProfileRidge(slopes, heights, kernel.metric, kernel.gain * dual, intercept)
