"""Gaussian smoothing."""

from typing import Any

import numpy as np
from scipy import ndimage

from skprot._core.parameters import check_number
from skprot.spectra._base import SpectrumTransformer
from skprot.stats import FWHM_PER_SD, filter_by_window, in_steps


class GaussianSmoother(SpectrumTransformer):
    """Smooth with a Gaussian kernel, which makes the noise a smooth random field.

    Parameters
    ----------
    fwhm : float or "auto", default=11
        The kernel's full width at half maximum, in points. "auto" is half the local width (FWHM) of
        the training spectra's peaks. Spectra are mirrored at their ends.
    mz : array-like of shape (n_points,), optional
        The m/z of each column. Needed only if the column labels are not m/z.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None
    fwhm_ : float or ndarray of shape (n_points,)
        The kernel's width in points. With "auto", there is one for every point.

    Examples
    --------
    >>> from skprot import GaussianSmoother
    >>> GaussianSmoother(fwhm=2).fit_transform([[0, 0, 0, 1, 0, 0, 0]]).round(2)
    array([[0.  , 0.03, 0.23, 0.47, 0.23, 0.03, 0.  ]])
    """

    def __init__(
        self, fwhm: float | str = 11, *, mz: Any = None, n_jobs: int | None = None
    ) -> None:
        self.fwhm = fwhm
        self.mz = mz
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        check_number("fwhm", self.fwhm, 0, inclusive=False, options=["auto"])

    def _learn(self, spectra: np.ndarray) -> None:
        self.fwhm_: Any = self.fwhm
        if self.fwhm == "auto":
            self.fwhm_ = in_steps(self._in_points(self._peak_fwhm(spectra)) / 2)

    def _migrate(self) -> None:
        if hasattr(self, "mz_") and not hasattr(self, "fwhm_"):
            self.fwhm_ = self.fwhm

    def transform(self, X: Any) -> np.ndarray:
        """Return the smoothed spectra."""
        return self._filter(self._validate(X, reset=False), _smooth, self.fwhm_ / FWHM_PER_SD)


def _smooth(X: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    return filter_by_window(X, sigmas, ndimage.gaussian_filter1d, reach=4)
