"""skprot's own test, which weighs missing values as evidence."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logsumexp
from sklearn.utils.validation import check_is_fitted

from skprot._core.design import Design
from skprot._core.parameters import check_integer, check_number
from skprot.selection._base import DesignSelector, Evidence
from skprot.selection._contrasts import FEATURES_FOR_NULL, ContrastBuilder
from skprot.stats import (
    DetectionTest,
    Moments,
    Verdict,
    bayesian_fdr,
    benjamini_hochberg,
    fit_detection_curve,
    pooled_moments,
)


class DetectionCurveSelector(DesignSelector):
    """Select by observed values and missing values together. The recommended selector.

    Across proteins it learns how detection rises with abundance, how unchanged proteins scatter,
    and how large true changes are. Nothing is imputed. With more than two classes each is compared
    with ``reference``.

    Parameters
    ----------
    alpha : float, default=0.05
        The false discovery rate.
    min_fold_change : float, default=1.0
        Test for a change beyond this ratio, in either direction: 1.5 is 50% more or a third less.
    use_missing : bool, default=True
        Take missing values as evidence.
    empirical_null : bool, default=True
        Learn the centre and width of the null, if there are 100 features or more. This takes most
        features to be unchanged: switch it off for pull-downs, or if most move one way.
    n_factors : int, default=3
        The most hidden patterns over samples to adjust for, as part of the empirical null.
    trend : bool, default=True
        Let the prior variance follow the mean intensity.
    max_iter : int, default=60
        The most steps of EM in each of the three rounds of fitting.
    k : int, optional
        Take the best ``k`` features instead.
    min_features : int, default=0
        Top up a shorter selection with the next best features.
    reference : class label, optional
        The class that fold changes are measured from; by default the first.
    n_jobs : int, optional
        Threads to share the columns between.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        Posterior log odds of a change.
    posterior_, qvalues_ : ndarray of shape (n_features,)
    global_pvalue_ : float
        Tests whether anything changed at all. No q-value is lower.
    log2fc_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
        Each other class minus the reference, measured from the centre of the null. Finite also
        for a feature that one class lacks.
    log2fc_low_, log2fc_high_ : ndarray, shaped like ``log2fc_``
        Its 95% interval.
    detection_curve_ : dict or None
        ``intercept``, ``slope`` and ``plateau``; None if missing values took no part.
    n_factors_, n_iter_ : int
    n_observed_ : ndarray of shape (n_classes, n_features)
    significant_ : ndarray of shape (n_features,)
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import DetectionCurveSelector
    >>> from skprot.datasets import make_study
    >>> X, y, is_marker = make_study(random_state=0)
    >>> selector = DetectionCurveSelector().fit(X, y)
    >>> bool(is_marker[selector.get_support()].mean() > 0.9)
    True
    """

    _weighs_absence = True

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        min_fold_change: float = 1.0,
        use_missing: bool = True,
        empirical_null: bool = True,
        n_factors: int = 3,
        trend: bool = True,
        max_iter: int = 60,
        k: int | None = None,
        min_features: int = 0,
        reference: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.min_fold_change = min_fold_change
        self.use_missing = use_missing
        self.empirical_null = empirical_null
        self.n_factors = n_factors
        self.trend = trend
        self.max_iter = max_iter
        self.alpha = alpha
        self.k = k
        self.min_features = min_features
        self.reference = reference
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("min_fold_change", self.min_fold_change, 1)
        check_integer("n_factors", self.n_factors, 0)
        check_integer("max_iter", self.max_iter, 1)

    def _weigh(self, X: np.ndarray, design: Design) -> Evidence:
        moments = self._moments(X, design)
        pooled = pooled_moments(moments)
        varies = pooled.squares > 0
        rate = pooled.count[varies] / len(design.labels.codes)
        curve = None
        if self.use_missing and (rate < 1).any():
            curve = fit_detection_curve(pooled.mean[varies], rate)
        self.detection_curve_ = curve._asdict() if curve else None

        tested = np.zeros((len(self.classes_) - 1, X.shape[1]), dtype=bool)
        verdicts = []
        model = ContrastBuilder(X, design, moments, self._reference, self.trend, self.n_jobs)
        contrasts = model.build(self.n_factors if self.empirical_null else 0)
        self.n_factors_ = len(contrasts[0].imbalance_sd)
        for row, contrast in enumerate(contrasts):
            measured = varies & (contrast.variance > 0)
            seen = varies & (contrast.detected.sum(axis=0) > 0) & (curve is not None)
            contrast.effect = np.where(measured, contrast.effect, np.nan)
            tested[row] = measured | (seen & (contrast.detected.sum(axis=0) < contrast.sizes.sum()))
            learn_null = self.empirical_null and measured.sum() >= FEATURES_FOR_NULL
            verdict = Verdict(np.empty(0), np.empty(0), np.empty((3, 0)), {}, 1)
            if tested[row].any():
                test = DetectionTest(contrast.subset(tested[row]), curve, learn_null)
                verdict = test.run(np.log2(self.min_fold_change), self.max_iter)
            verdicts.append(verdict)
        return self._combine(verdicts, tested, moments)

    def _combine(self, verdicts: list[Verdict], tested: np.ndarray, moments: Moments) -> Evidence:
        log_odds = np.full(tested.shape, -np.inf)
        log_odds[tested] = np.concatenate([verdict.log_odds for verdict in verdicts])
        # Mean odds understate the odds of any difference, so extra classes add no false markers.
        scores = np.where(tested.any(axis=0), logsumexp(log_odds, axis=0), np.nan)
        scores -= np.log(len(verdicts))
        pvalues = np.concatenate([verdict.pvalues for verdict in verdicts])
        self.global_pvalue_ = float(benjamini_hochberg(pvalues).min(initial=1))
        self.n_iter_ = max(verdict.n_iter for verdict in verdicts)
        self._learned = [verdict.learned for verdict in verdicts]

        changes = np.full((3, *tested.shape), np.nan)
        changes[:, tested] = np.hstack([verdict.fold_change for verdict in verdicts])
        effects, low, high = np.insert(changes, self._reference, 0, axis=1)
        self.log2fc_low_, self.log2fc_high_ = map(self._against_reference, (low, high))
        columns = self._by_comparison("log2fc_low", self.log2fc_low_)
        columns |= self._by_comparison("log2fc_high", self.log2fc_high_)
        if len(verdicts) > 1:
            columns |= self._by_comparison("posterior", np.where(tested, expit(log_odds), np.nan))
        return Evidence(
            scores,
            moments,
            qvalues=np.maximum(bayesian_fdr(expit(scores)), self.global_pvalue_),
            posterior=expit(scores),
            effects=effects,
            columns=columns,
        )

    def diagnostics(self) -> pd.DataFrame:
        """Tabulate what was learned about each comparison with the reference.

        Returns
        -------
        DataFrame
            ``share_changed``; the null's ``centre``, its ``inflation`` of the sampling variance and
            its ``shared_sd``, in log2 units; and the mean and standard deviation of the unchanged
            features' gap in log odds of detection, ``detection_offset`` and ``detection_sd``.
        """
        check_is_fitted(self, "support_")
        return pd.DataFrame(self._learned, index=self.cases_)
