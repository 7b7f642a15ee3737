"""What a quantity and a time to an event have in common: validation, and even folds."""

from typing import Any

import numpy as np
from scipy.stats import rankdata

from skprot._core.labels import Labels, encode_outcome
from skprot._core.resampling import Subjects
from skprot._core.survival import Survival

Outcome = np.ndarray | Survival
# As many as the default folds, so that each fold gets one subject of each.
_FEWEST_IN_A_STRATUM = 5


def encode_quantity(owner: str, X: Any, y: Any) -> np.ndarray:
    """Validate a continuous ``y`` against the ``X`` that the user passed."""
    values = encode_outcome(owner, X, y, "continuous", 1).values
    assert values is not None
    return values


def as_target(outcome: Outcome) -> np.ndarray:
    """Give the ``y`` to hand to another estimator."""
    return outcome.as_array() if isinstance(outcome, Survival) else outcome


def stratified_subjects(X: Any, outcome: Outcome, groups: Any, batches: Any = None) -> Subjects:
    """Sort the subjects into strata, which then stand for classes when folds are drawn.

    The strata are those with the event and those without, or the low half and the high. Where one
    would be too small to reach every fold, there is only one.
    """
    values = outcome.event if isinstance(outcome, Survival) else outcome
    alike = Labels(np.array([0]), np.zeros(len(values), dtype=int))
    subjects = Subjects.of(X, alike, groups, batches)
    means = np.bincount(subjects.of_sample, values) / np.bincount(subjects.of_sample)
    is_high = means > 0 if isinstance(outcome, Survival) else rankdata(means) > len(means) / 2
    if min(is_high.sum(), (~is_high).sum()) < _FEWEST_IN_A_STRATUM:
        return subjects
    return Subjects.of(
        X, Labels(np.arange(2), is_high[subjects.of_sample].astype(int)), groups, batches
    )
