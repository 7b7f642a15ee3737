"""Keeping a few odd features from deciding what is learned from all of them."""

import numpy as np

TAIL = 0.02


def winsorize(
    values: np.ndarray, tail: float = TAIL, margin: np.ndarray | float = 0.0
) -> np.ndarray:
    """Pull in the ``tail`` at either end, until it lies at most ``margin`` beyond the rest."""
    if not len(values):
        return values
    low, high = np.quantile(values, [tail, 1 - tail])
    return values.clip(low - margin, high + margin)
