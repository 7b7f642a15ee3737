"""Restricted maximum likelihood for many small models at once, from their cross-products.

A model's columns are its effects, then the response, then one for each contrast. A contrast's
column holds its least-squares estimate against the response, and minus its variance on the
diagonal, so eliminating the effects turns those into the mixed model's estimate and variance.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

# The search is over asinh of each term's standard deviation relative to the error's. That is
# symmetric about zero, so a zero variance is an ordinary minimum, and it is logarithmic far out.
_STEP = 1e-3
_LIMIT = 10.0
_FLAT = 1e-4
_MAX_ITER = 50
SINGULAR = 1e-3


@dataclass
class CrossProducts:
    """Models whose fixed cell means are projected out; the first axis is the protein.

    Attributes
    ----------
    gram : ndarray of shape (n_models, n_columns, n_columns)
    term : ndarray of shape (n_effects,)
        The random term of each effect, or -1 for a fixed effect.
    active : ndarray of bool, of shape (n_models, n_terms)
        A term that is not active has no variance.
    df : ndarray of shape (n_models,)
        Observations less the rank of the fixed effects.
    inner, inner_squares : ndarray or None
        The last term may have very many effects, made orthogonal to each other. These are their
        products with the columns, (n_models, n_inner, n_columns), and with themselves.
    """

    gram: np.ndarray
    term: np.ndarray
    active: np.ndarray
    df: np.ndarray
    inner: np.ndarray | None = None
    inner_squares: np.ndarray | None = None

    def relative_sd(self, point: np.ndarray, models: np.ndarray) -> np.ndarray:
        return np.abs(np.sinh(point)) * self.active[models]

    def _factor(self, point: np.ndarray, models: np.ndarray) -> tuple[np.ndarray, ...]:
        sd, q = self.relative_sd(point, models), len(self.term)
        gram, log_determinant = self.gram[models], np.zeros(len(models))
        shrink = np.empty((len(models), 0))
        if self.inner is not None and self.inner_squares is not None:
            inner, inflation = self.inner[models], 1 + sd[:, -1:] ** 2 * self.inner_squares[models]
            shrink = sd[:, -1:] ** 2 / inflation
            gram -= (inner.transpose(0, 2, 1) * shrink[:, None]) @ inner
            log_determinant += np.log(inflation).sum(axis=1)
        rest = gram[:, q:, q:].copy()
        scale = np.ones(gram.shape[:2])
        scale[:, np.flatnonzero(self.term >= 0)] = sd[:, self.term[self.term >= 0]]
        gram *= scale[:, :, None]
        gram *= scale[:, None, :]
        # Only the effects' part of the factor is wanted; the huge numbers let the rest succeed.
        np.einsum("pii->pi", gram)[:] += np.append(self.term >= 0, [1e100] * len(rest[0]))
        factor = np.linalg.cholesky(gram)
        log_determinant += 2 * np.log(np.einsum("pii->pi", factor)[:, :q]).sum(axis=1)
        rest -= factor[:, q:, :q] @ factor[:, q:, :q].transpose(0, 2, 1)
        return log_determinant, rest, factor, scale[:, :q], shrink

    def evaluate(self, point: np.ndarray, models: np.ndarray) -> np.ndarray:
        """Give the profiled deviance, and then the log variance of each contrast."""
        log_determinant, rest, *_ = self._factor(point, models)
        logs = np.log(np.maximum(np.abs(np.einsum("pii->pi", rest)), 1e-300))
        return np.column_stack(
            [log_determinant + self.df[models] * logs[:, 0], logs[:, 1:] + logs[:, :1]]
        )

    def solve(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give what is left of the response and contrasts, the effects, and the inner effects."""
        _, rest, factor, scale, shrink = self._factor(point, np.arange(len(point)))
        q = len(self.term)
        effects = (
            scale
            * np.linalg.solve(factor[:, :q, :q].transpose(0, 2, 1), factor[:, q, :q, None])[..., 0]
        )
        if self.inner is not None:
            shrink = shrink * (
                self.inner[:, :, q] - np.einsum("piq,pq->pi", self.inner[:, :, :q], effects)
            )
        return rest, effects, shrink


