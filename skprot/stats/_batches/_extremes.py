"""Keeping a few odd features from deciding what is learned from all of them."""

import numpy as np

TAIL = 0.02


def winsorize(values: np.ndarray, tail: float = TAIL) -> np.ndarray:
    """Pull in the ``tail`` at either end to the rest."""
    return values.clip(*np.quantile(values, [tail, 1 - tail])) if len(values) else values


def pull_in_outliers(values: np.ndarray, tail: float, margin: np.ndarray) -> np.ndarray:
    """Winsorize, but spare a long tail: up to the range of the rest beyond it, plus ``margin``.

    From there to twice as far, a value is pulled in more and more, so that nothing jumps.
    """
    rest = winsorize(values, tail)
    excess, spared = np.abs(values - rest), np.ptp(rest) + margin
    return rest + np.sign(values - rest) * np.minimum(excess, (2 * spared - excess).clip(0))
