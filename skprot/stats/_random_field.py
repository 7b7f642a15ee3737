"""Welch's t along an ordered axis, and its family-wise error as a random field (Zhu and others)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from skprot.stats._moments import Moments, divide


def welch_t(moments: Moments, case: int = 1, control: int = 0) -> np.ndarray:
    """Compute Welch's t of one class minus another; NaN without two values in each."""
    pair = [case, control]
    count = moments.count[pair]
    variance = divide(moments.squares[pair], count * (count - 1)).sum(axis=0)
    return divide(moments.mean[case] - moments.mean[control], np.sqrt(variance))


def field_df(moments: Moments, case: int = 1, control: int = 0) -> np.ndarray:
    """Give Satterthwaite's degrees of freedom, with one ratio of variances for the whole axis.

    A point's own ratio is too noisy: when a small class happens to look quiet, t and its degrees
    of freedom grow together, and the far tail is much heavier than nominal.
    """
    pair = [case, control]
    count = np.where(moments.count[pair] >= 2, moments.count[pair], np.nan)
    varies = (moments.squares[pair] > 0).all(axis=0)
    log_variance = np.zeros(2)
    if varies.any():
        bias = special.digamma((count[:, varies] - 1) / 2)
        log_variance = (np.log(moments.squares[pair][:, varies]) - bias).mean(axis=1)
    share = np.exp(log_variance - log_variance.max())[:, None] / count
    return share.sum(axis=0) ** 2 / (share**2 / (count - 1)).sum(axis=0)


def residual_angles(X: np.ndarray, y: np.ndarray, moments: Moments) -> np.ndarray:
    """Measure the angle between the residuals of each point and the next; NaN if either is flat.

    The angles sum to the length of the field, even where its smoothness varies along the axis.
    """
    residuals = moments.mean[y]
    residuals -= X
    if moments.count.sum() < X.size:
        np.copyto(residuals, 0, where=np.isnan(residuals))
    norm = np.sqrt(moments.squares.sum(axis=0))
    inner = np.einsum("np,np->p", residuals[:, :-1], residuals[:, 1:])
    return np.arccos(np.clip(divide(inner, norm[:-1] * norm[1:]), -1, 1))


def estimate_fwhm(angles: np.ndarray) -> float:
    """Give the width, in points, of the kernel that would make white noise this smooth."""
    measured = angles[~np.isnan(angles)]
    mean_angle = measured.mean() if measured.size else np.pi / 2
    return float(np.sqrt(4 * np.log(2)) / max(mean_angle, 1e-12))


def familywise_pvalues(
    statistic: ArrayLike, df: ArrayLike, n_points: int, fwhm: float, n_regions: int = 1
) -> np.ndarray:
    """Bound the chance that pure noise exceeds ``|statistic|`` anywhere, in either direction.

    Parameters
    ----------
    statistic : array-like
    df : array-like
        Degrees of freedom; infinite for the z form.
    n_points : int
    fwhm : float
        Smoothness, in points.
    n_regions : int, default=1
        Number of separate stretches that the points form.

    Returns
    -------
    ndarray
        The lower of the random-field and Bonferroni bounds, at most 1.
    """
    t, df = np.abs(statistic), np.minimum(df, 1e12)
    return familywise_from_tail(t, special.stdtr(df, -t), df, n_points, fwhm, n_regions)


def familywise_from_tail(
    t: np.ndarray, tail: np.ndarray, df: Any, n_points: int, fwhm: float, n_regions: int
) -> np.ndarray:
    """Do the same for ``t`` whose own tail probability, the costly part, is known."""
    # The exponent is −(v − 1)/2. The published −(v + 1)/2 lets through several times alpha.
    crossings = np.exp(-(df - 1) / 2 * np.log1p(t**2 / df))
    field = n_regions * tail + n_points * np.sqrt(np.log(2)) / (np.pi * fwhm) * crossings
    return np.minimum(2 * np.minimum(field, n_points * tail), 1)


def random_field_threshold(
    alpha: float, df: float, n_points: int, fwhm: float, n_regions: int = 1
) -> float:
    """Find the ``|t|`` at which :func:`familywise_pvalues` is ``alpha``.

    Examples
    --------
    >>> round(random_field_threshold(0.05, df=105, n_points=368_750, fwhm=11), 2)
    5.41
    """

    def excess(t: float) -> float:
        return float(familywise_pvalues(t, df, n_points, fwhm, n_regions)) - alpha

    bonferroni = -special.stdtrit(min(df, 1e12), alpha / (2 * n_points))
    return float(optimize.brentq(excess, 0, 2 * bonferroni + 1, xtol=1e-12))
