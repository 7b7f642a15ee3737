"""Columns that a new table lacks, which is not the same as proteins that were not detected.

Such a cell is a NaN with a pattern in its spare bits, as R's NA is. So it travels down a pipeline
in plain arrays, through slicing and arithmetic, and no step has to remember anything.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from skprot._core.messages import listing, silencing, warn
from skprot.exceptions import AbsentFeatureWarning, EmptySampleWarning

# The pattern lies in the bits that single and double precision share.
ABSENT = np.array(0x7FC5A5A5, dtype=np.uint32).view(np.float32)[()]
_DRAWS_PER_CLASS = 10


def is_absent(values: np.ndarray) -> np.ndarray:
    """Mark the cells of a float array that stand for a column that the table lacks."""
    bits = f"u{values.dtype.itemsize}"
    return np.abs(values).view(bits) == np.array(ABSENT, values.dtype).view(bits)


def absent_columns(values: Any) -> np.ndarray:
    """Mark the columns that the table lacks. Its first and last samples tell, at little cost."""
    if sparse.issparse(values):
        return np.zeros(values.shape[1], dtype=bool)
    return is_absent(values[0]) | is_absent(values[-1])


def keep_absent(values: Any, output: Any) -> Any:
    """Copy the marks into ``output``, for a step that writes its own NaN."""
    if absent_columns(values).any():
        output[is_absent(values)] = ABSENT
    return output


def name_absent(estimator: Any, columns: np.ndarray) -> str:
    """Say which of an estimator's input columns the table lacks."""
    names = listing(estimator._input_names()[columns], limit=20)
    if not hasattr(estimator, "feature_names_in_"):
        names += " (a Pipeline passes on their names after set_output(transform='pandas'))"
    return f"{type(estimator).__name__} needs {names}, which the table lacks"


def warn_of_absent(estimator: Any, columns: np.ndarray, consequence: str) -> None:
    message = f"{name_absent(estimator, columns)}. {consequence}"
    warn(message, AbsentFeatureWarning)


def evidence_without_absent(
    weigh: Callable[[np.ndarray], np.ndarray], values: np.ndarray, typical: dict[str, np.ndarray]
) -> np.ndarray:
    """Give each class's log evidence from the columns that the table has, for any classifier.

    Absent cells get one constant. What that adds for each class is found by scoring typical
    samples the same way, and taken off, so that the boundaries lie midway between the classes.
    ``typical`` has each class's ``mean`` of every column and the share that it ``missed``, and
    which columns are ``binary``.
    """
    means, n_classes = typical["mean"], len(typical["mean"])
    levels = (np.arange(_DRAWS_PER_CLASS)[:, None] + 0.5) / _DRAWS_PER_CLASS
    draws = np.where(typical["binary"], means[:, None] > levels[::-1], means[:, None])
    draws = np.where(typical["missed"][:, None] > levels, np.nan, draws)
    rows = np.vstack([*draws, values])
    middle = (np.fmin.reduce(means) + np.fmax.reduce(means)) / 2
    np.copyto(rows, middle, where=absent_columns(values))
    with silencing(EmptySampleWarning):
        evidence = weigh(rows)
    # A class without a vote has no finite evidence, which could not be averaged.
    floor = evidence.max(axis=1, keepdims=True) + np.log(1e-3)
    evidence = np.where(np.isneginf(evidence), floor, evidence)
    of_draws, of_samples = np.split(evidence, [n_classes * _DRAWS_PER_CLASS])
    by_class = of_draws.reshape(n_classes, _DRAWS_PER_CLASS, n_classes).mean(axis=1)
    leads = by_class.diagonal()[:, None] - by_class
    return of_samples - (leads - leads.T).mean(axis=1) / 2