class RemlFit(NamedTuple):
    """Contrasts are of shape (n_models, n_contrasts)."""

    estimate: np.ndarray
    se: np.ndarray
    df: np.ndarray
    error_variance: np.ndarray
    relative_sd: np.ndarray
    effects: np.ndarray
    inner_effects: np.ndarray
    converged: np.ndarray


def fit_reml(models: CrossProducts) -> RemlFit:
    """Fit the variances by Newton's method, and give Satterthwaite's degrees of freedom."""
    everyone = np.arange(len(models.df))
    point = np.where(models.active, 0.8, 0.0)
    pending = everyone[models.active.any(axis=1)]
    for _ in range(_MAX_ITER):
        if not pending.size:
            break
        pending = _improve(models, point, pending)

    # The variance of a contrast's log variance: the error's share, and the other terms' through it.
    _, gradient, curvature, axes = _derivatives(models, point, everyone)
    along = (axes.transpose(0, 2, 1) @ gradient[:, :, 1:]) ** 2
    spread = (along * ((curvature > _FLAT) / np.maximum(curvature, _FLAT))[..., None]).sum(axis=1)
    rest, effects, inner_effects = models.solve(point)
    error_variance = np.maximum(rest[:, 0, 0], 0) / models.df
    return RemlFit(
        estimate=rest[:, 0, 1:],
        se=np.sqrt(error_variance[:, None] * np.abs(np.einsum("pii->pi", rest)[:, 1:])),
        df=1 / (1 / models.df[:, None] + spread),
        error_variance=error_variance,
        relative_sd=models.relative_sd(point, everyone),
        effects=effects,
        inner_effects=inner_effects,
        converged=~np.isin(everyone, pending),
    )


def _derivatives(
    models: CrossProducts, point: np.ndarray, which: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Give the deviance, all gradients, and the eigenvalues and axes of the deviance's Hessian."""

    def at(shift: np.ndarray | float) -> np.ndarray:
        return models.evaluate(point + shift, which)

    steps, centre = _STEP * np.eye(point.shape[1]), at(0)
    shape = len(steps), *centre.shape
    up, down = np.reshape([at(s) for s in steps], shape), np.reshape([at(-s) for s in steps], shape)
    bend = (up + down - 2 * centre)[..., 0]
    hessian = bend.T[:, :, None] * np.eye(len(steps))
    for i, j in combinations(range(len(steps)), 2):
        both = (at(steps[i] + steps[j]) + at(-steps[i] - steps[j]) - 2 * centre)[:, 0]
        hessian[:, i, j] = hessian[:, j, i] = (both - bend[i] - bend[j]) / 2
    gradient = ((up - down) / (2 * _STEP)).transpose(1, 0, 2)
    return centre[:, 0], gradient, *np.linalg.eigh(hessian / _STEP**2)


def _improve(models: CrossProducts, point: np.ndarray, pending: np.ndarray) -> np.ndarray:
    """Take one step in place, and return the models that are still moving."""
    deviance, gradient, curvature, axes = _derivatives(models, point[pending], pending)
    slope = np.einsum("pij,pi->pj", axes, gradient[:, :, 0])
    along = -slope / np.maximum(np.abs(curvature), _FLAT)
    # Zero is always stationary, so push off it where it is a maximum.
    along = np.where(curvature < -_FLAT, np.copysign(np.maximum(np.abs(along), 0.2), along), along)
    step = np.einsum("pij,pj->pi", axes, np.clip(along, -1, 1))
    moving, trying = np.zeros(len(pending), dtype=bool), np.arange(len(pending))
    for _ in range(12):
        trial = np.clip(point[pending[trying]] + step[trying], -_LIMIT, _LIMIT)
        gain = deviance[trying] - models.evaluate(trial, pending[trying])[:, 0]
        better = gain > -1e-11
        point[pending[trying[better]]] = trial[better]
        moving[trying[better]] = gain[better] > 1e-9
        trying = trying[~better & (np.abs(step[trying]).max(axis=1) > 1e-5)]
        if not trying.size:
            break
        step[trying] /= 2
    return pending[moving]
