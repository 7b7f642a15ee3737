"""Calibrating a panel's probabilities on held-out samples, whatever its classifier.

The classifier's output is split into its priors and its evidence for each class, and the evidence
is multiplied by one factor.
"""

from typing import Any

import numpy as np

from skprot._core.classifier import Classifier
from skprot._core.refitting import Samples, quiet_fits
from skprot._core.resampling import DEFAULT_FOLDS, Split, Subjects
from skprot.stats import fit_calibration

# A forest's unanimous vote is not infinite evidence.
_SMALLEST_PROBABILITY = 1e-3


def assumed_priors(classifier: Any, y: np.ndarray) -> np.ndarray:
    """Give the class shares that a classifier fitted to ``y`` has built into its output."""
    if hasattr(classifier, "priors_"):
        return np.asarray(classifier.priors_, dtype=float)
    counts = np.unique(y, return_counts=True)[1]
    settings = classifier.get_params().items()
    if any(name.endswith("class_weight") and str(v).startswith("balanced") for name, v in settings):
        counts = np.ones_like(counts)
    return counts / counts.sum()


def weighs_pairs(classifier: Any) -> bool:
    """Tell whether the weights belong to pairs of classes, as a support vector machine's do."""
    return hasattr(classifier, "decision_function_shape") and len(classifier.classes_) > 2


def log_evidence(classifier: Any, X: Any, priors: np.ndarray) -> np.ndarray:
    """Give uncalibrated log likelihoods (n_samples, n_classes), up to a constant per sample."""
    is_linear = hasattr(classifier, "coef_") and not weighs_pairs(classifier)
    if isinstance(classifier, Classifier) or is_linear:
        scores = classifier.decision_function(X)
        if scores.ndim == 1:
            scores = np.column_stack([np.zeros(len(scores)), scores])
    else:
        scores = np.log(np.maximum(classifier.predict_proba(X), _SMALLEST_PROBABILITY))
    return scores - np.log(priors)


def _separation(evidence: np.ndarray) -> float:
    """Measure how far apart a model puts its own training samples.

    A model of fewer samples puts them further apart, so models are comparable only in these units.
    """
    return float((evidence - evidence.mean(axis=1, keepdims=True)).std(axis=0).mean()) or 1.0


def held_out_evidence(classifier: Any, train: Samples, X: Any) -> np.ndarray:
    """Give the evidence of the test samples ``X``, in units of the training samples' separation."""
    priors = assumed_priors(classifier, train.y)
    scale = _separation(log_evidence(classifier, train.X, priors))
    return log_evidence(classifier, X, priors) / scale


def needs_own_folds(splits: list[Split], subjects: Subjects) -> bool:
    """Tell whether these folds train on too few samples to calibrate, and five folds are possible.

    A model of half the study is much worse than the final one, and would make it too cautious.
    """
    share = np.mean([len(train) for train, _ in splits]) / len(subjects.of_sample)
    return bool(share < 0.7 and subjects.membership.sum(axis=0).min() >= DEFAULT_FOLDS)


def calibration_factor(
    classifier: Any,
    X: Any,
    held_out: list[np.ndarray | None],
    splits: list[Split],
    subjects: Subjects,
) -> float:
    """Find the factor on the evidence of the final classifier, which was fitted on ``X``.

    ``held_out`` has the :func:`held_out_evidence` of each split. If all are None, return 1.
    """
    pairs = zip(held_out, splits, strict=True)
    known = [(evidence, test) for evidence, (_, test) in pairs if evidence is not None]
    if not known:
        return 1.0
    codes = subjects.labels.codes
    evidence, rows = map(np.concatenate, zip(*known, strict=True))
    slope = fit_calibration(evidence, codes[rows], subjects.membership.sum(axis=0))
    with quiet_fits():
        scale = _separation(log_evidence(classifier, X, assumed_priors(classifier, codes)))
    # Never quite zero, which would lose the order of the samples.
    return max(slope, 1e-6) / scale
