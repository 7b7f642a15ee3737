"""The moderated t-test, the field's baseline."""

from typing import Any

import numpy as np

from skprot._core.blocks import map_features
from skprot._core.design import Design
from skprot.selection._base import Evidence
from skprot.selection._comparing_selector import ComparingSelector
from skprot.selection._comparisons import Comparison
from skprot.selection._least_squares import DesignFitter
from skprot.stats import (
    LinearFit,
    benjamini_hochberg,
    by_appearance,
    divide,
    fit_robust_prior,
    fit_variance_prior,
    log_f_tail,
    log_simes,
    moderated_f,
    pooled_moments,
)


class ModeratedTSelector(ComparingSelector):
    """Select by limma's test: a linear model per feature, with variances shrunk to a prior.

    Only observed values are used. More than two classes get the moderated F.

    Parameters
    ----------
    trend : bool, default=False
        Let the prior variance follow the mean intensity.
    alpha : float, default=0.05
        The false discovery rate (Benjamini–Hochberg).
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
    robust : bool, default=False
        Keep outlying variances from distorting the prior, as limma's ``robust=TRUE`` does. Very
        large variances are then shrunk less.
    comparisons : "reference", "rest" or list of pairs of classes, optional
        Test only these comparisons, each with its own fold changes and q-values. ``"reference"``
        compares every class with ``reference``. ``"rest"`` compares every class with the mean of
        the other classes' means. A pair ``(A, B)`` compares B with A, so name the control first.
        The markers are the features that change in any comparison, and each marker is significant
        in at least one. See :meth:`comparison_table`.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        −log10 p, computed so that it keeps growing where p underflows.
    statistic_ : ndarray of shape (n_features,)
        The moderated t, or F with more than two classes. With ``comparisons``, a row of t for each.
    pvalues_, qvalues_ : ndarray of shape (n_features,)
    prior_df_ : float, or ndarray of shape (n_features,) with ``robust``
        The degrees of freedom that are borrowed from the other features.
    prior_variance_ : float, or ndarray of shape (n_features,) with ``trend``
        The variance towards which each feature's own is shrunk.
    log2fc_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
        Each other class minus the reference.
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
    >>> from skprot import ModeratedTSelector
    >>> from skprot.datasets import make_study
    >>> X, y, is_marker = make_study(random_state=0)
    >>> selector = ModeratedTSelector().fit(X, y)
    >>> bool(is_marker[selector.get_support()].mean() > 0.85)
    True
    """

    def __init__(
        self,
        trend: bool = False,
        *,
        alpha: float = 0.05,
        k: int | None = None,
        min_features: int = 0,
        reference: Any = None,
        n_jobs: int | None = None,
        outcome: str = "auto",
        robust: bool = False,
        comparisons: Any = None,
    ) -> None:
        self.comparisons = comparisons
        self.robust = robust
        self.outcome = outcome
        self.trend = trend
        self.alpha = alpha
        self.k = k
        self.min_features = min_features
        self.reference = reference
        self.n_jobs = n_jobs

    def _moderate(
        self, fitter: DesignFitter, fit: LinearFit
    ) -> tuple[np.ndarray, np.ndarray, float | np.ndarray, float | np.ndarray]:
        """Give the moderated F, its denominator's df, and the prior's df and variance."""
        pooled = pooled_moments(fitter.moments)
        # A constant feature is no measurement, and must not pull the others' variances down.
        varies = pooled.squares > 0
        fit = fit._replace(class_df=fit.class_df * varies, residual_df=fit.residual_df * varies)
        abundance = pooled.mean if self.trend else None
        residuals = fit.residual_squares, fit.residual_df
        if self.robust:
            prior, own_df = fit_robust_prior(*residuals, abundance)
            own_df = np.minimum(own_df, fitter.most_prior_df)
        else:
            prior, own_df = fit_variance_prior(*residuals, abundance, extrapolate=True), None
            prior = prior._replace(df=min(prior.df, fitter.most_prior_df))
        statistic, df = moderated_f(fit, prior, own_df)
        variance = prior.variance if self.trend else float(prior.variance[0])
        return statistic, df, prior.df if own_df is None else own_df, variance

    def _weigh(self, X: np.ndarray, design: Design) -> Evidence:
        fitter = self._fitter(X, design)
        fit = fitter.fit(self._reference)
        statistic, df, self.prior_df_, self.prior_variance_ = self._moderate(fitter, fit)
        if self.comparisons_:
            return self._weigh_comparisons(fitter)
        log_pvalues = map_features(log_f_tail, (statistic, fit.class_df, df), self.n_jobs)
        if len(fit.effects) == 1:
            statistic = np.sign(fit.effects[0]) * np.sqrt(statistic)
        self.statistic_ = statistic
        return Evidence(
            np.abs(log_pvalues) / np.log(10),
            fitter.moments,
            np.exp(log_pvalues),
            effects=self._with_reference(fit.effects),
            columns={**self._effects_by_level(fitter), "statistic": statistic},
            levels=self._class_levels(fitter, fit),
        )

    def _weigh_comparisons(self, fitter: DesignFitter) -> Evidence:
        tests = np.array([self._compare(fitter, comparison) for comparison in self._chosen()])
        effects, self.statistic_, log_pvalues = tests.swapaxes(0, 1)
        pvalues, of_any = np.exp(log_pvalues), log_simes(log_pvalues)
        own = {
            "score": np.abs(log_pvalues) / np.log(10),
            "pvalue": pvalues,
            "qvalue": np.array([benjamini_hochberg(row) for row in pvalues]),
            "log2fc": effects,
            "statistic": self.statistic_,
        }
        overall = Evidence(np.abs(of_any) / np.log(10), fitter.moments, np.exp(of_any))
        overall.qvalues = benjamini_hochberg(np.exp(of_any))
        return self._with_comparisons(overall, own)

    def _compare(self, fitter: DesignFitter, comparison: Comparison) -> list[np.ndarray]:
        """Give one comparison's effect, t and ln p."""
        fit, moments = fitter.fit_columns(*comparison.terms(fitter.design)), fitter.moments
        statistic, df, *_ = self._moderate(fitter, fit)
        effect = np.where(pooled_moments(moments).squares > 0, fit.effects[0], np.nan)
        t = np.sign(effect) * np.sqrt(statistic)
        sd = divide(np.abs(effect), np.sqrt(statistic * fit.unscaled_variance[0]))
        tested = comparison.beyond_dropout(effect, sd, fitter.design, moments)
        t *= divide(np.abs(tested), np.abs(effect), 1.0)
        return [effect, t, log_f_tail(t**2, 1, df)]

    def _class_levels(self, fitter: DesignFitter, fit: LinearFit) -> np.ndarray | None:
        """Place several classes. Where the reference cannot, the class that places most does."""
        design = fitter.design
        if not design.compares_classes or len(self.classes_) < 3:
            return None
        if design.is_one_way:
            return fitter.moments.mean
        levels = self._with_reference(fit.effects)
        gaps = np.flatnonzero(np.isnan(levels).any(axis=0) & (fit.class_df > 0))
        if gaps.size:
            origins = by_appearance(design.labels.codes)
            tries = np.array([np.insert(fitter.effects_of(gaps, c), c, 0, 0) for c in origins])
            best = np.isnan(tries).sum(axis=1).argmin(axis=0)
            levels[:, gaps] = np.take_along_axis(tries, best[None, None], axis=0)[0]
        return levels
