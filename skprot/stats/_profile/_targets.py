"""What the profiles are regressed on: the indicators of classes, or a quantity.

Each row's ``weights`` is the share of an independent observation that it stands for.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skprot.stats._moments import indicators

_PENALTY = 2.4
# Takes the rows' weights and some columns; gives each column's weighted sum without each subject.
SumOfOthers = Callable[[np.ndarray, np.ndarray], np.ndarray]


class ClassTargets(NamedTuple):
    """Class codes from 0. All classes weigh the same."""

    codes: np.ndarray
    weights: np.ndarray

    @property
    def columns(self) -> np.ndarray:
        return indicators(self.codes).T.astype(float)

    @property
    def penalties(self) -> np.ndarray:
        """Give what each row adds to the kernel's diagonal."""
        sizes = np.bincount(self.codes, self.weights)
        return _PENALTY * len(sizes) * sizes[self.codes] / (self.weights * self.weights.sum())

    @property
    def shares(self) -> np.ndarray:
        """Give each row's share of the mean score."""
        sizes = np.bincount(self.codes, self.weights)
        return self.weights / sizes[self.codes] / len(sizes)

    def variances(self, block: np.ndarray) -> np.ndarray:
        """Give the variance of each column that the targets explain, and its whole variance."""
        shares = (indicators(self.codes) * self.weights / self.weights.sum()).astype(np.float32)
        sums = (shares @ block).astype(float)
        squared_mean = sums.sum(axis=0) ** 2
        between = (1 / shares.sum(axis=1, dtype=float)) @ sums**2
        return np.array([between, shares.sum(axis=0) @ block**2]) - squared_mean

    def variances_of_others(
        self, block: np.ndarray, add_up: SumOfOthers, n: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give the same with each subject left out, which leaves a weight of ``n``."""
        mean, between = np.zeros((2, len(n), block.shape[1]), np.float32)
        for weights in indicators(self.codes) * self.weights:
            sums = add_up(weights, block)
            mean += sums
            between += sums**2 / add_up(weights, np.ones_like(block[:, :1]))
        squared_mean = (mean / n) ** 2
        return between / n - squared_mean, add_up(self.weights, block**2) / n - squared_mean


class QuantityTarget(NamedTuple):
    """A quantity with a mean of zero and a variance of one. The methods are as for classes."""

    values: np.ndarray
    weights: np.ndarray
    penalty: float = _PENALTY

    @property
    def columns(self) -> np.ndarray:
        return self.values[:, None]

    @property
    def penalties(self) -> np.ndarray:
        return self.penalty / self.weights

    @property
    def shares(self) -> np.ndarray:
        return self.weights / self.weights.sum()

    def variances(self, block: np.ndarray) -> np.ndarray:
        shares, block = self.shares, block.astype(float)
        explained = (shares * self.values @ block) ** 2
        return np.array([explained, shares @ block**2 - (shares @ block) ** 2])

    def variances_of_others(
        self, block: np.ndarray, add_up: SumOfOthers, n: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        def mean(values: np.ndarray) -> np.ndarray:
            return add_up(self.weights, values) / n

        target = self.columns.astype(np.float32)
        of_block, of_target = mean(block), mean(target)
        covariance = mean(block * target) - of_block * of_target
        # Without its one unusual subject, a quantity is constant but for rounding.
        variance = (mean(target**2) - of_target**2).clip(1e-4)
        return covariance**2 / variance, mean(block**2) - of_block**2


Targets = ClassTargets | QuantityTarget
