"""Baseline removal."""

from typing import Any

import numpy as np

from skprot._core.parameters import check_integer
from skprot.spectra._base import SpectrumTransformer


class BaselineRemover(SpectrumTransformer):
    """Subtract each spectrum's baseline, as SNIP with a shrinking window finds it.

    Parameters
    ----------
    iterations : int, default=100
        The widest reach, in points. Humps much wider than this count as baseline.
    mz : array-like of shape (n_points,), optional
        The axis, if the column labels are not.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None

    Examples
    --------
    >>> from skprot import BaselineRemover
    >>> BaselineRemover(2).fit_transform([[1.0, 2.0, 9.0, 4.0, 5.0]])
    array([[0., 0., 6., 0., 0.]])
    """

    def __init__(self, iterations: int = 100, *, mz: Any = None, n_jobs: int | None = None) -> None:
        self.iterations = iterations
        self.mz = mz
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        check_integer("iterations", self.iterations, 1)

    def transform(self, X: Any) -> np.ndarray:
        """Return the spectra less their baselines."""
        return self._across_gaps(X, lambda rows: rows - _snip_baseline(rows, self.iterations))


def _snip_baseline(X: np.ndarray, iterations: int) -> np.ndarray:
    """Clip each point to the mean of its neighbours at a falling distance (SNIP)."""
    baseline, buffer = X.copy(), np.empty(X.shape[1])
    for row in baseline:
        for reach in range(min(iterations, (len(row) - 1) // 2), 0, -1):
            middle, mean = row[reach:-reach], buffer[: -2 * reach]
            np.add(row[: -2 * reach], row[2 * reach :], out=mean)
            mean *= 0.5
            np.minimum(middle, mean, out=middle)
    return baseline
