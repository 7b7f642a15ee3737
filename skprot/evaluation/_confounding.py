"""Recognising the designs in which an accuracy does not mean what it seems to."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import LeaveOneGroupOut, LeavePGroupsOut

from skprot._core.categories import looks_like_codes
from skprot._core.messages import cure, listing
from skprot._core.resampling import Subjects
from skprot._core.titles import names_batches, names_subjects

_PERMUTATIONS = 499
# Cramér's V of an imbalance too slight to matter, and of one so gross that less evidence will do.
_SLIGHT, _GROSS = 0.1, 0.4


def predicts_class(subjects: Subjects, levels: np.ndarray) -> bool:
    """Tell whether the levels hold the classes more unevenly than a randomised design would."""
    observed, unit = _table(subjects, levels), subjects.of_sample
    if min(observed.shape) < 2:
        return False
    # In a tiny study not even this is significant, but it is as fatal.
    if (np.count_nonzero(observed, axis=1) == 1).all() and observed.shape[0] <= (
        unit.max() + 1
    ) / 3:
        return True
    statistic = _mean_square_contingency(observed)
    by_chance = np.prod(np.subtract(observed.shape, 1)) / (observed.sum() - 1)
    strength = np.sqrt(max(statistic - by_chance, 0) / (min(observed.shape) - 1))
    if strength < _SLIGHT:
        return False
    # Whole subjects are permuted: their runs are no independent draws, and plexes are too small
    # for the chi-squared distribution.
    allowed = (0.05 if strength >= _GROSS else 0.01) * (_PERMUTATIONS + 1) - 1
    free, rng = replace(subjects, batches=None), np.random.RandomState(0)
    for _ in range(_PERMUTATIONS):
        allowed -= _mean_square_contingency(_table(free.permuted(rng), levels)) >= statistic - 1e-12
        if allowed < 0:
            return False
    return True


def _table(subjects: Subjects, levels: np.ndarray) -> np.ndarray:
    """Count the subjects of each level (rows) in each class that has any."""
    shape = levels.max() + 1, len(subjects.labels.classes)
    n_cells = shape[0] * shape[1]
    cell = np.ravel_multi_index((levels, subjects.labels.codes), shape)
    units = np.unique(subjects.of_sample * n_cells + cell)
    table = np.bincount(units % n_cells, minlength=n_cells).reshape(shape)
    return table[:, table.any(axis=0)]


def _mean_square_contingency(table: np.ndarray) -> float:
    return float((table**2 / np.outer(table.sum(axis=1), table.sum(axis=0))).sum() - 1)


def confounding_covariates(
    subjects: Subjects, covariates: pd.DataFrame | None
) -> Iterator[tuple[str, np.ndarray]]:
    """Give the name and levels of each categorical covariate that predicts the class."""
    for name, column in covariates.infer_objects().items() if covariates is not None else []:
        levels, values = pd.factorize(column, use_na_sentinel=False)
        if subjects.batches is not None and np.array_equal(levels, subjects.batches.codes):
            continue
        is_numeric = pd.api.types.is_numeric_dtype(column) and len(values) > 2
        is_category = not is_numeric or looks_like_codes(column, subjects.of_sample)
        if is_category and predicts_class(subjects, levels):
            yield f"covariate {listing([name])}", levels


def warn_of_sites_as_subjects(subjects: Subjects, name: Any, cv: Any) -> None:
    """Warn if ``groups``, which came under this name, look like sites."""
    if subjects.groups is None or not _look_like_sites(subjects, name, cv):
        return
    names = pd.unique(subjects.groups)
    advice = cure("pass them as batches, with cv='batches' to leave out one at a time", "batch")
    warnings.warn(
        f"The {len(names)} groups ({listing(names, 3)}) look like sites or "
        f"batches, but are taken for subjects: a selector averages each one's samples of a class "
        f"as if they were replicates, and the intervals count {len(names)} subjects. If they are "
        f"no subjects, {advice}. If they are, call their column 'subject'.",
        UserWarning,
        stacklevel=3,
    )


def _look_like_sites(subjects: Subjects, name: Any, cv: Any) -> bool:
    sizes = np.bincount(subjects.of_sample)
    if names_subjects(name):
        return False
    if names_batches(name) and sizes.mean() >= 3:
        return True
    # A subject is seldom run this often, and hardly ever in several classes as well.
    leaves_out = isinstance(cv, LeaveOneGroupOut | LeavePGroupsOut)
    is_large = sizes >= (8 if leaves_out else max(10, len(sizes)))
    is_mixed = subjects.membership.sum(axis=1) > 1
    return bool((is_large & is_mixed).any() and sizes[is_large].sum() >= sizes.sum() / 2)
