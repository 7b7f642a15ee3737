"""Kernel ridge regression of classes, or of a quantity, on whole profiles."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from skprot.stats._profile._kernel import Kernel, column_blocks, soft_steps
from skprot.stats._profile._targets import Targets


class ProfileRidge(NamedTuple):
    """Scores from a profile's values, its steps, and its similarity to training profiles."""

    slopes: np.ndarray  # (n_columns, n_targets)
    heights: np.ndarray  # (n_columns, n_targets)
    metric: np.ndarray  # (n_columns,)
    gaussian_dual_coef: np.ndarray  # (n_training, n_targets)
    intercept: np.ndarray  # (n_targets,)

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


def _solve(matrix: np.ndarray, targets: Targets) -> tuple[np.ndarray, np.ndarray]:
    """Give dual coefficients, and intercepts that are not penalised."""
    matrix = matrix.copy()
    matrix[np.diag_indices(len(matrix))] += targets.penalties
    factor = linalg.cho_factor(matrix.T, overwrite_a=True, check_finite=False)
    solved = linalg.cho_solve(factor, targets.columns, check_finite=False)
    of_constant = linalg.cho_solve(factor, np.ones((len(matrix), 1)), check_finite=False)
    intercept = solved.sum(axis=0) / of_constant.sum()
    return solved - of_constant * intercept, intercept


def fit_profile_ridge(profiles: np.ndarray, targets: Targets, kernel: Kernel) -> ProfileRidge:
    """Regress the targets on the profiles."""
    dual, intercept = _solve(kernel.matrix, targets)
    slopes = (
        np.vstack([block.T @ dual for _, block in column_blocks(profiles)]) * kernel.linear[:, None]
    )
    heights = np.vstack([soft_steps(block).T @ dual for _, block in column_blocks(profiles)])
    heights *= kernel.steps[:, None]
    return ProfileRidge(slopes, heights, kernel.metric, kernel.gain * dual, intercept)
