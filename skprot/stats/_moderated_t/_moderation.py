"""Empirical Bayes moderation of variances (Smyth 2004)."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special
from scipy.interpolate import CubicSpline

from skprot.stats._linear_model import LinearFit
from skprot.stats._moments import divide
from skprot.stats._tails import trigamma


class VariancePrior(NamedTuple):
    """A scaled inverse-χ² distribution, with a scale for each feature."""

    df: float
    variance: np.ndarray

    def shrink(self, squares: np.ndarray, df: np.ndarray) -> np.ndarray:
        """Give the posterior variance after a residual sum of squares."""
        if np.isinf(self.df):
            return self.variance
        return divide(self.df * np.nan_to_num(self.variance) + squares, self.df + df)


def fit_variance_prior(
    squares: np.ndarray,
    df: np.ndarray,
    abundance: np.ndarray | None = None,
    n_peptides: np.ndarray | None = None,
    *,
    extrapolate: bool = False,
) -> VariancePrior:
    """Fit the prior of the variances by the moments of their logarithms.

    Parameters
    ----------
    squares, df : ndarray of shape (n_features,)
        Residual sums of squares and their degrees of freedom. Features with none are left out.
    abundance : ndarray of shape (n_features,), optional
        Mean intensities, for a scale that follows them along a natural spline.
    n_peptides : ndarray of shape (n_features,), optional
        For a scale that is also a power of the number of peptides.
    extrapolate : bool, default=False
        Beyond the features that have residuals, continue the spline straight instead of level.

    Returns
    -------
    VariancePrior
    """
    used = df > 0
    if used.sum() < 2 or not squares[used].any():
        return VariancePrior(0.0, np.full(len(df), np.nan))
    variance, half = squares[used] / df[used], df[used] / 2
    variance = np.maximum(variance, 1e-5 * (np.median(variance) or variance.mean()))
    logs = np.log(variance) - special.digamma(half) + np.log(half)
    basis = np.ones((len(df), 1))
    if abundance is not None:
        basis = spline_basis(abundance, used, extrapolate)
    if n_peptides is not None and used.sum() > 2 * basis.shape[1]:
        basis = np.column_stack([basis, np.log(n_peptides)])
    centre = basis @ np.linalg.lstsq(basis[used], logs, rcond=None)[0]
    spread = ((logs - centre[used]) ** 2).sum() / (len(logs) - basis.shape[1])
    spread -= trigamma(half).mean()
    if spread < 1e-8:
        # The variances differ no more than chance makes them, so all share one.
        common = np.full(len(df), variance.mean()) if basis.shape[1] == 1 else np.exp(centre)
        return VariancePrior(np.inf, common)
    shape = np.exp(optimize.brentq(lambda x: trigamma(np.exp(x)) - spread, -15, 25, xtol=1e-13))
    return VariancePrior(float(2 * shape), np.exp(centre + special.digamma(shape)) / shape)


def spline_basis(x: np.ndarray, used: np.ndarray, extrapolate: bool) -> np.ndarray:
    """Span natural cubic splines with up to four knots at quantiles of ``x[used]``."""
    n_knots = 1 + np.searchsorted([3, 6, 30], used.sum(), side="right")
    knots = np.unique(np.quantile(x[used], np.linspace(0, 1, n_knots)))
    if len(knots) < 2:
        return np.ones((len(x), 1))
    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    inside = np.clip(np.nan_to_num(x), knots[0], knots[-1])
    basis = spline(inside)
    if extrapolate:
        beyond = np.abs(x - inside) > 0
        basis[beyond] += spline(inside[beyond], 1) * (x - inside)[beyond, None]
    return basis


def moderated_f(
    fit: LinearFit, prior: VariancePrior, prior_df: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Set the class effects against the moderated variance.

    ``prior_df`` gives each feature its own, in place of the prior's.

    Returns
    -------
    statistic : ndarray of shape (n_features,)
        F, which for two classes is the square of the moderated t.
    df : ndarray of shape (n_features,)
        Of its denominator.
    """
    if prior_df is None:
        variance = prior.shrink(fit.residual_squares, fit.residual_df)
        df = fit.residual_df + prior.df
    else:
        df = fit.residual_df + prior_df
        surplus = fit.residual_squares - fit.residual_df * prior.variance
        variance = prior.variance + divide(surplus, df)
    statistic = divide(fit.class_squares, fit.class_df * variance)
    # The prior cannot know more than all the residuals that it was fitted to.
    return statistic, np.minimum(df, fit.residual_df.sum())
