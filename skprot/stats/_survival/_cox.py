"""A Cox model for each feature, on its observed values, with Efron's rule for tied times."""

from typing import NamedTuple

import numpy as np

from skprot.stats._moments import divide, observed_median
from skprot.stats._rows import row_major
from skprot.stats._survival._adjusted_cox import fit_from_shared
from skprot.stats._survival._risk_sets import RiskSets

_CELLS_AT_ONCE = 2**16
_MAX_STEPS = 60
_LONGEST_STEP = 100.0
# A fit ends with a step that promises less than this gain in twice the log likelihood.
_TOLERANCE = 1e-9
# A step that promises less than this is too short to change the standard error.
_NOTHING = 1e-14
# Keeps the information invertible where a covariate is constant in a feature's samples.
_RIDGE = 1e-11
# A standardised feature with more variance than this has a flat likelihood.
_FLAT = 1e6
_MAX_LOG_RISK = 300.0
# With this many events for each term, all features have nearly the same model of the covariates.
_EVENTS_TO_SHARE = 20
# Shares of a covariate's spread that the earlier covariates leave unexplained. Below the first,
# rounding would spoil the information. Below the second, what is left is itself rounding error.
_NEARLY_REPEATED, _REPEATED = 1e-3, 1e-6


class CoxFit(NamedTuple):
    """Each field has shape (n_features,). The numbers are NaN where there is no finite estimate.

    ``statistic`` is twice the log likelihood ratio, against the model without the feature.
    """

    coef: np.ndarray
    standard_error: np.ndarray
    statistic: np.ndarray
    is_infinite: np.ndarray


class _Models(NamedTuple):
    """The data of many models, which are on the first axis."""

    terms: np.ndarray  # (n_models, n_terms, n_samples)
    observed: np.ndarray  # (n_models, n_samples), 0 or 1
    happened: np.ndarray  # (n_models, n_events), 0 or 1
    gone: np.ndarray  # (n_models, n_events): Efron's shares

    @classmethod
    def of(cls, terms: np.ndarray, observed: np.ndarray, sets: RiskSets) -> "_Models":
        happened = observed.take(sets.events, axis=1)
        return cls(terms, observed, happened, sets.efron_shares(happened))

    def take(self, models: np.ndarray) -> "_Models":
        return _Models(*(field[models] for field in self))


class _Point(NamedTuple):
    """Each model's log likelihood at some coefficients, and Newton's step from there."""

    likelihood: np.ndarray
    step: np.ndarray
    promise: np.ndarray  # twice the gain that is expected of the step
    covariance: np.ndarray

    @property
    def variance(self) -> np.ndarray:
        """That of the first term."""
        return self.covariance[:, 0, 0]


