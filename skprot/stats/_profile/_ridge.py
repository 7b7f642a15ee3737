"""Kernel ridge regression of the classes on whole profiles, weighted by each column's evidence.

The kernel is a sum of six, each with a variance of one: four linear ones, from all columns alike
to nearly the best alone; one of soft steps, which ask only whether a value is high or low; and a
Gaussian one. Each row's ``weights`` is the share of an independent observation that it stands for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from skprot.stats._moments import divide, indicators

_LINEAR_POWERS = (0, 1, 2, 3)
_STEP_POWER = 2
_GAUSSIAN_POWER = 1
_PENALTY = 2.4
# Profiles are of order one and in single precision, so a smaller variance is rounding error.
_MIN_VARIANCE = 1e-4
# Blocks keep the temporaries small, and the sums in single precision short.
_BLOCK_COLUMNS = 1024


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
        for (columns, block), (_, known) in zip(_blocks(profiles), _blocks(training), strict=True):
            new, old, metric = block.astype(float), known.astype(float), self.metric[columns]
            scores += new @ self.slopes[columns] + _steps(new) @ self.heights[columns]
            distances += (new**2 @ metric)[:, None] + old**2 @ metric - 2 * (new * metric) @ old.T
        return scores + np.exp(-distances) @ self.gaussian_dual_coef

    def influence(self, training: np.ndarray) -> np.ndarray:
        """Give the spread of what each column adds to the scores, the Gaussian term aside."""
        variance = np.zeros(training.shape[1])
        for columns, block in _blocks(training):
            steps = _steps(block)
            for slope, height in zip(self.slopes[columns].T, self.heights[columns].T, strict=True):
                variance[columns] += (block * slope + steps * height).var(axis=0)
        return np.sqrt(variance)


class _Kernel(NamedTuple):
    matrix: np.ndarray
    linear: np.ndarray
    steps: np.ndarray
    metric: np.ndarray
    gain: float


def _steps(block: np.ndarray) -> np.ndarray:
    return np.tanh(2 * block)


def _blocks(profiles: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    for start in range(0, profiles.shape[1], _BLOCK_COLUMNS):
        columns = slice(start, start + _BLOCK_COLUMNS)
        yield columns, profiles[:, columns]


def _variances(block: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Give each column's variance between the classes, and in all."""
    sums = (shares @ block).astype(float)
    squared_mean = sums.sum(axis=0) ** 2
    between = (1 / shares.sum(axis=1, dtype=float)) @ sums**2
    return np.array([between, shares.sum(axis=0) @ block**2]) - squared_mean


def _column_weights(variances: np.ndarray, n: float, power: int) -> np.ndarray:
    """Weigh the columns by a power of F, so that their variances add up to one."""
    between, total = variances
    # One imaginary residual of the total spread keeps a perfect separation finite.
    f = divide(between.clip(0), (total - between).clip(0) + total / n, 0.0)
    weights = f**power * (total > _MIN_VARIANCE)
    return divide(weights, weights @ total, 0.0)


def _kernel(profiles: np.ndarray, y: np.ndarray, weights: np.ndarray) -> _Kernel:
    """Compare all rows with each other. Rows with zero weight don't affect the column weights."""
    n = weights.sum()
    shares = (indicators(y) * weights / n).astype(np.float32)
    of_values = np.hstack([_variances(block, shares) for _, block in _blocks(profiles)])
    of_steps = np.hstack([_variances(_steps(block), shares) for _, block in _blocks(profiles)])
    linear = np.sum([_column_weights(of_values, n, power) for power in _LINEAR_POWERS], axis=0)
    steps = _column_weights(of_steps, n, _STEP_POWER)
    metric = _column_weights(of_values, n, _GAUSSIAN_POWER)

    def products(block: np.ndarray, column_weights: np.ndarray) -> np.ndarray:
        # Products of smaller weights would be subnormal, and many times slower.
        roots = np.sqrt(column_weights * (column_weights > 1e-20))
        scaled = block * roots.astype(np.float32)
        return scaled @ scaled.T

    matrix, similarity = np.zeros((len(y), len(y))), np.zeros((len(y), len(y)))
    for columns, block in _blocks(profiles):
        matrix += products(block, linear[columns])
        matrix += products(_steps(block), steps[columns])
        similarity += products(block, metric[columns])
    norms = similarity.diagonal().copy()
    similarity *= 2
    similarity -= norms
    similarity -= norms[:, None]
    np.exp(similarity, out=similarity)
    # The floor is for rows that are all the same.
    gain = 1 / max(1 - weights @ similarity @ weights / n**2, 0.1)
    similarity *= gain
    matrix += similarity
    return _Kernel(matrix, linear, steps, metric, gain)


def _solve(matrix: np.ndarray, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give dual coefficients and intercepts, weighing classes equally. Overwrites ``matrix``."""
    members = indicators(y)
    balanced = weights * weights.sum() / (len(members) * (members @ weights)[y])
    matrix[np.diag_indices(len(y))] += _PENALTY / balanced
    factor = linalg.cho_factor(matrix.T, overwrite_a=True, check_finite=False)
    solved = linalg.cho_solve(factor, members.T, check_finite=False)
    # The indicators add up to the constant, whose coefficient is not penalised.
    intercept = solved.sum(axis=0) / solved.sum()
    return solved - solved.sum(axis=1, keepdims=True) * intercept, intercept


def fit_profile_ridge(profiles: np.ndarray, y: np.ndarray, weights: np.ndarray) -> ProfileRidge:
    """Regress the class indicators on the profiles."""
    kernel = _kernel(profiles, y, weights)
    dual, intercept = _solve(kernel.matrix, y, weights)
    slopes = np.vstack([block.T @ dual for _, block in _blocks(profiles)]) * kernel.linear[:, None]
    heights = np.vstack([_steps(block).T @ dual for _, block in _blocks(profiles)])
    heights *= kernel.steps[:, None]
    return ProfileRidge(slopes, heights, kernel.metric, kernel.gain * dual, intercept)


def held_out_scores(
    profiles: np.ndarray, y: np.ndarray, weights: np.ndarray, folds: np.ndarray
) -> np.ndarray:
    """Score each fold by the regression on the others, which must hold every class.

    The weights of the columns have seen the labels, so each fold needs its own: the closed form
    of leave-one-out scores would find signal in noise.
    """
    scores = np.empty((len(y), y.max() + 1))
    for fold in np.unique(folds):
        train = folds != fold
        matrix = _kernel(profiles, y, weights * train).matrix[:, train]
        dual, intercept = _solve(matrix[train], y[train], weights[train])
        scores[~train] = matrix[~train] @ dual + intercept
    return scores
