"""One comparison of the detection-curve model: values and detections, weighed together."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, ndtr, stdtr, stdtrit
from scipy.stats import rankdata

from skprot.stats._detection._absent_change import EFFECTS, change_from_detections
from skprot.stats._detection._curve import DetectionCurve, DetectionEvidence
from skprot.stats._detection._effect_mixture import (
    VAGUE_SD,
    Components,
    Weights,
    effect_components,
    fit_weights,
    initial_weights,
    weights_from_others,
)
from skprot.stats._detection._empirical_null import EmpiricalNull, log_t_kernel
from skprot.stats._detection._pattern import DISTINCT
from skprot.stats._detection._verdict import Verdict

# How a marker's detection follows the curve: not at all, as it does across proteins, or more
# steeply, since differences between proteins flatten the curve.
_RESPONSES = np.array([0.0, 1.0, 2.0])
_ROUNDS = 2
# How often a peptide's signal is that of another protein.
_WRONG_PEPTIDE = 0.05
_TINY = 1e-300


@dataclass
class Contrast:
    """A case class against the control; features are on the last axis.

    ``effect``, and with it ``variance``, is NaN where the observed values cannot give it.
    """

    effect: np.ndarray
    variance: np.ndarray
    df: np.ndarray
    residual_variance: np.ndarray
    detected: np.ndarray
    sizes: np.ndarray
    abundance: np.ndarray  # In the class that has more.
    mean: np.ndarray
    residual_df: int
    n_peptides: np.ndarray | None = None
    # Where the values give no effect, whether the detections may give its size.
    is_sized_by_detections: np.ndarray | np.bool_ = np.False_

    def subset(self, features: np.ndarray) -> "Contrast":
        cut: dict[str, Any] = {
            name: value[..., features]
            for name, value in vars(self).items()
            if name != "sizes" and isinstance(value, np.ndarray)
        }
        return replace(self, **cut)


class PairModel:
    """Fits the null and the distribution of effects, then judges each feature.

    ``changes`` says which model the effects follow. A ``"few"`` stand apart from the bulk, whose
    scatter is then the null's. ``"many"`` are the bulk, and are sized by each feature's spread.
    """

    def __init__(
        self, contrast: Contrast, curve: DetectionCurve | None, changes: str, learn_null: bool
    ) -> None:
        self.contrast, self.curve, self.changes = contrast, curve, changes
        self.learn_null, self.learn_width = learn_null, learn_null and changes == "few"
        self.measured = measured = ~np.isnan(contrast.effect)
        self.null = EmpiricalNull(
            contrast.effect[measured],
            contrast.variance[measured],
            contrast.df[measured],
            contrast.residual_df,
        )
        self.detection = None
        if curve is not None:
            self.detection = DetectionEvidence(
                contrast.detected, contrast.sizes, contrast.abundance
            )

    def run(self, min_effect: float, max_iter: int) -> Verdict:
        """Give the log odds that each true log2 fold change is beyond ``min_effect``."""
        null, unchanged = self.null, np.zeros(len(self.measured))
        if self.learn_null:
            null.find_centre()
        if self.learn_width:
            null.find_width()
        unchanged[self.measured] = np.exp(-(null.deviation**2) / (4 * null.variance))
        components, traits = self._components(), self._traits()
        gaps = self._detection_gaps(components)
        weights, n_iter = initial_weights(traits.shape[1], len(components.steps) + 2, len(gaps)), 0
        for turn in range(_ROUNDS if self.learn_width else 1):
            if turn:
                null.update(unchanged[self.measured])
            if self.learn_null and self.detection is not None:
                self.detection.update(unchanged)
            log_null, changed = self._likelihoods(components, gaps)
            weights, steps = fit_weights(np.exp(log_null), changed, traits, weights, max_iter)
            n_iter = max(n_iter, steps)
            prior = expit(traits @ weights.log_odds)
            joint = np.tensordot(weights.responses, changed, 1) * prior[:, None]
            joint *= weights_from_others(joint * weights.components, (1 - prior) * np.exp(log_null))
            joint /= prior.mean()
            # Chance shared by correlated features can mimic slight changes. So these vouch for
            # no feature: the null keeps their share of the prior, as in Benjamini and Hochberg.
            slight = weights.components[:-2] @ (np.abs(components.steps) < DISTINCT)
            log_null += np.log1p(-prior * (1 - slight))
            unchanged = expit(log_null - np.log(joint.sum(axis=1) + _TINY))
        doubt = self._doubt(components, min_effect)
        log_null = np.logaddexp(log_null, np.log((joint * doubt).sum(axis=1) + _TINY))
        log_odds = np.log((joint * (1 - doubt)).sum(axis=1) + _TINY) - log_null
        learned: dict[str, float | str] = {
            "share_changed": prior.mean(),
            "centre": null.centre,
            "inflation": null.inflation,
            "shared_sd": null.shared_variance**0.5,
            "detection_offset": self.detection.offset if self.detection else 0.0,
            "detection_sd": self.detection.dispersion if self.detection else 0.0,
        }
        fold_change, is_prior_bound = self._fold_change(weights, unchanged)
        pvalues = self._pvalues(min_effect, fold_change)
        return Verdict(log_odds, pvalues, fold_change, is_prior_bound, learned, n_iter)

    def _components(self) -> Components:
        null, spread = self.null, self.contrast.residual_variance
        if not self.measured.any():
            return effect_components(np.full(1, VAGUE_SD / 10), DISTINCT, 20)
        if self.changes == "few":
            unit = np.sqrt(np.median(null.variance, keepdims=True))
            largest = max(np.abs(null.deviation).max(), 2 * VAGUE_SD)
            return effect_components(unit, DISTINCT, largest / unit[0])
        # The standard error that each feature would have if none of its values were missing.
        spread = np.where(spread > 0, spread, np.median(spread[self.measured]))
        unit = np.sqrt(spread * (null.variance / spread[self.measured]).min())
        largest = np.abs(null.deviation / unit[self.measured]).max()
        return effect_components(unit, 1.0, max(largest, 2 * DISTINCT))

    def _traits(self) -> np.ndarray:
        """Where many change, more do among abundant features, whose spread is less of it noise."""
        constant = np.ones((len(self.measured), 1))
        if self.changes == "few":
            return constant
        ranks = (rankdata(self.contrast.mean) - 0.5) / len(constant)
        return np.column_stack([constant, (ranks - 0.5) * np.sqrt(12)])

    def _doubt(self, components: Components, min_effect: float) -> np.ndarray:
        """Give the probability that a change is too small to count, or another protein's."""
        doubt = self._within(components, min_effect) if min_effect > 0 else np.zeros((1, 1))
        if (n_peptides := self.contrast.n_peptides) is not None:
            doubt = doubt + (1 - doubt) * _WRONG_PEPTIDE ** n_peptides[:, None]
        return doubt

    def _detection_gaps(self, components: Components) -> list[np.ndarray]:
        """Give, for each response, the gap in log odds that each component implies."""
        if self.curve is None:
            return [np.zeros((1, components.mean.shape[1]))]
        effects = components.mean[:, :-2]
        drop = np.sign(effects) * self.curve.drop(self.contrast.abundance, np.abs(effects))
        vanished = np.broadcast_to([-np.inf, np.inf], (len(drop), 2))
        return [np.hstack([response * drop, vanished]) for response in _RESPONSES]

    def _likelihoods(
        self, components: Components, gaps: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the log likelihood of no change, and the likelihoods of changes, on one scale."""
        null, (mean, sd) = self.null, self._measured_rows(components)
        logs = np.zeros((len(self.measured), 1 + mean.shape[1]))
        logs[self.measured] = log_t_kernel(
            null.deviation[:, None] - np.insert(mean, 0, 0, axis=1),
            null.variance[:, None] + np.insert(sd**2, 0, 0, axis=1),
            null.df[:, None],
        )
        logs -= logs.max(axis=1, keepdims=True)
        log_null, values = logs[:, 0], np.exp(np.maximum(logs[:, 1:], -60))
        if self.detection is None:
            # Nothing is missing, or it is to be ignored, so nothing can have vanished.
            values[:, -2:] = 0
            return log_null, values[None]
        log_null += np.log(self.detection.likelihood(np.zeros((1, 1)))[:, 0])
        changed = np.empty((len(gaps), *values.shape))
        for response, gap in zip(changed, gaps, strict=True):
            np.multiply(values, self.detection.likelihood(gap), out=response)
        return log_null, changed

    def _measured_rows(self, components: Components) -> tuple[np.ndarray, np.ndarray]:
        rows = self.measured if len(components.mean) > 1 else slice(None)
        return components.mean[rows], components.sd[rows]

    def _within(self, components: Components, limit: float) -> np.ndarray:
        """Give the posterior probability, in each component, that the effect is within ±limit."""
        shape = len(self.measured), components.mean.shape[1]
        mean, variance = np.full(shape, components.mean), np.full(shape, components.sd**2)
        error, df = self.null.variance[:, None], self.null.df[:, None]
        gain = variance[self.measured] / (variance[self.measured] + error)
        mean[self.measured] += gain * (self.null.deviation[:, None] - mean[self.measured])
        variance[self.measured] = gain * error
        edges = (np.array([limit, -limit])[:, None, None] - np.abs(mean)) / np.sqrt(variance)
        # Wallace's normal approximation of Student's t, which keeps its heavy tails.
        t = edges[:, self.measured]
        edges[:, self.measured] = (
            np.sign(t) * np.sqrt(df * np.log1p(t * t / df)) * (8 * df + 1) / (8 * df + 3)
        )
        small = ndtr(edges[0]) - ndtr(edges[1])
        # A vanished feature fell by an unknown amount, but not a small one.
        small[~self.measured, -2:] = 0
        return small

    def _fold_change(
        self, weights: Weights, unchanged: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Estimate each effect with a 95% interval, free of the learned prior's shrinkage."""
        contrast, null, measured = self.contrast, self.null, self.measured
        estimate = null.deviation
        result = np.full((3, len(measured)), np.nan)
        is_prior_bound = np.zeros((2, len(measured)), dtype=bool)
        if self.curve is not None and self.detection is not None:
            # Dropout hides a class's low values, and so lifts its mean by σ² × slope × share lost.
            sd = np.sqrt(contrast.residual_variance[measured])
            lift = sd * np.minimum(sd * self.curve.slope * (weights.responses @ _RESPONSES), 1.6)
            rates = contrast.detected[:, measured] / contrast.sizes[:, None]
            estimate = estimate + lift * (rates[1] - rates[0])
            absent = ~measured
            drop = _RESPONSES[-1] * self.curve.drop(contrast.abundance[absent], np.abs(EFFECTS))
            result[:, absent], is_prior_bound[:, absent] = change_from_detections(
                self.detection, absent, drop, unchanged[absent]
            )
        df, position = np.unique(null.df, return_inverse=True)
        margin = stdtrit(df, 0.975)[position] * np.sqrt(null.variance)
        result[:, measured] = estimate, estimate - margin, estimate + margin
        return result, is_prior_bound

    def _pvalues(self, min_effect: float, fold_change: np.ndarray) -> np.ndarray:
        """Test each feature without the learned prior, by its values or by its detections."""
        null, pvalues = self.null, np.ones(len(self.measured))
        size, se = np.abs(null.deviation), np.sqrt(null.variance)
        tails = stdtr(null.df, (min_effect - size) / se)
        tails += stdtr(null.df, (-min_effect - size) / se) if min_effect else tails
        pvalues[self.measured] = tails
        if self.detection is None:
            return pvalues
        usable = self.contrast.detected.sum(axis=0) < self.contrast.sizes.sum() - 1e-6
        usable &= np.abs(fold_change[0]) >= min_effect
        either = np.minimum(pvalues, self.detection.pvalues()) * (1 + self.measured)
        return np.where(usable, np.minimum(either, 1), pvalues)
