"""Tail probabilities as logarithms, which still rank features where the p-value underflows."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


def log_f_tail(statistic: ArrayLike, df_effect: ArrayLike, df_error: ArrayLike) -> np.ndarray:
    """Return ln P(F > statistic). With one effect df, that is the two-sided tail of t = √F."""
    statistic, df_effect, df_error = np.broadcast_arrays(statistic, df_effect, df_error)
    a, b = df_error / 2, np.where(df_effect > 0, df_effect / 2, np.nan)
    x = a / (a + b * statistic)
    tail = special.betainc(a, b, x)
    log_tail = np.log(np.maximum(tail, 1e-300))
    far = tail < 1e-290
    if far.any():
        a, b, x = a[far], b[far], x[far]
        # The incomplete beta function's series, which is nearly geometric this far out.
        leading = a * np.log(x) + b * np.log1p(-x) - np.log(a) - special.betaln(a, b)
        log_tail[far] = leading - np.log1p(-x * (a + b) / (a + 1))
    return log_tail


def trigamma(x: ArrayLike) -> np.ndarray:
    """Compute ψ′(x) to about 1e-10, several times faster than SciPy's general polygamma."""
    x = np.asarray(x, dtype=float)
    r = 1 / (x + 6)
    r2 = r * r
    series = r + r2 / 2 + r * r2 * (1 / 6 - r2 * (1 / 30 - r2 * (1 / 42 - r2 / 30)))
    return series + sum(1 / (x + shift) ** 2 for shift in range(6))
