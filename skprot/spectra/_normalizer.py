"""Making spectra comparable in height."""

from typing import Any

import numpy as np

from skprot._core.blocks import map_rows
from skprot._core.parameters import check_option
from skprot.spectra._base import SpectrumTransformer, warn_of_emptied
from skprot.stats import bridge_gaps, divide


class SpectrumNormalizer(SpectrumTransformer):
    """Divide each spectrum by its mean intensity, or by its total ion current.

    Remove the baseline first. A spectrum with no signal is named in a warning, and becomes NaN.

    Parameters
    ----------
    method : {"mean", "tic"}, default="mean"
        The total ion current is the trapezoid area over m/z; without an axis, over the points.
    mz : array-like of shape (n_points,), optional
        The axis, if the column labels are not.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None

    Examples
    --------
    >>> from skprot import SpectrumNormalizer
    >>> SpectrumNormalizer("tic", mz=[100, 101, 103]).fit_transform([[0.0, 2.0, 1.0]])
    array([[0.  , 0.5 , 0.25]])
    """

    def __init__(self, method: str = "mean", *, mz: Any = None, n_jobs: int | None = None) -> None:
        self.method = method
        self.mz = mz
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        check_option("method", self.method, ("mean", "tic"))

    def transform(self, X: Any) -> np.ndarray:
        """Return the normalised spectra."""
        spectra = self._validate(X, reset=False)
        half_steps = np.diff(self._axis()) / 2
        weights = np.append(half_steps, 0) + np.append(0, half_steps)

        def normalise(rows: np.ndarray) -> np.ndarray:
            missing = np.isnan(rows)
            if self.method == "tic":
                level = ((bridge_gaps(rows) if missing.any() else rows) * weights).sum(axis=1)
            else:
                level = divide(rows.sum(axis=1, where=~missing), (~missing).sum(axis=1))
            return rows * divide(1, level)[:, None]

        result = map_rows(normalise, spectra, self.n_jobs)
        problem = "has no positive signal to normalise by, and becomes missing"
        warn_of_emptied(X, spectra, result, problem)
        return result
