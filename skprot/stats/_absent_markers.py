"""Estimating the markers that were not measured from the rest of their panel."""

from typing import NamedTuple

import numpy as np

from skprot.stats._forward import low_fill_values, standardise
from skprot.stats._moments import divide

# Markers were chosen for following the outcome, so they agree more in training than in new samples.
_PENALTY = 0.3


class MarkerMoments(NamedTuple):
    """The training markers, with missing values filled in."""

    fill_values: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    correlation: np.ndarray

    def _slopes(self, absent: np.ndarray) -> np.ndarray:
        """Regress the absent markers' z-scores on the others'; (n_present, n_absent)."""
        rows = self.correlation[~absent]
        return np.linalg.solve(rows[:, ~absent] + _PENALTY * np.eye(len(rows)), rows[:, absent])

    def estimate(self, X: np.ndarray, absent: np.ndarray) -> np.ndarray:
        """Give the values of the ``absent`` columns of ``X``."""
        z = divide(np.where(np.isnan(X), self.fill_values, X) - self.mean, self.sd, 0.0)
        return self.mean[absent] + self.sd[absent] * (z[:, ~absent] @ self._slopes(absent))


def fit_marker_moments(X: np.ndarray, weights: np.ndarray) -> MarkerMoments:
    """Describe a panel's columns. A row's weight is its share of one subject."""
    fill_values = low_fill_values(X, weights)
    complete, shares = np.where(np.isnan(X), fill_values, X), weights / weights.sum()
    z, inverse_scale = standardise(complete, weights)
    sd = divide(1.0, inverse_scale, 0.0)
    return MarkerMoments(fill_values, shares @ complete, sd, (z.T * shares) @ z)
