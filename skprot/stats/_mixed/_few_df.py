"""Moderating variances that have very few degrees of freedom, or that mix several mean squares."""

import numpy as np
from scipy.special import polygamma

from skprot.stats._moderated_t._moderation import fit_variance_prior
from skprot.stats._moments import divide
from skprot.stats._tails import trigamma

_STEP = 0.5
_LOG_TIMES = np.arange(-26, 50, _STEP)
# The variances of real proteins follow a prior of about this many degrees of freedom.
_USUAL_PRIOR_DF = 4.0


def df_of_sum(weights: np.ndarray, df: np.ndarray) -> np.ndarray:
    """Find the χ² whose logarithm varies as much as that of a weighted sum of mean squares.

    A prior is fitted to the logarithms of variances. With Satterthwaite's degrees of freedom it
    would put too much of their spread down to chance, and take all features to be alike.

    Parameters
    ----------
    weights, df : ndarray of shape (n_strata, n_features)
        A feature's weights add up to 1, or are all 0.
    """
    result, used = np.zeros(weights.shape[1]), weights.any(axis=0)
    half = df[:, used, None] / 2
    x = divide(weights[:, used, None], half, 0.0) * np.exp(_LOG_TIMES)
    # An exponential time over the sum has the sum's Laplace transform as its survival function.
    density = np.exp(-(half * np.log1p(x)).sum(axis=0)) * (half * x / (1 + x)).sum(axis=0) * _STEP
    spread = density @ _LOG_TIMES**2 - (density @ _LOG_TIMES) ** 2 - trigamma(1)
    shape = 0.5 + 1 / spread
    for _ in range(4):
        shape += trigamma(shape) * (1 - trigamma(shape) / spread) / polygamma(2, shape)
    # So that a single mean square keeps its whole number.
    result[used] = (2 * shape).round(3)
    return result


def most_prior_df(
    df: np.ndarray, all_squares: np.ndarray, all_df: np.ndarray, abundance: np.ndarray
) -> float:
    """Limit how alike a prior may take variances to be, if each has only ``df``.

    Such variances often look alike by chance, and all noisy features then pass for markers. So
    they are no more alike than those from all residuals, nor than their number can show.
    """
    half = df[df > 0] / 2
    if not half.size:
        return 0.0
    # The standard error of the logarithms' spread, which is about 2 / (prior df - 1).
    error = np.sqrt((polygamma(3, half) + 2 * trigamma(half) ** 2).sum()) / len(half)
    overall = fit_variance_prior(all_squares, all_df, abundance).df
    return float(min(overall, max(1 + 2 / error, _USUAL_PRIOR_DF)))
