"""Ordering and cutting scores."""

import numpy as np


def best_first(scores: np.ndarray) -> np.ndarray:
    """Order by falling score, with NaN last and ties in column order."""
    # Equal columns can differ in their last bits, by where they fall in a matrix product.
    mantissa, exponent = np.frexp(scores)
    return np.argsort(-np.ldexp(np.round(mantissa, 11), exponent), kind="stable")


def above_sudden_drop(scores: np.ndarray) -> np.ndarray:
    """Mark the scores above the largest relative drop in the better half of the ranking.

    The largest absolute drop would nearly always lie between the first two or three markers.
    """
    ordered = np.sort(scores[scores > 0])[::-1]
    if len(ordered) < 2:
        return np.zeros(len(scores), dtype=bool)
    upper = ordered[: len(ordered) // 2 + 1]
    return scores > upper[np.argmax(upper[:-1] / upper[1:]) + 1]
