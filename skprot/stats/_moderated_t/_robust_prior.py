"""A prior of the variances that outliers neither bend nor lean on (Phipson and others, 2016)."""

import numpy as np
from scipy import optimize, special, stats

from skprot.stats._moderated_t._lowess import lowess
from skprot.stats._moderated_t._moderation import VariancePrior, fit_variance_prior
from skprot.stats._tails import log_f_tail

_LOW, _HIGH = 0.05, 0.9  # The quantiles at which the log variances are Winsorised.
_SPAN = 0.4
_FEWEST = 10  # With fewer features, less than one lies in the upper tail.
_MOST_DF = 1e6  # Stands for infinity in the F distribution.
_NODES, _WEIGHTS = special.roots_sh_legendre(64)


def fit_robust_prior(
    squares: np.ndarray, df: np.ndarray, abundance: np.ndarray | None = None
) -> tuple[VariancePrior, np.ndarray]:
    """Fit the prior by Winsorised moments. The arguments are those of ``fit_variance_prior``.

    Returns
    -------
    prior : VariancePrior
        Of the bulk of the features.
    prior_df : ndarray of shape (n_features,)
        Each feature's own, which is lower where its variance is improbably large.
    """
    plain, used = fit_variance_prior(squares, df, abundance), df > 0
    if used.sum() < _FEWEST or plain.df == 0:
        return plain, np.full(len(df), plain.df)
    variance, common_df = squares[used] / df[used], float(df.max())
    variance = np.maximum(variance, 1e-12 * (np.median(variance) or variance.mean()))
    scale = plain.variance[used]
    logs = np.log(scale * _on_common_df(variance / scale, df[used], common_df, plain.df))

    trend = np.zeros(len(df))
    if abundance is not None:
        trend = np.interp(np.nan_to_num(abundance), *lowess(abundance[used], logs, _SPAN))
    logs -= trend[used]
    clipped = np.clip(logs, *np.quantile(logs, [_LOW, _HIGH]))
    bulk_df = _matching_df(clipped.var(ddof=1), common_df)
    level = clipped.mean() - _winsorised_moments(common_df, bulk_df)[0]

    ratios = np.exp(logs - level)
    typical = _chance_of_typical(ratios, common_df, bulk_df)
    prior_df = np.full(len(df), bulk_df)
    # An infinite prior would outweigh any doubt, but it knows no more than all the residuals.
    mixed = typical * (bulk_df if np.isfinite(bulk_df) else df.sum())
    mixed += (1 - typical) * _outlier_df(ratios.max(), common_df, bulk_df)
    prior_df[used] = np.where(typical < 1, mixed, bulk_df)
    return VariancePrior(bulk_df, np.exp(trend + level)), prior_df


def _on_common_df(ratios: np.ndarray, df: np.ndarray, common: float, prior_df: float) -> np.ndarray:
    """Move F ratios to the same quantiles of one distribution, each by its nearer tail."""
    prior_df, moved = min(prior_df, _MOST_DF), ratios.copy()
    low, high = (df < common) & (ratios <= 1), (df < common) & (ratios > 1)
    below = special.fdtr(df[low], prior_df, ratios[low])
    above = special.fdtrc(df[high], prior_df, ratios[high])
    moved[low] = special.fdtri(common, prior_df, np.maximum(below, 1e-100))
    moved[high] = 1 / special.fdtri(prior_df, common, np.maximum(above, 1e-100))
    return moved


def _winsorised_moments(df: float, prior_df: float) -> tuple[float, float]:
    """Give the mean and variance of Winsorised log F, by quadrature over its quantiles."""
    shares = np.r_[_LOW, _LOW + (_HIGH - _LOW) * _NODES, _HIGH]
    weights = np.r_[_LOW, (_HIGH - _LOW) * _WEIGHTS, 1 - _HIGH]
    logs = np.log(special.fdtri(df, min(prior_df, _MOST_DF), shares))
    mean = weights @ logs
    return mean, weights @ (logs - mean) ** 2


def _matching_df(spread: float, df: float) -> float:
    """Find the prior df at which Winsorised log F has this variance."""

    def excess(log_df: float) -> float:
        return _winsorised_moments(df, np.exp(log_df))[1] - spread

    fewest, most = np.log([0.2, _MOST_DF])
    if excess(most) >= 0:
        return np.inf
    return float(np.exp(optimize.brentq(excess, fewest, most) if excess(fewest) > 0 else fewest))


def _chance_of_typical(ratios: np.ndarray, df: float, prior_df: float) -> np.ndarray:
    """Set each tail probability against the share of features that really lie so far out."""
    order = np.argsort(-ratios)
    tail = np.exp(log_f_tail(ratios[order], df, min(prior_df, _MOST_DF)))
    chance = np.minimum(tail * len(ratios) / (stats.rankdata(-ratios[order]) - 0.5), 1)
    # The chance must not rise with the variance. The noisy extremes share their lowest mean.
    running = np.cumsum(chance) / np.arange(1, len(chance) + 1)
    chance[: running.argmin() + 1] = running.min()
    return np.maximum.accumulate(chance)[np.argsort(order)]


def _outlier_df(largest: float, df: float, prior_df: float) -> float:
    """Find the prior df under which the largest ratio is the median."""

    def excess(log_df: float) -> float:
        return special.fdtrc(df, np.exp(log_df), largest) - 0.5

    fewest, most = np.log([1e-3, min(prior_df, _MOST_DF)])
    if excess(most) >= 0:
        return float(np.exp(most))
    return float(np.exp(optimize.brentq(excess, fewest, most))) if excess(fewest) > 0 else 0.0
