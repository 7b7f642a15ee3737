"""Smoothing by local polynomials."""

from functools import partial
from typing import Any

import numpy as np
import scipy

from skprot._core.parameters import check_integer
from skprot.spectra._base import SpectrumTransformer, check_window
from skprot.stats import filter_by_window, in_steps


class SavitzkyGolaySmoother(SpectrumTransformer):
    """Smooth by local polynomials, which keeps peaks tall. Negative results become zero.

    Parameters
    ----------
    half_window : int or "auto", default=10
        Points on either side. Keep the whole window within about a peak's width. "auto" is three
        quarters of the local width (FWHM) of the training spectra's peaks.
    order : int, default=3
        The degree of the polynomials.
    mz : array-like of shape (n_points,), optional
        The m/z of each column. Needed only if the column labels are not m/z.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None
    half_window_ : int or ndarray of shape (n_points,)
        The half window in points. With "auto", there is one for every point.

    Examples
    --------
    >>> from skprot import SavitzkyGolaySmoother
    >>> SavitzkyGolaySmoother(2).fit_transform([[1.0, 4.0, 9.0, 16.0, 25.0]]).round(6)
    array([[ 1.,  4.,  9., 16., 25.]])
    """

    def __init__(
        self,
        half_window: int | str = 10,
        order: int = 3,
        *,
        mz: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.half_window = half_window
        self.order = order
        self.mz = mz
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        check_integer("order", self.order, 0)
        check_window("half_window", self.half_window, self.order // 2 + 1)

    def _learn(self, spectra: np.ndarray) -> None:
        self.half_window_: Any = self.half_window
        if self.half_window == "auto":
            points = in_steps(0.75 * self._in_points(self._peak_fwhm(spectra)))
            self.half_window_ = np.maximum(np.rint(points).astype(int), self.order // 2 + 1)

    def _migrate(self) -> None:
        if hasattr(self, "mz_") and not hasattr(self, "half_window_"):
            self.half_window_ = self.half_window

    def transform(self, X: Any) -> np.ndarray:
        """Return the smoothed spectra."""
        # At the end of a spectrum, a window reaches twice as far to one side.
        smooth = partial(filter_by_window, function=partial(_smooth, order=self.order), reach=2)
        return self._filter(self._validate(X, reset=False), smooth, self.half_window_)


def _smooth(X: np.ndarray, half_window: int, order: int) -> np.ndarray:
    """Smooth each row by local polynomials, also at its ends, and set negatives to zero."""
    window = 2 * min(half_window, (X.shape[-1] - 1) // 2) + 1
    smooth = scipy.signal.savgol_filter(X, window, min(order, window - 1), mode="interp")
    return np.maximum(smooth, 0)