def cox_regressions(
    X: np.ndarray,
    event: np.ndarray,
    time: np.ndarray,
    covariates: np.ndarray | None = None,
    strata: np.ndarray | None = None,
) -> CoxFit:
    """Fit proportional hazards to each feature, on the samples in which it was observed.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
        NaN is missing.
    event : ndarray of bool of shape (n_samples,)
        False where the time is censored. There must be an event.
    time : ndarray of shape (n_samples,)
    covariates : ndarray of shape (n_samples, n_covariates), optional
    strata : ndarray of shape (n_samples,), optional
        Codes from 0. Each stratum has a baseline hazard of its own.

    Returns
    -------
    CoxFit
    """
    sets = RiskSets.of(event, time, np.zeros(len(X), dtype=int) if strata is None else strata)
    adjusted = np.empty((0, len(X)))
    if covariates is not None:
        adjusted = _standardize(_without_repeats(covariates[sets.order].T, sets), sets)[0]
    features = row_major(X.T).take(sets.order, axis=1)
    found, is_infinite = np.full((3, len(features)), np.nan), np.zeros(len(features), dtype=bool)
    if len(adjusted) and event.sum() >= _EVENTS_TO_SHARE * (len(adjusted) + 1):
        found = _fit_from_shared(features, adjusted, sets)
    left = np.flatnonzero(np.isnan(found[0]))
    step = max(_CELLS_AT_ONCE // (len(X) * (len(adjusted) + 1)), 1)
    for start in range(0, len(left), step):
        some = left[start : start + step]
        found[:, some], is_infinite[some] = _fit_by_newton(features[some], adjusted, sets)
    coef, variance, gain = found
    return CoxFit(coef, np.sqrt(variance), 2 * gain.clip(0), is_infinite)


def _without_repeats(covariates: np.ndarray, sets: RiskSets) -> np.ndarray:
    """Replace a covariate that nearly repeats earlier ones by what it adds to them.

    The model stays the same, but can then be solved. A covariate that adds nothing is dropped.
    """
    added = np.array(covariates, dtype=float, order="C")
    for strata in sets.split(added):
        strata -= strata.mean(axis=-1, keepdims=True)
    added = divide(added, np.linalg.norm(added, axis=1, keepdims=True), 0.0)
    if (np.linalg.eigvalsh(added @ added.T) > _NEARLY_REPEATED**2).all():
        return covariates
    kept = []
    for place, row in enumerate(added):
        if (length := np.linalg.norm(row)) > _REPEATED:
            kept.append(covariates[place] if length > _NEARLY_REPEATED else row)
            later = added[place + 1 :]
            later -= np.outer(later @ row, row / length**2)
    return np.reshape(kept, (len(kept), added.shape[1]))


def _standardize(rows: np.ndarray, sets: RiskSets) -> tuple[np.ndarray, np.ndarray]:
    """Centre each row within the strata and scale it, with 0 for NaN."""
    centred = np.array(rows, dtype=float, order="C")
    for strata in sets.split(centred):
        # About a mean, one wild value would push all the others' risks out of range.
        strata -= observed_median(strata)[..., None]
    centred[np.isnan(centred)] = 0
    scale = divide(np.abs(centred).sum(axis=1), (rows == rows).sum(axis=1), 0.0)
    scale[scale == 0] = 1
    return centred / scale[:, None], scale


def _fit_from_shared(features: np.ndarray, covariates: np.ndarray, sets: RiskSets) -> np.ndarray:
    """Give rows of coefficients, variances and gains; NaN for the features that are hard to fit."""
    everyone = _Models.of(covariates[None], np.ones((1, features.shape[1])), sets)
    coef, _, best = _maximize(everyone, sets, np.zeros((1, len(covariates))))
    shared, found = (coef[0], best.covariance[0]), np.empty((3, len(features)))
    step = max(2 * _CELLS_AT_ONCE // features.shape[1], 1)
    for start in range(0, len(features), step):
        some = slice(start, start + step)
        values, scale = _standardize(features[some], sets)
        observed = (~np.isnan(features[some])).astype(float)
        coef, variance, gain = fit_from_shared(values, observed, covariates, sets, shared)
        # Whether so vague an estimate is one at all, only Newton's method can tell.
        found[:, some] = np.where(variance < 1, [coef / scale, variance / scale**2, gain], np.nan)
    return found


def _fit_by_newton(
    features: np.ndarray, covariates: np.ndarray, sets: RiskSets
) -> tuple[np.ndarray, np.ndarray]:
    """Give the same rows, NaN where there is no estimate, and whether that is infinite."""
    values, scale = _standardize(features, sets)
    observed = np.ascontiguousarray(~np.isnan(features), dtype=float)
    shared = np.broadcast_to(covariates, (len(values), *covariates.shape))
    terms = np.concatenate([values[:, None], shared], axis=1)
    models = _Models.of(terms, observed, sets)

    start = np.zeros(terms.shape[:2])
    has_baseline = np.ones(len(start), dtype=bool)
    if len(covariates):
        start[:, 1:], _, baseline = _maximize(models._replace(terms=shared), sets, start[:, 1:])
        # If the covariates alone put the events in order, that is not the feature's doing.
        has_baseline = baseline.promise < _TOLERANCE
    coef, before, after = _maximize(models, sets, start)
    is_estimable = has_baseline & (before.variance < _FLAT)
    # Towards an infinite estimate the likelihood levels off, and yet the steps don't shrink.
    has_settled = np.abs(after.step[:, 0]) < 1e-6 + 1e-3 * np.abs(coef[:, 0])
    is_finite = is_estimable & has_settled & (after.promise < _TOLERANCE) & (after.variance < _FLAT)
    estimate, gain = coef[:, 0] + after.step[:, 0], after.likelihood - before.likelihood
    found = np.where(is_finite, [estimate / scale, after.variance / scale**2, gain], np.nan)
    return found, is_estimable & ~is_finite


def _maximize(
    models: _Models, sets: RiskSets, start: np.ndarray
) -> tuple[np.ndarray, _Point, _Point]:
    """Give the best coefficients, and the first and last points on Newton's way there."""
    first = _evaluate(models, sets, start)
    coef, best = start.copy(), _Point(*(field.copy() for field in first))
    active, stride = np.arange(len(coef)), np.ones(len(coef))
    for _ in range(_MAX_STEPS):
        trial = coef[active] + stride[active, None] * best.step[active]
        found = _evaluate(models, sets, trial)
        is_better = found.likelihood >= best.likelihood[active] - _TOLERANCE
        is_done = is_better & ((best.promise[active] < _TOLERANCE) | (found.promise < _NOTHING))
        stride[active] = np.where(is_better, 1, stride[active] / 2)
        for kept, new in zip((coef, *best), (trial, *found), strict=True):
            kept[active[is_better]] = new[is_better]
        if is_done.all():
            break
        if is_done.any():
            active, models = active[~is_done], models.take(~is_done)
    return coef, first, best


def _evaluate(models: _Models, sets: RiskSets, coef: np.ndarray) -> _Point:
    terms, observed, happened, gone = models
    log_risk = np.einsum("mk,mkn->mn", coef, terms).clip(-_MAX_LOG_RISK, _MAX_LOG_RISK)
    risk = np.exp(log_risk) * observed
    # The 1 keeps an event at which the feature is missing from dividing by zero.
    total = sets.sum_at_risk(risk, gone) + (1 - happened)
    likelihood = np.einsum("me,me->m", happened, log_risk.take(sets.events, axis=1) - np.log(total))

    hazard = happened / total
    weighted = terms * risk[:, None]
    means = sets.sum_at_risk(weighted, gone[:, None]) * hazard[:, None]
    score = np.einsum("mke,me->mk", terms.take(sets.events, axis=2) - means, happened)
    information = (weighted * sets.exposure(hazard, gone)[:, None]) @ terms.swapaxes(1, 2)
    information -= means @ means.swapaxes(1, 2)

    inverse = _invert(information)
    step = np.einsum("mkl,ml->mk", inverse, score)
    promise = np.einsum("mk,mk->m", step, score)
    # Where the likelihood is nearly straight, a full step would take too long to halve.
    step *= _LONGEST_STEP / np.abs(step).max(axis=1, keepdims=True).clip(_LONGEST_STEP)
    return _Point(likelihood, step, promise, inverse)


def _invert(information: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(information)
    return (vectors / values.clip(_RIDGE)[:, None]) @ vectors.swapaxes(1, 2)
