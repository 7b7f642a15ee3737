"""Giving all samples one distribution."""

from typing import Any, Self

import numpy as np

from skprot._core.base import Transformer
from skprot._core.blocks import map_rows
from skprot.stats import mean_quantiles, to_quantiles


class QuantileNormalizer(Transformer):
    """Replace each value by the training samples' mean value at the same quantile.

    Missing values stay missing, and each sample's observed values are stretched over the whole
    distribution, as limma does. That lifts samples that miss many faint proteins.

    Attributes
    ----------
    quantiles_ : ndarray of shape (n_features,)
        The target distribution, in increasing order.

    Examples
    --------
    >>> from skprot import QuantileNormalizer
    >>> QuantileNormalizer().fit_transform([[1.0, 2.0, 3.0], [9.0, 4.0, 3.0]])
    array([[2., 3., 6.],
           [6., 3., 2.]])
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the target distribution from ``X`` (n_samples, n_features)."""
        self.quantiles_ = mean_quantiles(self._validate(X, reset=True))
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the normalised values."""
        values = self._validate(X, reset=False)
        return map_rows(lambda rows: to_quantiles(rows, self.quantiles_), values)
