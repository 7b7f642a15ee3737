"""Why a feature could not be tested."""

import numpy as np

from skprot.stats import Moments, pooled_moments

_ISSUES = np.array(
    [
        "",
        "never observed",
        "too few observed values",
        "constant",
        "observed in one class only",
        "no variation within classes",
        "not estimable from the observed values",
    ],
    dtype=object,
)


def explain_untested(scores: np.ndarray, moments: Moments) -> np.ndarray:
    """Say why each feature without a score has none."""
    untested = np.isnan(scores)
    moments = Moments(*(field[:, untested] for field in moments))
    pooled = pooled_moments(moments)
    n_classes = len(moments.count)
    reasons = [
        (pooled.count == 0, 1),
        (pooled.count == 1, 2),
        (pooled.squares == 0, 3),
        ((np.count_nonzero(moments.count, axis=0) == 1) & (n_classes > 1), 4),
        ((moments.count < 2).any(axis=0) | (pooled.count < 4), 2),
        (~moments.squares.any(axis=0), 5),
    ]
    codes = np.zeros(len(untested), dtype=int)
    codes[untested] = np.select([when for when, _ in reasons], [code for _, code in reasons], 6)
    return _ISSUES[codes]
