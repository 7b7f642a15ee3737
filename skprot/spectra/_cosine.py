"""Compressing spectra by the discrete cosine transform."""

from typing import Any

import numpy as np
from scipy.fft import dct, idct
from sklearn.utils.validation import check_is_fitted

from skprot._core.blocks import map_rows
from skprot._core.parameters import check_integer, check_option
from skprot.spectra._base import SpectrumTransformer, mz_names
from skprot.stats import bridge_gaps


class CosineReducer(SpectrumTransformer):
    """Compress each spectrum to the lowest frequencies of its discrete cosine transform.

    Missing points are interpolated, and an empty spectrum stays missing.

    Parameters
    ----------
    n_components : int, default=100
        How many cosine waves to keep. If there are fewer points, that many are kept.
    output : {"coefficients", "points"}, default="coefficients"
        "coefficients" gives the orthonormal coefficients. "points" transforms them back to
        ``n_components`` evenly spaced points, each a local average of the spectrum.
    mz : array-like of shape (n_points,), optional
        The m/z of each column. Needed only if the column labels are not m/z.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None
    n_components_ : int

    Examples
    --------
    >>> from skprot import CosineReducer
    >>> CosineReducer(2, output="points").fit_transform([[3.0] * 8]).round(6)
    array([[3., 3.]])
    """

    def __init__(
        self,
        n_components: int = 100,
        *,
        output: str = "coefficients",
        mz: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.output = output
        self.mz = mz
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        check_integer("n_components", self.n_components, 1)
        check_option("output", self.output, ("coefficients", "points"))

    def _learn(self, spectra: np.ndarray) -> None:
        self.n_components_ = min(self.n_components, self.n_features_in_)

    def transform(self, X: Any) -> np.ndarray:
        """Return an array of shape (n_spectra, n_components)."""
        return map_rows(self._reduce, self._validate(X, reset=False), self.n_jobs)

    def _reduce(self, rows: np.ndarray) -> np.ndarray:
        reduced = dct(bridge_gaps(rows), norm="ortho")[:, : self.n_components_]
        if self.output == "points":
            reduced = idct(reduced, norm="ortho") * np.sqrt(
                self.n_components_ / self.n_features_in_
            )
        reduced[np.isnan(rows).all(axis=1)] = np.nan
        return reduced

    def inverse_transform(self, X: Any) -> np.ndarray:
        """Rebuild spectra on the original points, without their fast detail."""
        check_is_fitted(self)
        reduced = np.asarray(X, dtype=float)
        if self.output == "points":
            reduced = dct(reduced, norm="ortho") * np.sqrt(self.n_features_in_ / self.n_components_)
        return idct(reduced, n=self.n_features_in_, norm="ortho")

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the output ``cosine0`` and so on, or by m/z if it is points on a known axis."""
        self._input_names(input_features)
        if self.output == "coefficients" or self.mz_ is None:
            return np.array([f"cosine{i}" for i in range(self.n_components_)], dtype=object)
        points = (np.arange(self.n_components_) + 0.5) * len(self.mz_) / self.n_components_ - 0.5
        return mz_names(np.interp(points, np.arange(len(self.mz_)), self.mz_))
