"""Reading any classifier's output as the evidence for each class, apart from its priors."""

from typing import Any

import numpy as np

from skprot._core.classifier import Classifier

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


def spread(evidence: np.ndarray) -> float:
    """Measure how far a model sets its own training samples apart.

    The fewer they are the further it does, so models are comparable only in these units.
    """
    return float((evidence - evidence.mean(axis=1, keepdims=True)).std(axis=0).mean()) or 1.0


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
