"""Estimating the markers that were not measured from the rest of their panel."""

from typing import NamedTuple

import numpy as np

from skprot.stats._forward import low_fill_values, standardise
from skprot.stats._moments import divide

# Markers were chosen for following the outcome, so they agree more in training than in new samples.
_PENALTY = 0.3


class StandIns(NamedTuple):
    """The training markers, with missing values filled in.

    ``effects`` is how far one SD of each moves the prediction, if that is taken to be linear.
    """

    fill_values: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    correlation: np.ndarray
    effects: np.ndarray

    def _slopes(self, absent: np.ndarray) -> np.ndarray:
        """Regress the absent markers' z-scores on the others'; (n_present, n_absent)."""
        rows = self.correlation[~absent]
        return np.linalg.solve(rows[:, ~absent] + _PENALTY * np.eye(len(rows)), rows[:, absent])

    def estimate(self, X: np.ndarray, absent: np.ndarray) -> np.ndarray:
        """Give values for the ``absent`` columns of ``X``."""
        z = divide(np.where(np.isnan(X), self.fill_values, X) - self.mean, self.sd, 0.0)
        return self.mean[absent] + self.sd[absent] * (z[:, ~absent] @ self._slopes(absent))

    def lost_variance(self, absent: np.ndarray) -> float:
        """Give the variance of the change in a prediction, if the ``absent`` are estimated."""
        change = self.effects * absent
        change[~absent] = -self._slopes(absent) @ self.effects[absent]
        return float(change @ self.correlation @ change)


def fit_stand_ins(X: np.ndarray, predicted: np.ndarray, weights: np.ndarray) -> StandIns:
    """Learn from a panel's columns and predictions. A row's weight is its share of one subject."""
    fill_values = low_fill_values(X, weights)
    complete, shares = np.where(np.isnan(X), fill_values, X), weights / weights.sum()
    z, inverse_scale = standardise(complete, weights)
    effects = np.linalg.lstsq(z, predicted - shares @ predicted, rcond=None)[0]
    sd = divide(1.0, inverse_scale, 0.0)
    return StandIns(fill_values, shares @ complete, sd, (z.T * shares) @ z, effects)
