"""A least-squares model of the class effects for every feature, on its observed values."""

from typing import NamedTuple

import numpy as np

from skprot.stats._moments import (
    ROUNDING,
    Moments,
    below_maximum,
    divide,
    indicators,
    pooled_moments,
    unit_means,
)

# A column that keeps less than this share of its sum of squares repeats the earlier ones.
ALIASED = 1e-9


class LinearFit(NamedTuple):
    """Class effects and the analysis of variance; features are on the last axis."""

    effects: np.ndarray  # (n_classes, n_features), each class minus the reference.
    class_squares: np.ndarray
    class_df: np.ndarray
    residual_squares: np.ndarray
    residual_df: np.ndarray
    unscaled_variance: np.ndarray  # Of the effects, in units of the residual variance.
    slopes: np.ndarray  # (n_covariates, n_features)


def one_way_fit(moments: Moments, reference: int = 0) -> LinearFit:
    """Fit the classes alone, for which their moments are enough."""
    pooled = pooled_moments(moments)
    n_present = np.count_nonzero(moments.count, axis=0)
    between = np.nansum(moments.count * (moments.mean - pooled.mean) ** 2, axis=0)
    return LinearFit(
        moments.mean - moments.mean[reference],
        between,
        np.maximum(n_present - 1, 0),
        moments.squares.sum(axis=0),
        pooled.count - n_present,
        divide(1, moments.count) + divide(1, moments.count[reference]),
        np.empty((0, len(between))),
    )


def adjusted_fit(
    X: np.ndarray,
    y: np.ndarray,
    covariates: np.ndarray,
    subjects: np.ndarray | None = None,
    reference: int = 0,
    n_random: int = 0,
) -> LinearFit:
    """Fit the classes after covariates and, in a paired design, a level for each subject.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
    y : ndarray of shape (n_samples,)
        Class codes from 0.
    covariates : ndarray of shape (n_samples, n_covariates)
        Centred and scaled.
    subjects : ndarray of shape (n_samples,), optional
        Codes from 0.
    reference : int, default=0
    n_random : int, default=0
        This many of the first covariates have random slopes, with the variance of the errors.
        They cost no degrees of freedom.

    Returns
    -------
    LinearFit
    """
    classes = np.delete(indicators(y), reference, axis=0).T
    fit = fit_terms(X, covariates, classes, subjects, None, n_random)
    return fit._replace(
        effects=np.insert(fit.effects, reference, 0.0, axis=0),
        unscaled_variance=np.insert(fit.unscaled_variance, reference, np.nan, axis=0),
    )


def fit_terms(
    X: np.ndarray,
    adjusted: np.ndarray,
    tested: np.ndarray,
    subjects: np.ndarray | None = None,
    correlation: float | None = None,
    n_random: int = 0,
) -> LinearFit:
    """Fit the columns of ``tested`` after those of ``adjusted``; each has a row of ``effects``.

    Subjects are fixed effects, or random ones if the ``correlation`` within them is given. The
    other arguments are those of :func:`adjusted_fit`.
    """
    if subjects is None or correlation is None:
        blocks = np.zeros(len(X), dtype=int) if subjects is None else subjects
        gram, sums, size = block_products(X, np.vstack([adjusted.T, tested.T]), blocks)
        # A fixed subject is absorbed: all is taken about its mean, which is never fitted.
        share, scale, df = divide(1, size, 0.0), 1.0, (size - (size > 0)).sum(axis=0)
    else:
        adjusted = np.column_stack([adjusted, np.ones(len(X))])
        gram, sums, size = block_products(X, np.vstack([adjusted.T, tested.T]), subjects)
        share = divide(correlation, 1 + (size - 1) * correlation, 0.0)
        scale, df = 1 - correlation, size.sum(axis=0)
    raw = np.einsum("iip->ip", gram).copy()
    gram = (gram - np.einsum("ibp,jbp->ijp", sums, sums * share)) / scale
    gram[range(n_random), range(n_random)] += 1
    return solve_terms(gram, raw, adjusted.shape[1], df + n_random)


def solve_terms(gram: np.ndarray, raw: np.ndarray, first: int, df: np.ndarray) -> LinearFit:
    """Fit the terms from ``first`` on, after the earlier ones, using up their cross-products.

    The feature comes last in ``gram``, and ``raw`` is the diagonal before anything was absorbed.
    """
    df = df - sum(sweep(gram, term, raw[term]) for term in range(first))
    before = gram[-1, -1].copy()
    swept = np.array([sweep(gram, term, raw[term]) for term in range(first, len(gram) - 1)])
    # An effect that an aliased term could stand in for is not identified either.
    tangled = (np.abs(gram[first:-1, first:-1]) * ~swept > 1e-7).any(axis=1)
    residual = np.where(gram[-1, -1] > ROUNDING * raw[-1], gram[-1, -1], 0.0)
    return LinearFit(
        np.where(swept & ~tangled, gram[first:-1, -1], np.nan),
        np.maximum(before - residual, 0),
        swept.sum(axis=0),
        residual,
        df - swept.sum(axis=0),
        np.where(swept & ~tangled, -np.einsum("iip->ip", gram)[first:-1], np.nan),
        gram[:first, -1].copy(),
    )


def effect_weights(
    adjusted: np.ndarray, tested: np.ndarray, subjects: np.ndarray, correlation: float
) -> np.ndarray:
    """Give each sample's weight in the effects that :func:`fit_terms` finds in complete data.

    Each tested term has a row, which is NaN if its effect is not identified.
    """
    size = np.bincount(subjects)[subjects, None]
    shrinkage = 1 - np.sqrt((1 - correlation) / (1 + (size - 1) * correlation))

    def decorrelate(columns: np.ndarray) -> np.ndarray:
        return columns - shrinkage * unit_means(columns, subjects)[subjects]

    columns = decorrelate(np.column_stack([np.ones(len(tested)), adjusted, tested]))
    lengths, last = np.linalg.norm(columns, axis=0), slice(-tested.shape[1], None)
    inverse = np.linalg.pinv(divide(columns, lengths, 0.0), ALIASED)[last]
    weights = divide(inverse, lengths[last, None], 0.0)
    is_identified = np.einsum("in,ni->i", weights, columns[:, last]) > 1 - 1e-7
    return np.where(is_identified[:, None], decorrelate(weights.T).T, np.nan)


def block_products(
    X: np.ndarray, terms: np.ndarray, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cross-multiply the terms and, last, the feature, over its observed values.

    Also returns their sums in each block, and the number of values there.
    """
    values, observed, _ = below_maximum(X)
    q = len(terms)
    gram = np.empty((q + 1, q + 1, X.shape[1]))
    gram[:q, :q] = ((terms[:, None] * terms).reshape(q * q, -1) @ observed).reshape(q, q, -1)
    gram[:q, q] = gram[q, :q] = terms @ values
    gram[q, q] = np.einsum("np,np->p", values, values)
    members = indicators(blocks)
    sums = np.array([*((members * term) @ observed for term in terms), members @ values])
    return gram, sums, members @ observed


def sweep(gram: np.ndarray, term: int, scale: np.ndarray) -> np.ndarray:
    """Regress a term out of the others, in place, for the features where it is not aliased."""
    usable = gram[term, term] > ALIASED * scale
    inverse = divide(1, gram[term, term] * usable, 0.0)
    row = gram[term] * inverse
    gram -= gram[:, term, None] * row
    gram[term] = np.where(usable, row, 0.0)
    gram[:, term] = np.where(usable, row, gram[:, term])
    gram[term, term] = -inverse
    return usable
