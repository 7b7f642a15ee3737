"""Reducing a study to what the detection-curve test needs of each comparison."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skprot._core.blocks import column_slices
from skprot.selection._least_squares import DesignFitter
from skprot.stats import (
    Contrast,
    LinearFit,
    Moments,
    find_factors,
    fit_variance_prior,
    pooled_moments,
)

# Fewer features than this say too little about their own null, and may be mostly markers.
FEATURES_FOR_NULL = 100
# Real variances are never all equal, whatever a fitted prior says.
_MAX_PRIOR_DF = 50.0


@dataclass
class ContrastBuilder:
    """Fits the design to the observed values and to the detections.

    A slope is restated as the change over ``step`` units of the outcome, which is like a difference
    between two classes of half the samples each.
    """

    fitter: DesignFitter
    trend: bool
    n_peptides: np.ndarray | None
    max_factors: int

    @property
    def step(self) -> float:
        outcome = self.fitter.design.outcome
        return 1.0 if outcome is None else 2 * outcome.std()

    def build(self, control: int, base_level: int, adjust_for_factors: bool) -> list[Contrast]:
        """Give a contrast for each of the design's tested terms, in their order."""
        design, moments, step = self.fitter.design, self.fitter.moments, self.step
        fit = self.fitter.fit(control, base_level, self.factors if adjust_for_factors else None)
        variance, df = self._moderate(fit)
        varies = self._pooled.squares > 0
        is_adjusted = not design.is_one_way and design.levels is None
        detections = self.fitter.fit_detections(control) if is_adjusted else None
        cases = np.delete(np.arange(len(moments.count)), control).tolist() or [control]
        contrasts = []
        for term, case in enumerate(np.resize(cases, len(fit.effects))):
            pair, share = [control, case], 0.5 if case == control else 1.0
            sizes, detected = share * design.labels.counts[pair], share * moments.count[pair]
            if detections is not None:
                gap, scatter = detections.effects[term], detections.unscaled_variance[term, 0]
                detected, sizes = _effective_counts(detected, sizes, step * gap, step**2 * scatter)
            error = variance * fit.unscaled_variance[term] * step**2
            contrast = Contrast(
                effect=np.where(varies & (error > 0), fit.effects[term] * step, np.nan),
                variance=error,
                df=df,
                residual_variance=variance,
                detected=detected,
                sizes=sizes,
                abundance=np.fmax.reduce(moments.mean[pair], axis=0),
                mean=self._pooled.mean,
                residual_df=int(fit.residual_df.max()),
                n_peptides=self.n_peptides,
            )
            contrasts.append(contrast)
        return contrasts

    @cached_property
    def factors(self) -> np.ndarray | None:
        """Find patterns over the samples that the design does not explain, if there are any."""
        design = self.fitter.design
        # The strongest patterns would be the subjects or blocks, which are in the model already.
        if not self.max_factors or design.random_effects():
            return None
        variance = self._moderate(self.fitter.fit(0))[0]
        usable = (self._pooled.squares > 0) & (variance > 0)
        if usable.sum() < FEATURES_FOR_NULL:
            return None
        covariance = self._sample_covariance(np.where(usable, variance, np.inf))
        factors = find_factors(covariance, design.matrix(), usable.sum(), self.max_factors)
        return factors if factors.size else None

    @cached_property
    def _pooled(self) -> Moments:
        return pooled_moments(self.fitter.moments)

    def _moderate(self, fit: LinearFit) -> tuple[np.ndarray, np.ndarray]:
        df = fit.residual_df * (self._pooled.squares > 0)
        abundance = self._pooled.mean if self.trend else None
        prior = fit_variance_prior(fit.residual_squares, df, abundance, self.n_peptides)
        # A few dozen features cannot show that their variances are much alike.
        most = min(_MAX_PRIOR_DF, np.count_nonzero(df) / 3, self.fitter.most_prior_df)
        prior = prior._replace(df=min(prior.df, most))
        return prior.shrink(fit.residual_squares, df), df + prior.df

    def _sample_covariance(self, variance: np.ndarray) -> np.ndarray:
        X, design, means = self.fitter.X, self.fitter.design, self.fitter.moments.mean
        codes = design.labels.codes
        total = np.zeros((len(codes), len(codes)))
        for columns in column_slices(X.shape):
            residuals = design.collapse(X[:, columns]) - means[codes, columns]
            residuals /= np.sqrt(variance[columns])
            residuals[np.isnan(residuals)] = 0
            total += residuals @ residuals.T
        return total


def _effective_counts(
    detected: np.ndarray, sizes: np.ndarray, gap: np.ndarray, scatter: float
) -> tuple[np.ndarray, np.ndarray]:
    """Restate an adjusted gap in detection rates as counts from two plain classes."""
    # Adjusting by a third class's values must not invent detections where both classes have none.
    gap = np.where(detected.any(axis=0), gap, 0)
    shares = np.array([[-sizes[1]], [sizes[0]]]) / sizes.sum()
    rates = np.clip(detected.sum(axis=0) / sizes.sum() + shares * gap, 0, 1)
    sizes = sizes * min((1 / sizes).sum() / scatter, 1)
    return rates.round(3) * sizes[:, None], sizes
