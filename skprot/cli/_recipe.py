"""The estimators that the options ask for."""

from argparse import Namespace
from dataclasses import dataclass
from math import log2
from typing import Any

from pandas.api.types import is_numeric_dtype
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.validation import has_fit_parameter

import skprot.selection as selection
from skprot._core.parameters import check_number
from skprot.classification import MahalanobisClassifier, ProfileClassifier
from skprot.cli._inputs import Inputs
from skprot.cli._terminal import warn
from skprot.cli._units import log2_steps
from skprot.evaluation import MarkerPanelCV
from skprot.preprocessing import (
    BatchCorrector,
    DetectionLimitImputer,
    FeatureAligner,
    MedianNormalizer,
    ProteinSummarizer,
    QuantileNormalizer,
)

METHODS = {
    "detection-curve": selection.DetectionCurveSelector(),
    "moderated-t": selection.ModeratedTSelector(trend=True),
    "bayes-diff": selection.BayesDiffSelector(),
    "likelihood-ratio": selection.LikelihoodRatioSelector(),
    "binda": selection.BinDASelector(),
    "random-field": selection.RandomFieldTTestSelector(),
    "ks-unimodal": selection.KSUnimodalSelector(),
}
# Fewer than MarkerPanelCV tries by itself, as the choice is made again in every outer fold.
_SIZES, _INNER_FOLDS = [2, 5, 15], 4
# With fewer subjects in a class, folds can neither choose a size nor calibrate, and a joint search
# does worse than a test, which borrows strength from all proteins.
_ENOUGH_TO_CHOOSE, _SIZE_IF_FEW = 6, 10
_DESIGN_FLAGS = {
    "groups": "groups",
    "covariates": "covariates",
    "batch": "covariates",
    "interaction": "interaction",
}
_USE_A_LINEAR_MODEL = "Use detection-curve or moderated-t."


def make_selector(options: Namespace) -> Any:
    check_number("--alpha", options.alpha, 0, 1, inclusive=False)
    if options.min_fold_change is not None:
        check_number("--min-fold-change", options.min_fold_change, 1)
    selector = clone(METHODS[options.method]).set_params(alpha=options.alpha, k=options.k)
    if "random_state" in selector.get_params():
        selector.set_params(random_state=options.seed)
    if options.compare:
        selector.set_params(reference=options.compare[0])
    for flag, name, value in (
        ("--min-fold-change", "min_fold_change", options.min_fold_change),
        ("--fixed-null", "empirical_null", False if options.fixed_null else None),
    ):
        if value is not None:
            if name not in selector.get_params():
                raise ValueError(f"{flag} needs --method detection-curve.")
            selector.set_params(**{name: value})
    if options.robust:
        if "robust" not in selector.get_params():
            raise ValueError("--robust needs --method moderated-t.")
        selector.set_params(robust=True)
    for flag, name in _DESIGN_FLAGS.items():
        if getattr(options, flag) and not has_fit_parameter(selector, name):
            raise ValueError(
                f"--method {options.method} cannot use --{flag}. {_USE_A_LINEAR_MODEL}"
            )
    return selector


def _set_outcome(selector: Any, options: Namespace, inputs: Inputs) -> None:
    """Say outright what a numeric target is, so that the selector need not guess again."""
    y = inputs.study.y
    if "outcome" in selector.get_params():
        if is_numeric_dtype(y):
            selector.set_params(outcome="continuous" if inputs.is_continuous else "classes")
    elif inputs.is_continuous:
        raise ValueError(
            f"--method {options.method} compares classes, but {y.name!r} is continuous. "
            f"{_USE_A_LINEAR_MODEL} If its values are classes, pass --outcome classes."
        )
    if inputs.is_continuous and (ratio := options.min_fold_change or 1) > 1:
        span = y.max() - y.min()
        warn(
            f"--min-fold-change {ratio:g} is per unit of {y.name!r}, which spans {span:.4g}. For "
            f"that change over the whole span, pass {2 ** min(log2(ratio) / span, 64):.8g}."
        )


def check_options(options: Namespace) -> None:
    make_selector(options)
    if options.control_features and options.normalization not in ("ratio", "median"):
        raise ValueError("--control-features needs --normalization ratio or median.")


@dataclass(frozen=True)
class Recipe:
    """One analysis: the steps that all its models start with, and those that they end in."""

    prepare: list[Any]
    correct: list[Any]
    selector: Any
    chooser: MarkerPanelCV

    @classmethod
    def of(cls, options: Namespace, inputs: Inputs) -> "Recipe":
        study, design, controls = inputs.study, inputs.design, inputs.controls
        prepare: list[Any] = log2_steps(inputs.scale)
        if options.normalization == "quantile":
            prepare.append(QuantileNormalizer())
        elif options.normalization != "none":
            prepare.append(MedianNormalizer(options.normalization, control_features=controls))
        if inputs.proteins is not None:
            prepare.append(ProteinSummarizer(inputs.proteins))
        correct: list[Any] = [BatchCorrector()] if design.corrected else []
        if design.is_confounded and study.X.isna().any(axis=None):
            # A missing value cannot be corrected, and would give away the batch, and so the class.
            correct.insert(0, DetectionLimitImputer(shift=0))
        selector = make_selector(options)
        _set_outcome(selector, options, inputs)
        if inputs.n_peptides is not None:
            selector.set_params(n_peptides=inputs.n_peptides)
        chooser = MarkerPanelCV(sizes=_SIZES, cv=_INNER_FOLDS, random_state=options.seed)
        is_small = design.smallest_class(study.y) < _ENOUGH_TO_CHOOSE
        if options.k or is_small:
            size = options.k or _SIZE_IF_FEW
            chooser.set_params(selector=selector, sizes=[size], calibrate=not is_small)
        return cls(prepare, correct, selector, chooser)

    def markers(self) -> Pipeline:
        """The test adjusts for batches itself: corrected values would overstate the evidence."""
        return _pipeline(*self.prepare, self.selector)

    def panel(self) -> Pipeline:
        return _pipeline(FeatureAligner(), *self.prepare, *self.correct, self.chooser)

    def panel_without_folds(self) -> Pipeline | None:
        """Give the same model without inner folds if those decide nothing. They need samples."""
        if self.chooser.calibrate:
            return None
        best = clone(self.selector).set_params(k=self.chooser.sizes[0])
        classifier = MahalanobisClassifier("uniform", covariance="pooled")
        return _pipeline(*self.prepare, *self.correct, best, classifier)

    def profile(self) -> Pipeline:
        return _pipeline(*self.prepare, *self.correct, ProfileClassifier(priors="uniform"))


def _pipeline(*steps: Any) -> Pipeline:
    return clone(make_pipeline(*steps)).set_output(transform="pandas")
