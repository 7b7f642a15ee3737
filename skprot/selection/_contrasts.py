"""Reducing a study to what the detection-curve test needs of each pair of classes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skprot._core.blocks import column_slices, map_columns
from skprot._core.design import Design
from skprot.stats import (
    Contrast,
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
    trend: bool
    n_peptides: np.ndarray | None
    max_factors: int
    n_jobs: int | None

    def build(self, control: int, adjust_for_factors: bool) -> dict[int, Contrast]:
        """Compare each other class with ``control``."""
        design, moments = self.design, self.moments
        factors = self.factors if adjust_for_factors else self._no_factors
        fit = self._fit_values(control, factors)
        variance, df = self._moderate(fit)
        varies = self._pooled.squares > 0
        detections = None if design.is_one_way else self._fit_detections(control)
        contrasts = {}
        for case in np.delete(np.arange(len(moments.count)), control).tolist():
            pair = [control, case]
            sizes, detected = design.labels.counts[pair].astype(float), moments.count[pair]
            if detections is not None:
                gap, precision = detections.effects[case], 1 / detections.unscaled_variance[case, 0]
                detected, sizes = _effective_counts(detected, sizes, gap, precision)
            error = variance * fit.unscaled_variance[case]
            contrasts[case] = Contrast(
                effect=np.where(varies & (error > 0), fit.effects[case], np.nan),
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
        return contrasts

    @cached_property
    def factors(self) -> np.ndarray:
        """Find patterns over the samples that the design does not explain."""
        if not self.max_factors:
            return self._no_factors
        variance = self._moderate(self._fit_values(0, self._no_factors))[0]
        usable = (self._pooled.squares > 0) & (variance > 0)
        if usable.sum() < FEATURES_FOR_NULL:
            return self._no_factors
        covariance = self._sample_covariance(np.where(usable, variance, np.inf))
        return find_factors(covariance, self.design.matrix(), usable.sum(), self.max_factors)

    @property
    def _no_factors(self) -> np.ndarray:
        return np.empty((len(self.design.labels.codes), 0))

    @cached_property
    def _pooled(self) -> Moments:
        return pooled_moments(self.moments)

    def _fit_values(self, control: int, factors: np.ndarray) -> LinearFit:
        design = self.design
        if design.is_one_way and not factors.size:
            return one_way_fit(self.moments, control)
        covariates = np.hstack([factors, design.covariates])
        terms = design.labels.codes, covariates, design.subjects, control, factors.shape[1]
        return map_columns(lambda x: adjusted_fit(design.collapse(x), *terms), self.X, self.n_jobs)

    def _fit_detections(self, control: int) -> LinearFit:
        design = self.design
        terms = design.labels.codes, design.covariates, design.subjects, control
        return map_columns(
            lambda x: adjusted_fit(1.0 - np.isnan(design.collapse(x)), *terms), self.X, self.n_jobs
        )

    def _moderate(self, fit: LinearFit) -> tuple[np.ndarray, np.ndarray]:
        df = fit.residual_df * (self._pooled.squares > 0)
        abundance = self._pooled.mean if self.trend else None
        prior = fit_variance_prior(fit.residual_squares, df, abundance, self.n_peptides)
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
