"""How far a new subject will lie from its prediction, judged by the errors on held-out ones."""

import numpy as np
from scipy.special import stdtrit


def error_bounds(errors: np.ndarray, weights: np.ndarray, coverage: float) -> np.ndarray:
    """Give the two values between which a new error falls, with equal chances beyond each.

    A row's weight is its share of one subject.
    """
    tail = (1 - coverage) / 2
    return np.array([_lower_bound(errors, weights, tail), -_lower_bound(-errors, weights, tail)])


def _lower_bound(errors: np.ndarray, weights: np.ndarray, tail: float) -> float:
    # A new error falls below the k-th of n with a chance of k / (n + 1).
    n = weights.sum()
    rank = max(tail * (n + 1), 1)
    # The mean over one subject's worth of rows, which interpolates between ranks.
    order = np.argsort(errors)
    ranks, sums = (np.append(0, terms[order].cumsum()) for terms in (weights, weights * errors))
    bound = np.interp(rank, ranks, sums) - np.interp(rank - 1, ranks, sums)
    # Too few subjects say nothing of so far a tail, so Student's t goes on from the lowest.
    beyond = stdtrit(n - 1, tail) - stdtrit(n - 1, rank / (n + 1))
    return float(bound + beyond * np.sqrt(weights @ errors**2 / n))
