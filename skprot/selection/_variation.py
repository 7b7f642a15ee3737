"""Dropping noisy markers."""

from typing import Any, Self

import numpy as np

from skprot._core.blocks import map_columns
from skprot._core.parameters import check_integer, check_number
from skprot._core.selector import Selector
from skprot.stats import class_moments, divide


class VariationSelector(Selector):
    """Drop features whose coefficient of variation is large, or rests on a few samples.

    It is meant for intensities on a linear scale. With labels the worst class counts, so that a
    difference between classes is not taken for noise.

    Parameters
    ----------
    max_cv : float, default=0.5
        The largest coefficient of variation (CV) that is kept.
    max_instability : float or None, default=2.5
        The jackknife standard error of the CV may be this many times that of normal data.
    min_features : int, default=0
        Top up a shorter selection with the features of lowest CV.

    Attributes
    ----------
    cv_, instability_ : ndarray of shape (n_features,)
        The two measures that ``max_cv`` and ``max_instability`` limit.

    Examples
    --------
    >>> from skprot import VariationSelector
    >>> VariationSelector().fit([[10, 1], [11, 9], [12, 2]]).get_support()
    array([ True, False])
    """

    def __init__(
        self, max_cv: float = 0.5, *, max_instability: float | None = 2.5, min_features: int = 0
    ) -> None:
        self.max_cv = max_cv
        self.max_instability = max_instability
        self.min_features = min_features

    def fit(self, X: Any, y: Any = None) -> Self:
        """Measure the variation in ``X`` (n_samples, n_features), by class if ``y`` is given."""
        check_number("max_cv", self.max_cv, 0)
        check_integer("min_features", self.min_features, 0)
        values = self._validate(X, reset=True)
        codes = self._optional_codes(X, y)
        self.cv_, self.instability_ = map_columns(
            lambda x: _coefficient_of_variation(x, codes), values
        )
        self.support_ = self.cv_ <= self.max_cv
        if self.max_instability is not None:
            check_number("max_instability", self.max_instability, 0)
            self.support_ &= self.instability_ <= self.max_instability
        self._top_up(-self.cv_, self.min_features, "all vary too much")
        return self


def _coefficient_of_variation(X: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each feature's largest within-class CV, and how unstable that estimate is.

    Returns
    -------
    cv : ndarray of shape (n_features,)
        Infinite if a class's mean is not positive; NaN if no class has two values.
    instability : ndarray of shape (n_features,)
        The jackknife standard error of a class's CV over what normal data would give: about 1, and
        higher where a few samples make the variation.
    """
    count, mean, squares = class_moments(X, y)
    sd = np.sqrt(divide(squares, count - 1))
    cv = np.where(np.isnan(sd), np.nan, divide(sd, mean, np.inf))

    n, deviation = count[y], X - mean[y]
    left_out = np.maximum(squares[y] - deviation**2 * divide(n, n - 1), 0)
    jackknife = divide(np.sqrt(divide(left_out, n - 2)), mean[y] - divide(deviation, n - 1))
    error = divide(class_moments(jackknife, y).squares * (count - 1), count)
    normal = divide(cv**2 * (0.5 + cv**2), count - 1)
    return np.fmax.reduce(cv, axis=0), np.sqrt(divide(error, normal, 0.0).max(axis=0))
