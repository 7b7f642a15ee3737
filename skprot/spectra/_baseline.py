"""Baseline removal."""

from typing import Any

import numpy as np

from skprot.spectra._base import SpectrumTransformer, check_window
from skprot.stats import equal_runs

_REACH_IN_FWHM = 4


class BaselineRemover(SpectrumTransformer):
    """Subtract each spectrum's baseline, found by the SNIP algorithm.

    SNIP lowers each point to the mean of the two points at some distance on either side, if that
    mean is lower. It repeats this at ever smaller distances, and what remains is the baseline.

    Parameters
    ----------
    iterations : int or "auto", default=100
        The largest distance, in points. Humps much wider than this count as baseline. "auto" is
        four times the local width (FWHM) of the training spectra's peaks.
    mz : array-like of shape (n_points,), optional
        The m/z of each column. Needed only if the column labels are not m/z.
    n_jobs : int, optional
        Threads to share the spectra between.

    Attributes
    ----------
    mz_ : ndarray of shape (n_points,) or None
    iterations_ : int or ndarray of shape (n_points,)
        The largest distance in points. With "auto", there is one for every point.

    Examples
    --------
    >>> from skprot import BaselineRemover
    >>> BaselineRemover(2).fit_transform([[1.0, 2.0, 9.0, 4.0, 5.0]])
    array([[0., 0., 6., 0., 0.]])
    """

    def __init__(
        self, iterations: int | str = 100, *, mz: Any = None, n_jobs: int | None = None
    ) -> None:
        self.iterations = iterations
        self.mz = mz
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        check_window("iterations", self.iterations, 1)

    def _learn(self, spectra: np.ndarray) -> None:
        self.iterations_: Any = self.iterations
        if self.iterations == "auto":
            points = _REACH_IN_FWHM * self._in_points(self._peak_fwhm(spectra))
            self.iterations_ = np.ceil(points).astype(int)

    def _migrate(self) -> None:
        if hasattr(self, "mz_") and not hasattr(self, "iterations_"):
            self.iterations_ = self.iterations

    def transform(self, X: Any) -> np.ndarray:
        """Return the spectra with their baselines subtracted."""
        return self._filter(self._validate(X, reset=False), _less_baseline, self.iterations_)


def _less_baseline(X: np.ndarray, iterations: np.ndarray) -> np.ndarray:
    """Clip each point to the mean of its neighbours at a falling distance (SNIP), and subtract."""
    # With the spectra side by side in memory, each pass is one sweep for all of them.
    baseline, n_points = X.T.copy(), X.shape[1]
    means = np.empty_like(baseline)
    for reach in range(min(iterations.max(), (n_points - 1) // 2), 0, -1):
        mean, middle = means[: -2 * reach], baseline[reach:-reach]
        np.add(baseline[: -2 * reach], baseline[2 * reach :], out=mean)
        mean *= 0.5
        within = iterations[reach:-reach] >= reach
        for start, stop in equal_runs(within):
            if within[start]:
                np.minimum(middle[start:stop], mean[start:stop], out=middle[start:stop])
    return X - baseline.T
