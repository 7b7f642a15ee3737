"""Ordering scores."""

import numpy as np


def best_first(scores: np.ndarray) -> np.ndarray:
    """Order by falling score, with NaN last and ties in column order."""
    # Equal columns can differ in their last bits, by where they fall in a matrix product.
    mantissa, exponent = np.frexp(scores)
    return np.argsort(-np.ldexp(np.round(mantissa, 11), exponent), kind="stable")
