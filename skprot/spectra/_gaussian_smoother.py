"""Gaussian smoothing."""

from typing import Any

import numpy as np
from scipy import ndimage

from skprot._core.parameters import check_number
from skprot.spectra._base import SpectrumTransformer


class GaussianSmoother(SpectrumTransformer):
    """Smooth with a Gaussian kernel, which makes the noise a smooth random field.

    Parameters
    ----------
    fwhm : float, default=11
        The kernel's full width at half maximum, in points. Spectra are mirrored at their ends.
    mz : array-like of shape (n_points,), optional
        The axis, if the column labels are not.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None

    Examples
    --------
    >>> from skprot import GaussianSmoother
    >>> GaussianSmoother(fwhm=2).fit_transform([[0, 0, 0, 1, 0, 0, 0]]).round(2)
    array([[0.  , 0.03, 0.23, 0.47, 0.23, 0.03, 0.  ]])
    """

    def __init__(self, fwhm: float = 11, *, mz: Any = None, n_jobs: int | None = None) -> None:
        self.fwhm = fwhm
        self.mz = mz
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        check_number("fwhm", self.fwhm, 0, inclusive=False)

    def transform(self, X: Any) -> np.ndarray:
        """Return the smoothed spectra."""
        sigma = self.fwhm / np.sqrt(8 * np.log(2))
        return self._across_gaps(X, lambda rows: ndimage.gaussian_filter1d(rows, sigma))
