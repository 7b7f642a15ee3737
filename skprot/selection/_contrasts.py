"""Reducing a study to what the detection-curve test needs of each pair of classes."""

from dataclasses import dataclass

import numpy as np

from skprot._core.blocks import column_slices, map_columns
from skprot._core.design import Design
from skprot.stats import (
    Contrast,
    Factors,
    LinearFit,
    Moments,
    adjusted_fit,
    find_factors,
    fit_variance_prior,
    one_way_fit,
    pooled_moments,
)

# Fewer features than this say too little about their own null, and may be mostly markers.
FEATURES_FOR_NULL = 100
# Real variances are never all equal, whatever a fitted prior says.
_MAX_PRIOR_DF = 50.0


@dataclass
class ContrastBuilder:
    """Fits the design to the observed values and to the detections."""

    X: np.ndarray
    design: Design
    moments: Moments
    reference: int
    trend: bool
    n_jobs: int | None

    def build(self, max_factors: int) -> list[Contrast]:
        """Compare each other class with the reference, adjusting for hidden factors."""
        design, moments = self.design, self.moments
        factors = Factors(np.empty((len(design.labels.codes), 0)), np.empty(0))
        fit = self._fit_values(factors)
        variance, df = self._moderate(fit)
        usable = (pooled_moments(moments).squares > 0) & (variance > 0)
        if max_factors and usable.sum() >= FEATURES_FOR_NULL:
            covariance = self._sample_covariance(np.where(usable, variance, np.inf))
            factors = find_factors(covariance, design.matrix(), usable.sum(), max_factors)
            if len(factors.sd):
                fit = self._fit_values(factors)
                variance, df = self._moderate(fit)

        detections = None if design.is_one_way else self._fit_detections()
        contrasts = []
        for case in np.delete(np.arange(len(moments.count)), self.reference):
            pair = [self.reference, int(case)]
            sizes, detected = design.labels.counts[pair].astype(float), moments.count[pair]
            if detections is not None:
                gap, precision = detections.effects[case], 1 / detections.unscaled_variance[case, 0]
                detected, sizes = _effective_counts(detected, sizes, gap, precision)
            contrasts.append(
                Contrast(
                    effect=fit.effects[case],
                    variance=variance * fit.unscaled_variance[case],
                    df=df,
                    residual_variance=variance,
                    loadings=fit.slopes[: len(factors.sd)],
                    imbalance_sd=factors.sd * np.sqrt((1 / sizes).sum()),
                    detected=detected,
                    sizes=sizes,
                    abundance=np.fmax.reduce(moments.mean[pair], axis=0),
                    residual_df=int(fit.residual_df.max()),
                )
            )
        return contrasts

    def _fit_values(self, factors: Factors) -> LinearFit:
        design = self.design
        if design.is_one_way and not len(factors.sd):
            return one_way_fit(self.moments, self.reference)
        covariates = np.hstack([factors.scores, design.covariates])
        terms = design.labels.codes, covariates, design.subjects, self.reference, len(factors.sd)
        return map_columns(lambda x: adjusted_fit(design.collapse(x), *terms), self.X, self.n_jobs)

    def _fit_detections(self) -> LinearFit:
        design = self.design
        terms = design.labels.codes, design.covariates, design.subjects, self.reference
        return map_columns(
            lambda x: adjusted_fit(1.0 - np.isnan(design.collapse(x)), *terms), self.X, self.n_jobs
        )

    def _moderate(self, fit: LinearFit) -> tuple[np.ndarray, np.ndarray]:
        pooled = pooled_moments(self.moments)
        df = fit.residual_df * (pooled.squares > 0)
        prior = fit_variance_prior(fit.residual_squares, df, pooled.mean if self.trend else None)
        # A few dozen features cannot show that their variances are much alike.
        prior = prior._replace(df=min(prior.df, _MAX_PRIOR_DF, np.count_nonzero(df) / 3))
        return prior.shrink(fit.residual_squares, df), df + prior.df

    def _sample_covariance(self, variance: np.ndarray) -> np.ndarray:
        codes = self.design.labels.codes
        total = np.zeros((len(codes), len(codes)))
        for columns in column_slices(self.X.shape):
            residuals = self.design.collapse(self.X[:, columns]) - self.moments.mean[codes, columns]
            residuals /= np.sqrt(variance[columns])
            residuals[np.isnan(residuals)] = 0
            total += residuals @ residuals.T
        return total


def _effective_counts(
    detected: np.ndarray, sizes: np.ndarray, gap: np.ndarray, precision: float
) -> tuple[np.ndarray, np.ndarray]:
    """Restate an adjusted gap in detection rates as counts from two plain classes."""
    shares = np.array([[-sizes[1]], [sizes[0]]]) / sizes.sum()
    rates = np.clip(detected.sum(axis=0) / sizes.sum() + shares * gap, 0, 1)
    sizes = sizes * min(precision * (1 / sizes).sum(), 1)
    return rates.round(3) * sizes[:, None], sizes
