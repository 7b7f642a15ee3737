"""Markers of the time to an event (Cox 1972)."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse, special
from sklearn.utils.validation import check_is_fitted

from skprot._core.blocks import map_columns
from skprot.selection._base import CutoffSelector
from skprot.selection._cohort import Cohort, build_cohort
from skprot.stats import (
    MAD_TO_SD,
    benjamini_hochberg,
    best_first,
    cox_regressions,
    group_rows,
    observed_median,
)

# Robust standard deviations from the median.
_WILD = 4.0
_Z_95 = special.ndtri(0.975)
_ISSUES = np.array(
    [
        "",
        "never observed",
        "too few observed values",
        "constant",
        "too few events",
        "infinite hazard ratio: the values separate the events perfectly",
        "not estimable from the observed values",
        "one wild value gives most of the evidence: the score and q-value leave it out",
    ],
    dtype=object,
)


class CoxSelector(CutoffSelector):
    """Select the proteins whose level goes with the time to an event, such as death or relapse.

    Each protein gets a Cox model on the samples in which it was observed, with Efron's rule for
    tied times, and a likelihood-ratio test. It needs five events there, and one more for each
    column of the covariates.

    The p-values and hazard ratios are the plain model's, as in R's ``coxph``. The scores and
    q-values are more careful in two ways. They have Bartlett's correction, since the plain test
    overstates a small study's evidence. And if one wild value gives a protein most of its evidence,
    they come from the other samples, and its ``issue`` says so.

    Parameters
    ----------
    alpha : float, default=0.05
        The false discovery rate, by Benjamini and Hochberg.
    k : int, optional
        Take the best ``k`` features instead.
    min_features : int, default=0
        Top up a shorter selection with the next best features.
    n_jobs : int, optional
        The number of threads.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        The corrected likelihood-ratio statistic. This and the estimates are NaN where a feature
        was not tested.
    pvalues_, qvalues_ : ndarray of shape (n_features,)
    hazard_ratio_ : ndarray of shape (n_features,)
        For one unit of ``X``, which on log2 intensities is a doubling. Above 1, more of the protein
        goes with an earlier event.
    hazard_ratio_low_, hazard_ratio_high_ : ndarray of shape (n_features,)
        Wald's 95% interval. It does not allow for having picked the best of many features.
    coef_, standard_error_ : ndarray of shape (n_features,)
        The natural logarithm of the hazard ratio, and its standard error.
    n_observed_, n_events_ : ndarray of shape (n_features,)
        The subjects in which a feature was observed, and how many of them had the event.
    significant_ : ndarray of bool of shape (n_features,)
        Which features pass the test, whatever ``k`` and ``min_features`` select.

    Examples
    --------
    >>> from skprot import CoxSelector
    >>> from skprot.datasets import make_survival_study
    >>> X, y, is_marker = make_survival_study(random_state=0)
    >>> best = CoxSelector(k=10).fit(X, y).get_feature_names_out()
    >>> int(is_marker[best].sum())
    10
    """

    # With metadata routing on, these reach the selector without a set_fit_request call.
    __metadata_request__fit = {"groups": True, "covariates": True, "batches": True}  # noqa: RUF012

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        k: int | None = None,
        min_features: int = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.k = k
        self.min_features = min_features
        self.n_jobs = n_jobs

    def fit(
        self, X: Any, y: Any, groups: Any = None, covariates: Any = None, batches: Any = None
    ) -> Self:
        """Score the features and select the markers.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Log2 intensities; NaN means not detected.
        y : DataFrame or structured array of shape (n_samples,)
            The columns ``time`` and ``event``, or scikit-survival's array of both.
        groups : array-like of shape (n_samples,), optional
            The subject of each sample. A subject's samples are averaged, and must agree in the
            outcome, the covariates and the batch.
        covariates : array-like of shape (n_samples, n_covariates), optional
            What to adjust for. Numbers are continuous; text and categories are factors.
        batches : array-like of shape (n_samples,), optional
            The site, plex or cohort. Each is a stratum: subjects are compared only within it.

        Returns
        -------
        self
        """
        self._check_parameters()
        values = self._validate(X, reset=True)
        cohort = build_cohort(type(self).__name__, X, y, groups, covariates, batches)
        found = map_columns(lambda block: _test(cohort.average(block), cohort), values, self.n_jobs)
        self.coef_, self.standard_error_, statistic, self.scores_ = found[:4]
        self.n_observed_, self.n_events_, issues = found[4:]
        self._issues = _ISSUES[issues]
        self.pvalues_ = special.chdtrc(1, statistic)
        self.qvalues_ = benjamini_hochberg(special.chdtrc(1, self.scores_))
        margin = _Z_95 * self.standard_error_
        with np.errstate(over="ignore"):
            self.hazard_ratio_ = np.exp(self.coef_)
            self.hazard_ratio_low_ = np.exp(self.coef_ - margin)
            self.hazard_ratio_high_ = np.exp(self.coef_ + margin)
        self._cut_off(self.qvalues_ <= self.alpha)
        return self

    def summary(self) -> pd.DataFrame:
        """Tabulate the evidence, best feature first.

        Returns
        -------
        DataFrame
            Indexed by feature name. ``score``, ``pvalue``, ``qvalue``, ``hazard_ratio``,
            ``hazard_ratio_low``, ``hazard_ratio_high``, ``n_observed``, ``n_events``,
            ``significant``, ``selected``, and ``issue``, which says why a feature was not tested
            or that it has a wild value.
        """
        check_is_fitted(self, "support_")
        columns = {
            "score": self.scores_,
            "pvalue": self.pvalues_,
            "qvalue": self.qvalues_,
            "hazard_ratio": self.hazard_ratio_,
            "hazard_ratio_low": self.hazard_ratio_low_,
            "hazard_ratio_high": self.hazard_ratio_high_,
            "n_observed": self.n_observed_,
            "n_events": self.n_events_,
            "significant": self.significant_,
            "selected": self.support_,
            "issue": self._issues,
        }
        table = pd.DataFrame(columns, index=pd.Index(self._input_names(), name="feature"))
        return table.iloc[best_first(self.scores_)]


def _test(X: np.ndarray, cohort: Cohort) -> tuple[np.ndarray, ...]:
    """Give coefficients, their errors, statistics, scores, both counts, and codes of issues."""
    observed = ~np.isnan(X)
    n_observed, n_events = observed.sum(axis=0), observed[cohort.event].sum(axis=0)
    has_events = n_events >= cohort.fewest_events
    fit = cox_regressions(X, cohort.event, cohort.time, cohort.covariates, cohort.strata)
    coef, error, statistic = np.where(has_events, fit[:3], np.nan)
    scores = _discount_wild_values(X, cohort, statistic)
    reasons = [
        n_observed == 0,
        n_observed == 1,
        np.fmax.reduce(X, axis=0) == np.fmin.reduce(X, axis=0),
        ~has_events,
        fit.is_infinite,
        np.isnan(statistic),
        scores < statistic,
    ]
    issues = np.select(reasons, range(1, len(_ISSUES)))
    scores /= _bartlett_factor(observed, cohort)
    return coef, error, statistic, scores, n_observed, n_events, issues


def _bartlett_factor(observed: np.ndarray, cohort: Cohort) -> np.ndarray:
    """Give the mean of each feature's statistic on noise, which in a large study is 1.

    To first order, a Cox model of k normal terms on n subjects has a mean likelihood ratio of
    k + k (k + 1) / n without censoring, so the last term adds 1 + 2 k / n. Censoring changes that
    little.
    """
    first_event = np.full(cohort.strata.max() + 1, np.inf)
    np.minimum.at(first_event, cohort.strata[cohort.event], cohort.time[cohort.event])
    # Those who left before the first event are compared with nobody.
    rows = np.flatnonzero(cohort.time >= first_event[cohort.strata])
    members = sparse.csr_array((np.ones(len(rows)), (cohort.strata[rows], np.arange(len(rows)))))
    # Only differences within a stratum count, which costs it one subject.
    n_free = (members @ observed[rows] - 1).clip(0).sum(axis=0)
    n_terms = 1 + cohort.covariates.shape[1]
    return 1 + 2 * n_terms / n_free.clip(1)


def _discount_wild_values(X: np.ndarray, cohort: Cohort, statistic: np.ndarray) -> np.ndarray:
    """Give the statistic without a feature's wildest value, where that more than halves it."""
    # Below this, the 5% point, there is no evidence to explain.
    suspects = np.flatnonzero(statistic > _Z_95**2)
    values = X[:, suspects].astype(float)
    for rows in group_rows(cohort.strata):
        values[rows] -= observed_median(values[rows], axis=0)
    distance = np.abs(values)
    is_wild = distance > _WILD * MAD_TO_SD * observed_median(distance, axis=0)
    is_wild &= distance == np.fmax.reduce(distance, axis=0)
    # Several equal values are a level of their own, such as a filled-in detection limit.
    has_one = is_wild.sum(axis=0) == 1
    scores = statistic.copy()
    if has_one.any():
        others, suspects = np.where(is_wild, np.nan, values)[:, has_one], suspects[has_one]
        fit = cox_regressions(others, cohort.event, cohort.time, cohort.covariates, cohort.strata)
        left = np.where(fit.is_infinite, np.inf, np.nan_to_num(fit.statistic))
        scores[suspects] = np.where(left < scores[suspects] / 2, left, scores[suspects])
    return scores
