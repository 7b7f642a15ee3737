"""What a quantity and a time to an event have in common: validation, folds and permutations."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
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


def one_class(n_samples: int) -> Labels:
    """Give the labels of a study without classes, for what needs labels."""
    return Labels(np.array([0]), np.zeros(n_samples, dtype=int))


def require_subjects(
    owner: str, X: Any, n_samples: int, groups: Any, fewest: int, why: str
) -> Subjects:
    """Find each sample's subject, and refuse too small a study."""
    subjects = Subjects.of(X, one_class(n_samples), groups)
    if (n_subjects := subjects.of_sample.max() + 1) < fewest:
        raise ValueError(
            f"{owner} needs at least {fewest} subjects, {why}, but X has {n_samples} sample(s) of "
            f"{n_subjects}."
        )
    return subjects


def subject_shares(groups: Any, n_samples: int) -> np.ndarray:
    """Give each row's share of its subject."""
    if groups is None:
        return np.ones(n_samples)
    subjects = pd.factorize(np.asarray(groups, dtype=object))[0]
    return 1 / np.bincount(subjects)[subjects]


def stratified_subjects(X: Any, outcome: Outcome, groups: Any, batches: Any = None) -> Subjects:
    """Sort the subjects into strata, which then stand for classes when folds are drawn.

    The strata are those with the event and those without, or the low half and the high. Where one
    would be too small to reach every fold, there is only one.
    """
    values = outcome.event if isinstance(outcome, Survival) else outcome
    subjects = Subjects.of(X, one_class(len(values)), groups, batches)
    means = np.bincount(subjects.of_sample, values) / np.bincount(subjects.of_sample)
    is_high = means > 0 if isinstance(outcome, Survival) else rankdata(means) > len(means) / 2
    if min(is_high.sum(), (~is_high).sum()) < _FEWEST_IN_A_STRATUM:
        return subjects
    return Subjects.of(
        X, Labels(np.arange(2), is_high[subjects.of_sample].astype(int)), groups, batches
    )


def permuted_rows(
    outcome: Outcome, subjects: Subjects, rng: np.random.RandomState
) -> tuple[np.ndarray, np.ndarray]:
    """Give the row whose outcome each sample takes, and for each subject the one that it is from.

    Only subjects that were run in the same batches swap. One whose outcome varies between its runs
    swaps with another such subject of as many runs, and the runs of a batch are then shuffled.
    """
    subject = subjects.of_sample
    batch = np.zeros_like(subject) if subjects.batches is None else subjects.batches.codes
    order = np.lexsort((rng.permutation(len(subject)), batch, subject))
    ends = np.cumsum(np.bincount(subject))[:-1]
    shuffled, runs = np.split(order, ends), np.split(np.lexsort((batch, subject)), ends)
    values = as_target(outcome)
    alike = defaultdict(list)
    for one, own in enumerate(runs):
        varies = bool((values[own] != values[own[0]]).any())
        alike[varies, tuple(batch[own] if varies else np.unique(batch[own]))].append(one)
    rows, donors = np.empty_like(subject), np.arange(len(runs))
    for members in alike.values():
        donors[members] = rng.permutation(members)
    for own, donor in zip(runs, donors, strict=True):
        rows[own] = np.resize(shuffled[donor], len(own))
    return rows, donors
