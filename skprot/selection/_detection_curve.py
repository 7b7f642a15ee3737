"""skprot's own test, which weighs missing values as evidence."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.utils.validation import check_is_fitted

from skprot._core.design import Design
from skprot._core.messages import warn
from skprot._core.parameters import check_integer, check_number, check_option
from skprot._core.proteins import peptide_counts
from skprot.exceptions import HiddenInputWarning
from skprot.selection._base import Evidence
from skprot.selection._comparing_selector import ComparingSelector
from skprot.selection._contrasts import FEATURES_FOR_NULL, ContrastBuilder
from skprot.selection._least_squares import DesignFitter
from skprot.selection._verdicts import (
    Pair,
    Verdicts,
    log_odds_of_any,
    name_prior_bounds,
    pvalues_of_any,
    qvalues_of,
    without_padding,
)
from skprot.stats import (
    Contrast,
    DetectionCurve,
    PairModel,
    Verdict,
    fit_detection_curve,
    pooled_moments,
    weight_of_few,
)


class DetectionCurveSelector(ComparingSelector):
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
        data, and blends the two where a study lies between them.
    n_peptides : array-like of shape (n_features,), mapping or False, optional
        The number of peptides behind each protein, by position or by name. False uses no counts. By
        default, any counts in ``X.attrs["n_peptides"]`` are used. That gives a warning, because a
        pipeline passes them on only if its output is set to pandas.
    use_missing : bool, default=True
        Take missing values as evidence.
    empirical_null : bool, default=True
        Learn from the data how unchanged features are distributed: their centre and, if few
        features change, their spread. This needs at least 100 features. It assumes that the most
        common change is no change, so switch it off for pull-downs.
    n_factors : int, default=3
        The largest number of hidden factors, such as unrecorded batches, to adjust for. They are
        used only with ``empirical_null``, and only if few features change.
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
    outcome : {"auto", "classes", "continuous", "ranks"}, default="auto"
        A continuous outcome is tested as a slope. ``"auto"`` takes fractional numbers for
        continuous, and whole ones for classes. ``"ranks"`` tests the slope on the outcome's ranks,
        which withstands extreme values.
    comparisons : "reference", "rest" or list of pairs of classes, optional
        Test only these comparisons, each with its own fold changes and q-values. ``"reference"``
        compares every class with ``reference``. ``"rest"`` compares every class with the mean of
        the other classes' means. A pair ``(A, B)`` compares B with A, so name the control first.
        The markers are the features that change in any comparison, and each marker is significant
        in at least one. See :meth:`comparison_table`.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        Posterior log odds of a change.
    posterior_, qvalues_ : ndarray of shape (n_features,)
        The probability of a change, and the false discovery rate of the list down to it.
    global_pvalue_ : float
        Tests whether anything changed at all. No q-value is lower.
    log2fc_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
        Each other class minus the reference, measured from the centre of the null. Finite also
        for a feature that one class lacks, but NaN if the design cannot compare its values.
    log2fc_low_, log2fc_high_ : ndarray, shaped like ``log2fc_``
        The 95% interval of the fold change. If a feature is never observed in one class, the data
        leave an end open. A prior sets that end, and the summary's ``prior_bound`` names it.
    detection_curve_ : dict or None
        ``intercept``, ``slope`` and ``plateau``; None if missing values took no part.
    n_peptides_ : ndarray of shape (n_features,) or None
    n_factors_, n_iter_ : int
        The number of hidden factors that were removed, and the iterations of the fit.
    n_observed_ : ndarray of shape (n_classes, n_features)
        The number of values that are not missing.
    significant_ : ndarray of shape (n_features,)
        Which features pass the test, whatever ``k`` and ``min_features`` select.
    outcome_ : {"classes", "continuous"}
        If continuous, ``log2fc_`` is the slope, per unit of ``y``, and the one class is ``"all"``.
        With ``outcome="ranks"`` it is the change from the lowest rank to the highest.
    levels_ : ndarray or None
        The levels of ``interaction``. ``log2fc_`` is then the effect at each later level minus the
        effect at the first.
    correlation_ : float or None
        The correlation between the runs of one subject, if subjects are modelled as random.
    variance_shares_ : dict or None
        With visits or ``blocks``, the typical share of the noise from each source.
    comparisons_ : list of str or None
        Such as ``"B_vs_A"`` or ``"B_vs_rest"``. ``log2fc_`` then has a row for each.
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
        outcome: str = "auto",
        comparisons: Any = None,
    ) -> None:
        self.comparisons = comparisons
        self.outcome = outcome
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
        super()._migrate()
        if hasattr(self, "support_"):
            self.__dict__.setdefault("n_peptides_", None)

    def _validate(self, X: Any, *, reset: bool) -> Any:
        values = super()._validate(X, reset=reset)
        if reset:
            given, names = self.n_peptides, self._input_names()
            attached = getattr(X, "attrs", {}).get("n_peptides", {})
            if given is None and all(name in attached for name in names):
                given = attached
                warn(
                    "DetectionCurveSelector took peptide counts from X.attrs, which only pandas "
                    "output carries, so set_output changes the markers. Pass them as n_peptides, "
                    "such as n_peptides=pd.Series(proteins).value_counts(sort=False).to_numpy(). "
                    "To use none, pass n_peptides=False.",
                    HiddenInputWarning,
                )
            is_unused = given is None or given is False
            self.n_peptides_ = None if is_unused else peptide_counts(given, names)
        return values

    def _weigh(self, X: np.ndarray, design: Design) -> Evidence:
        fitter = self._fitter(X, design)
        pooled = pooled_moments(fitter.moments)
        varies = pooled.squares > 0
        rate = pooled.count[varies] / len(design.labels.codes)
        curve = None
        if self.use_missing and design.can_weigh_absence and (rate < 1).any():
            curve = fit_detection_curve(pooled.mean[varies], rate)
        self.detection_curve_ = curve._asdict() if curve else None

        max_factors = self.n_factors if self.empirical_null else 0
        builder = ContrastBuilder(fitter, self.trend, self.n_peptides_, max_factors)
        self.n_factors_ = 0
        compare = partial(self._compare, builder, curve, varies)
        if chosen := self._chosen():
            found = [compare(partial(builder.build_chosen, one)) for one in chosen]
            return self._combine_chosen(found, fitter)
        verdicts, build = Verdicts(design), cache(builder.build)

        def build_pair(pair: Pair, adjust_for_factors: bool) -> Contrast:
            return build(pair.control, pair.base_level, adjust_for_factors)[verdicts.term(pair)]

        for pair in verdicts.pairs():
            verdicts.add(pair, compare(partial(build_pair, pair)))
        df = np.mean([build_pair(pair, False).df for pair in verdicts.pairs()], axis=0)
        return self._combine(verdicts, df, fitter)

    def _compare(
        self,
        builder: ContrastBuilder,
        curve: DetectionCurve | None,
        varies: np.ndarray,
        build: Callable[[bool], Contrast],
    ) -> Verdict:
        """Judge the contrast that ``build`` gives, with or without the hidden factors."""
        contrast, min_effect = build(False), np.log2(self.min_fold_change) * builder.step
        few = self._weight_of_few(contrast)
        if few < 1:
            verdict = self._judge(contrast, curve, "many", varies, min_effect)
        if few > 0:
            # Where many change they do so along the factors, which must then stay in the noise.
            if builder.factors is not None:
                contrast = build(True)
                self.n_factors_ = builder.factors.shape[1]
            distinct = self._judge(contrast, curve, "few", varies, min_effect)
            verdict = distinct if few == 1 else verdict.blended(distinct, few)
        verdict.learned.update(changes="few" if few > 0.5 else "many", weight_of_few=few)
        unsized = np.isnan(contrast.effect) & ~contrast.is_sized_by_detections
        return verdict._replace(
            fold_change=np.where(unsized, np.nan, verdict.fold_change / builder.step),
            is_prior_bound=verdict.is_prior_bound & ~unsized,
        )

    def _weight_of_few(self, contrast: Contrast) -> float:
        measured = ~np.isnan(contrast.effect)
        if self.changes != "auto" or not measured.any():
            return float(self.changes == "few")
        effect, variance, df = (
            x[measured] for x in (contrast.effect, contrast.variance, contrast.df)
        )
        return weight_of_few(effect, variance, df, self.max_iter)

    def _judge(
        self,
        contrast: Contrast,
        curve: DetectionCurve | None,
        changes: str,
        varies: np.ndarray,
        min_effect: float,
    ) -> Verdict:
        """Run one comparison; features that it cannot test get NaN."""
        measured, n_detected = ~np.isnan(contrast.effect), contrast.detected.sum(axis=0)
        has_gaps = (n_detected > 0) & (n_detected < contrast.sizes.sum())
        tested = measured | (varies & has_gaps & (curve is not None))
        log_odds, changed = np.full(len(tested), np.nan), np.full((3, len(tested)), np.nan)
        pvalues, is_prior_bound = log_odds.copy(), np.zeros((2, len(tested)), dtype=bool)
        if not tested.any():
            return Verdict(log_odds, pvalues, changed, is_prior_bound, {}, 1)
        learn_null = self.empirical_null and measured.sum() >= FEATURES_FOR_NULL
        model = PairModel(contrast.subset(tested), curve, changes, learn_null)
        verdict = model.run(min_effect, self.max_iter)
        log_odds[tested], changed[:, tested] = verdict.log_odds, verdict.fold_change
        pvalues[tested], is_prior_bound[:, tested] = verdict.pvalues, verdict.is_prior_bound
        return Verdict(log_odds, pvalues, changed, is_prior_bound, verdict.learned, verdict.n_iter)

    def _combine(self, verdicts: Verdicts, df: np.ndarray, fitter: DesignFitter) -> Evidence:
        found = list(verdicts.found.values())
        scores = verdicts.log_odds_of_any()
        pvalues = np.array([verdict.pvalues for verdict in found])
        if len(found) == 1:
            qvalues = self._overall_qvalues(scores, pvalues, found)
        else:
            pvalues = pvalues_of_any(pvalues, verdicts.n_terms, df)
            qvalues = without_padding(self._overall_qvalues(scores, pvalues, found), scores)
        compared = verdicts.against(self._reference)
        self._learned = [verdict.learned for verdict in compared]
        changes = np.stack([verdict.fold_change for verdict in compared], axis=1)
        effects, low, high = map(self._with_reference, changes)
        self.log2fc_low_, self.log2fc_high_ = map(self._against_reference, (low, high))
        columns = self._by_comparison("log2fc_low", self.log2fc_low_)
        columns |= self._by_comparison("log2fc_high", self.log2fc_high_)
        labels = name_prior_bounds(compared)
        columns |= self._by_comparison("prior_bound", labels[0] if len(labels) == 1 else labels)
        columns |= self._effects_by_level(fitter)
        if len(compared) > 1:
            posteriors = expit([verdict.log_odds for verdict in compared])
            columns |= self._by_comparison("posterior", posteriors)
        levels = None
        if len(compared) > 1 and fitter.design.compares_classes:
            columns["differences"], levels = verdicts.describe(), verdicts.mean_differences()
        return Evidence(
            scores,
            fitter.moments,
            qvalues=qvalues,
            posterior=expit(scores),
            effects=effects,
            columns=columns,
            levels=levels,
        )

    def _combine_chosen(self, found: list[Verdict], fitter: DesignFitter) -> Evidence:
        log_odds = np.array([verdict.log_odds for verdict in found])
        # Sorted, so that not even rounding depends on the order of the comparisons.
        scores = log_odds_of_any(np.sort(log_odds, axis=0))
        self._learned = [verdict.learned for verdict in found]
        changes = np.stack([verdict.fold_change for verdict in found], axis=1)
        effects, self.log2fc_low_, self.log2fc_high_ = changes
        own_qvalues = np.array([qvalues_of(one.log_odds, one.pvalues)[0] for one in found])
        own = {
            "score": log_odds,
            "posterior": expit(log_odds),
            "qvalue": without_padding(own_qvalues, log_odds),
            "log2fc": effects,
            "log2fc_low": self.log2fc_low_,
            "log2fc_high": self.log2fc_high_,
            "prior_bound": name_prior_bounds(found),
        }
        pvalues = np.array([verdict.pvalues for verdict in found])
        qvalues = without_padding(self._overall_qvalues(scores, pvalues, found), scores)
        overall = Evidence(scores, fitter.moments, qvalues=qvalues, posterior=expit(scores))
        return self._with_comparisons(overall, own)

    def _overall_qvalues(
        self, scores: np.ndarray, pvalues: np.ndarray, found: list[Verdict]
    ) -> np.ndarray:
        qvalues, self.global_pvalue_ = qvalues_of(scores, pvalues)
        self.n_iter_ = max(verdict.n_iter for verdict in found)
        return qvalues

    def diagnostics(self) -> pd.DataFrame:
        """Tabulate what was learned about each comparison with the reference, or each chosen one.

        Returns
        -------
        DataFrame
            One row per comparison. ``share_changed`` is the estimated share of features that
            change. ``centre``, ``inflation`` and ``shared_sd`` describe the unchanged features:
            their log2 fold change, the factor on their sampling variance, and a further standard
            deviation in log2 units. ``detection_offset`` and ``detection_sd`` are the mean and
            standard deviation of their difference in log odds of detection. ``weight_of_few`` is
            the weight, from 0 to 1, of the model of few changes against that of many, and
            ``changes`` names the model with more weight.
        """
        check_is_fitted(self, "support_")
        if self.comparisons_:
            return pd.DataFrame(self._learned, index=self.comparisons_)
        return pd.DataFrame(
            self._learned,
            index=list(self._by_comparison("log2fc", self.log2fc_))
            if self._term_names
            else self.cases_,
        )
