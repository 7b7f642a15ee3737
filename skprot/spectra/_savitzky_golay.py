"""Smoothing by local polynomials."""

from typing import Any

import numpy as np
from scipy import signal

from skprot._core.parameters import check_integer
from skprot.spectra._base import SpectrumTransformer


class SavitzkyGolaySmoother(SpectrumTransformer):
    """Smooth by local polynomials, which keeps peaks tall. Negative results become zero.

    Parameters
    ----------
    half_window : int, default=10
        Points on either side. Keep the whole window within about a peak's width.
    order : int, default=3
    mz : array-like of shape (n_points,), optional
        The axis, if the column labels are not.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None

    Examples
    --------
    >>> from skprot import SavitzkyGolaySmoother
    >>> SavitzkyGolaySmoother(2).fit_transform([[1.0, 4.0, 9.0, 16.0, 25.0]]).round(6)
    array([[ 1.,  4.,  9., 16., 25.]])
    """

    def __init__(
        self, half_window: int = 10, order: int = 3, *, mz: Any = None, n_jobs: int | None = None
    ) -> None:
        self.half_window = half_window
        self.order = order
        self.mz = mz
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        check_integer("order", self.order, 0)
        check_integer("half_window", self.half_window, self.order // 2 + 1)

    def transform(self, X: Any) -> np.ndarray:
        """Return the smoothed spectra."""
        return self._across_gaps(X, lambda rows: _smooth(rows, self.half_window, self.order))


def _smooth(X: np.ndarray, half_window: int, order: int) -> np.ndarray:
    """Smooth each row by local polynomials, also at its ends, and set negatives to zero."""
    window = 2 * min(half_window, (X.shape[-1] - 1) // 2) + 1
    return np.maximum(signal.savgol_filter(X, window, min(order, window - 1), mode="interp"), 0)
