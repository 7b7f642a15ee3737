"""Logarithms of raw intensities."""

from typing import Any, Self

import numpy as np
from sklearn.utils import Tags

from skprot._core.absent import keep_absent
from skprot._core.base import Transformer
from skprot._core.matrix import refuse_negatives
from skprot._core.parameters import check_number


class LogTransformer(Transformer):
    """Take logarithms, and turn zeros, which search engines write for not detected, into NaN.

    Parameters
    ----------
    base : float, default=2
        Selectors report differences as log2 fold changes, which is right for base 2 only.

    Examples
    --------
    >>> from skprot import LogTransformer
    >>> LogTransformer().fit_transform([[8.0, 0.0], [1.0, 1024.0]])
    array([[ 3., nan],
           [ 0., 10.]])
    """

    def __init__(self, base: float = 2) -> None:
        self.base = base

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check ``X`` (n_samples, n_features), and note its columns."""
        check_number("base", self.base, 1, inclusive=False)
        refuse_negatives(self, X, self._validate(X, reset=True))
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the logarithms."""
        values = self._validate(X, reset=False)
        refuse_negatives(self, X, values)
        logs = np.log2(values, out=np.full_like(values, np.nan), where=values > 0)
        logs /= float(np.log2(self.base))
        return keep_absent(values, logs)

    def inverse_transform(self, X: Any) -> np.ndarray:
        """Return raw intensities; NaN stays NaN."""
        return np.power(float(self.base), np.asarray(X, dtype=float))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags
