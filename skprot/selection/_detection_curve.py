"""skprot's own test, which weighs missing values as evidence."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logsumexp
from sklearn.utils.validation import check_is_fitted

from skprot._core.design import Design
from skprot._core.parameters import check_integer, check_number, check_option
from skprot._core.proteins import peptide_counts
from skprot.selection._base import DesignSelector, Evidence
from skprot.selection._contrasts import FEATURES_FOR_NULL, ContrastBuilder
from skprot.stats import (
    DISTINCT,
    Contrast,
    DetectionCurve,
    Moments,
    PairModel,
    Verdict,
    bayesian_fdr,
    benjamini_hochberg,
    fit_detection_curve,
    pooled_moments,
    prominence,
)

Pair = tuple[int, int]


class DetectionCurveSelector(DesignSelector):
    """Select by observed values and missing values together. The recommended selector.

    Across proteins it learns how detection rises with abundance, and whether a few proteins change
    a lot or many a little. Nothing is imputed. With more than two classes the test is for a
    difference between any two.

    Parameters
    ----------
    alpha : float, default=0.05
        The false discovery rate.
    min_fold_change : float, default=1.0
        Test for a change beyond this ratio, in either direction: 1.5 is 50% more or a third less.
    changes : {"auto", "few", "many"}, default="auto"
        ``"few"``: markers stand apart from the other proteins, as in mixtures and perturbed cells.
        ``"many"``: changes are widespread and of all sizes, as in patients. ``"auto"`` goes by the
        data, and ``diagnostics`` says which it took.
    n_peptides : array-like of shape (n_features,), or mapping, optional
        The number of peptides behind each protein, by position or by name. By default the counts
        that :class:`~skprot.ProteinSummarizer` attaches to its pandas output, if there are any.
    use_missing : bool, default=True
        Take missing values as evidence.
    empirical_null : bool, default=True
        With 100 features or more, learn the centre of the null and, if few change, its width. This
        takes the commonest change to be none: switch it off for pull-downs.
    n_factors : int, default=3
        The most hidden patterns over samples that the empirical null adjusts for, if few change.
    trend : bool, default=True
        Let the prior variance follow the mean intensity.
    max_iter : int, default=60
        The most steps of EM in each round of fitting.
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
        for a feature that one class lacks, but NaN if the design cannot compare its values.
    log2fc_low_, log2fc_high_ : ndarray, shaped like ``log2fc_``
        Its 95% interval.
    detection_curve_ : dict or None
        ``intercept``, ``slope`` and ``plateau``; None if missing values took no part.
    n_peptides_ : ndarray of shape (n_features,) or None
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
        changes: str = "auto",
        n_peptides: Any = None,
    ) -> None:
        self.changes = changes
        self.n_peptides = n_peptides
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
        check_option("changes", self.changes, ("auto", "few", "many"))
        check_integer("n_factors", self.n_factors, 0)
        check_integer("max_iter", self.max_iter, 1)

    def _migrate(self) -> None:
        if hasattr(self, "support_"):
            self.__dict__.setdefault("n_peptides_", None)

    def _validate(self, X: Any, *, reset: bool) -> Any:
        values = super()._validate(X, reset=reset)
        if reset:
            given, names = self.n_peptides, self._input_names()
            attached = getattr(X, "attrs", {}).get("n_peptides", {})
            if given is None and all(name in attached for name in names):
                given = attached
            self.n_peptides_ = None if given is None else peptide_counts(given, names)
        return values

    def _weigh(self, X: np.ndarray, design: Design) -> Evidence:
        moments = self._moments(X, design)
        pooled = pooled_moments(moments)
        varies = pooled.squares > 0
        rate = pooled.count[varies] / len(design.labels.codes)
        curve = None
        if self.use_missing and (rate < 1).any():
            curve = fit_detection_curve(pooled.mean[varies], rate)
        self.detection_curve_ = curve._asdict() if curve else None

        max_factors = self.n_factors if self.empirical_null else 0
        builder = ContrastBuilder(
            X, design, moments, self.trend, self.n_peptides_, max_factors, self.n_jobs
        )
        verdicts, self.n_factors_ = {}, 0
        # In order of appearance, so that not even rounding depends on the classes' names.
        order = pd.unique(design.labels.codes).tolist()
        for place, control in enumerate(order[:-1], start=1):
            plain, adjusted = builder.build(control, adjust_for_factors=False), None
            for case in order[place:]:
                contrast, changes = plain[case], self._kind_of_changes(plain[case])
                # Where many change they do so along the factors, which must then stay in the noise.
                if changes == "few" and builder.factors.size:
                    adjusted = adjusted or builder.build(control, adjust_for_factors=True)
                    contrast, self.n_factors_ = adjusted[case], builder.factors.shape[1]
                verdict = self._judge(contrast, curve, changes, varies)
                # Detections size a change only where one class has no value at all.
                is_unpaired = np.isnan(contrast.effect) & moments.count[[control, case]].all(axis=0)
                verdict.fold_change[:, is_unpaired] = np.nan
                verdicts[control, case] = verdict
        return self._combine(verdicts, moments)

    def _kind_of_changes(self, contrast: Contrast) -> str:
        measured = ~np.isnan(contrast.effect)
        if self.changes != "auto" or not measured.any():
            return "many" if self.changes == "auto" else self.changes
        effect, variance, df = (
            x[measured] for x in (contrast.effect, contrast.variance, contrast.df)
        )
        return "few" if prominence(effect, variance, df, self.max_iter) > DISTINCT else "many"

    def _judge(
        self, contrast: Contrast, curve: DetectionCurve | None, changes: str, varies: np.ndarray
    ) -> Verdict:
        """Run one comparison; features that it cannot test get NaN."""
        measured, n_detected = ~np.isnan(contrast.effect), contrast.detected.sum(axis=0)
        has_gaps = (n_detected > 0) & (n_detected < contrast.sizes.sum())
        tested = measured | (varies & has_gaps & (curve is not None))
        log_odds, changed = np.full(len(tested), np.nan), np.full((3, len(tested)), np.nan)
        if not tested.any():
            return Verdict(log_odds, np.empty(0), changed, {}, 1)
        learn_null = self.empirical_null and measured.sum() >= FEATURES_FOR_NULL
        model = PairModel(contrast.subset(tested), curve, changes, learn_null)
        verdict = model.run(np.log2(self.min_fold_change), self.max_iter)
        log_odds[tested], changed[:, tested] = verdict.log_odds, verdict.fold_change
        return verdict._replace(log_odds=log_odds, fold_change=changed)

    def _combine(self, verdicts: dict[Pair, Verdict], moments: Moments) -> Evidence:
        log_odds = np.array([verdict.log_odds for verdict in verdicts.values()])
        untested, n_classes = np.isnan(log_odds), len(self.classes_)
        # A class that differs from the others is in this many pairs, and must count only once.
        scores = logsumexp(np.where(untested, -np.inf, log_odds), axis=0) - np.log(n_classes - 1)
        scores[untested.all(axis=0)] = np.nan
        pvalues = np.concatenate([verdict.pvalues for verdict in verdicts.values()])
        self.global_pvalue_ = float(benjamini_hochberg(pvalues).min(initial=1))
        self.n_iter_ = max(verdict.n_iter for verdict in verdicts.values())

        both_ways = verdicts | {
            pair[::-1]: verdict.reversed() for pair, verdict in verdicts.items()
        }
        cases = np.delete(np.arange(n_classes), self._reference).tolist()
        compared = [both_ways[self._reference, case] for case in cases]
        self._learned = [verdict.learned for verdict in compared]
        changes = np.stack([verdict.fold_change for verdict in compared], axis=1)
        effects, low, high = np.insert(changes, self._reference, 0, axis=1)
        self.log2fc_low_, self.log2fc_high_ = map(self._against_reference, (low, high))
        columns = self._by_comparison("log2fc_low", self.log2fc_low_)
        columns |= self._by_comparison("log2fc_high", self.log2fc_high_)
        if n_classes > 2:
            posteriors = expit([verdict.log_odds for verdict in compared])
            columns |= self._by_comparison("posterior", posteriors)
            columns["differences"] = self._describe_differences(both_ways)
        return Evidence(
            scores,
            moments,
            qvalues=np.maximum(bayesian_fdr(expit(scores)), self.global_pvalue_),
            posterior=expit(scores),
            effects=effects,
            columns=columns,
            levels=self._mean_differences(both_ways),
        )

    def _mean_differences(self, verdicts: dict[Pair, Verdict]) -> np.ndarray:
        """Place each class by its mean difference from the others."""
        differences = np.zeros((len(self.classes_),) * 2 + (self.n_features_in_,))
        for pair, verdict in verdicts.items():
            differences[pair] = np.nan_to_num(verdict.fold_change[0])
        return differences.mean(axis=0)

    def _describe_differences(self, verdicts: dict[Pair, Verdict]) -> np.ndarray:
        """List, for each feature, the pairs of classes that more probably differ than not."""
        text = np.full(self.n_features_in_, "", dtype=object)
        for (low, high), verdict in sorted(verdicts.items()):
            rises = (verdict.log_odds > 0) & (verdict.fold_change[0] > 0)
            text[rises & (text != "")] += "; "
            text[rises] += f"{self.classes_[high]} > {self.classes_[low]}"
        return text

    def diagnostics(self) -> pd.DataFrame:
        """Tabulate what was learned about each comparison with the reference.

        Returns
        -------
        DataFrame
            ``share_changed``; the null's ``centre``, its ``inflation`` of the sampling variance and
            its ``shared_sd``, in log2 units; and the mean and standard deviation of the unchanged
            features' gap in log odds of detection, ``detection_offset`` and ``detection_sd``;
            and whether the ``changes`` were taken to be few or many.
        """
        check_is_fitted(self, "support_")
        return pd.DataFrame(self._learned, index=self.cases_)
