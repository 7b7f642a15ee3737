"""Baseline removal."""

from typing import Any

import numpy as np

from skprot._core.parameters import check_integer
from skprot.spectra._base import SpectrumTransformer
from skprot.stats import snip_baseline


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
        return self._across_gaps(X, lambda rows: rows - snip_baseline(rows, self.iterations))
