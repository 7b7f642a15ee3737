"""Keeping a few odd features from deciding what is learned from all of them."""

import numpy as np

_TAIL = 0.02


def winsorize(values: np.ndarray, margin: np.ndarray | float = 0.0) -> np.ndarray:
    """Pull in the values that lie more than ``margin`` beyond the bulk of the others."""
    if not len(values):
        return values
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL])
    return values.clip(low - margin, high + margin)
