"""Validation of what is known about each sample: its class, subject and covariates."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.validation import column_or_1d

from skprot._core.categories import FEW_VALUES, is_fractional, looks_like_codes
from skprot._core.cutting import from_polars
from skprot._core.messages import listing, name_samples, warn
from skprot.exceptions import StudyWarning


class Labels(NamedTuple):
    """Sorted classes, and each sample's position among them.

    A continuous outcome has one class of all samples, and its ``values``.
    """

    classes: np.ndarray
    codes: np.ndarray
    values: np.ndarray | None = None

    def take(self, rows: np.ndarray) -> "Labels":
        values = None if self.values is None else self.values[rows]
        return Labels(self.classes, self.codes[rows], values)

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.codes, minlength=len(self.classes))

    def describe(self) -> str:
        pairs = zip(self.classes.tolist(), self.counts, strict=True)
        return ", ".join(f"{label!r}: {count}" for label, count in pairs)

    def position(self, label: Any, parameter: str = "reference") -> int:
        """Find the class that a parameter names; by default it is the first."""
        if label is None:
            return 0
        if label not in self.classes.tolist():
            raise ValueError(
                f"{parameter}={label!r} is not a class. Choose from {listing(self.classes, 20)}."
            )
        return self.classes.tolist().index(label)


def check_aligned(X: Any, values: Any, name: str) -> None:
    """Require one entry per sample, and refuse pandas objects whose order contradicts X's."""
    n_samples = X.shape[0] if hasattr(X, "shape") else len(np.asarray(X))
    n_entries = len(values if hasattr(values, "shape") else np.asarray(values))
    if n_entries != n_samples:
        raise ValueError(
            f"Found input variables with inconsistent numbers of samples: X has {n_samples} rows "
            f"and {name} has {n_entries}. X must have samples in rows and features in columns."
        )
    if not (hasattr(X, "iloc") and hasattr(values, "iloc")) or X.index.equals(values.index):
        return
    ours, theirs = X.index.to_flat_index(), values.index.to_flat_index()
    shared = ours.isin(theirs)
    # A fold of two differently ordered tables shares only some names. Row numbers that overlap
    # in part mean nothing, though: one of the two was merely numbered afresh.
    if pd.api.types.is_integer_dtype(ours) and not (shared.all() and theirs.isin(ours).all()):
        return
    moved = np.flatnonzero(shared & (ours.to_numpy(object) != theirs.to_numpy(object)))
    if moved.size:
        raise ValueError(
            f"X and {name} have the same index labels in another order (sample "
            f"{name_samples(X, moved)}), so matching by position would mislabel samples. "
            f"Pass {name}.loc[X.index]."
        )


def check_complete(X: Any, values: Any, name: str) -> None:
    """Require an entry, and not an empty string, for every sample."""
    cells = np.asarray(values, dtype=object).ravel()
    blank = [isinstance(cell, str) and not cell.strip() for cell in cells]
    missing = np.flatnonzero(pd.isna(cells) | np.array(blank, dtype=bool))
    if missing.size:
        named = X if hasattr(X, "iloc") else values
        raise ValueError(
            f"{name} is missing (NaN or empty) for sample {name_samples(named, missing)}. "
            "Fill it in, or drop the sample."
        )


def is_survival(y: Any) -> bool:
    """Tell a structured array, or a table of several columns with ``time`` or ``event``."""
    if getattr(getattr(y, "dtype", None), "names", None):
        return True
    columns = [str(name).lower() for name in getattr(y, "columns", ())]
    return len(columns) > 1 and bool({"time", "event"} & set(columns))


def refuse_survival(owner: str, y: Any) -> None:
    """Refuse records of an event and its time, each of which would become a class."""
    if is_survival(y):
        fields = getattr(getattr(y, "dtype", None), "names", None) or y.columns
        raise ValueError(
            f"{owner} cannot use a survival outcome, and y has the fields "
            f"{listing(fields, 3)}. Use CoxSelector for markers, and ProfileSurvival "
            "or SurvivalPanelCV to predict."
        )


def _checked_target(owner: str, X: Any, y: Any) -> np.ndarray:
    if y is None:
        raise ValueError(f"{owner} requires y to be passed, but the target y is None.")
    refuse_survival(owner, y)
    # As objects, because NumPy would spell a NaN in a list of strings as the class "nan".
    flat = column_or_1d(np.asarray(y, dtype=object), warn=True)
    check_aligned(X, y, "y")
    check_complete(X, y, "The label y")
    if len({isinstance(label, str) for label in flat}) > 1:
        raise ValueError("y mixes text and numbers. Pass y.astype(str).")
    values = np.asarray(y).ravel()
    if values.dtype == object and not isinstance(values[0], str):
        values = np.array(values.tolist())
    return values


def encode_labels(owner: str, X: Any, y: Any, min_class_size: int = 1) -> Labels:
    """Validate class labels against the ``X`` that the user passed."""
    values = _checked_target(owner, X, y)
    if is_fractional(values):
        raise ValueError(
            f"Unknown label type: continuous. {owner} needs classes, but y holds "
            f"{listing(values, 3)}. Bin the values, or pass them as text."
        )
    labels = Labels(*np.unique(values, return_inverse=True))
    check_class_sizes(owner, labels, min_class_size)
    return labels


def encode_outcome(owner: str, X: Any, y: Any, kind: str, min_class_size: int) -> Labels:
    """Validate ``y`` as classes or as continuous. ``"auto"`` takes fractions for continuous."""
    values = _checked_target(owner, X, y)
    is_numeric = values.dtype.kind in "fiu" and str(getattr(y, "dtype", "")) != "category"
    if kind in ("continuous", "ranks") or (kind == "auto" and is_numeric and is_fractional(values)):
        return Labels(np.array(["all"]), np.zeros(len(values), dtype=int), _as_numbers(X, values))
    labels = Labels(*np.unique(values, return_inverse=True))
    advice = (
        f"y has {len(labels.classes)} different whole numbers, and each is taken for a class. If "
        'it is a quantity, such as age, test its slope with outcome="continuous"; if not, say '
        'outcome="classes".'
    )
    in_doubt = kind == "auto" and is_numeric and len(labels.classes) > FEW_VALUES
    if in_doubt and labels.counts.min() < min_class_size:
        raise ValueError(f"{owner} needs at least {min_class_size} samples in a class. {advice}")
    check_class_sizes(owner, labels, min_class_size)
    if in_doubt:
        warn(advice, StudyWarning)
    return labels


def _as_numbers(X: Any, values: np.ndarray) -> np.ndarray:
    numbers = pd.to_numeric(pd.Series(values), errors="coerce").to_numpy(float)
    if (bad := np.flatnonzero(~np.isfinite(numbers))).size:
        raise ValueError(
            f"A continuous outcome must be finite numbers, but y is {listing(values[bad], 1)} for "
            f"sample {name_samples(X, bad[:1])}. Correct it."
        )
    if not np.ptp(numbers):
        raise ValueError(f"y is {numbers[0]:g} for every sample, so it has no slope to test.")
    return numbers


def encode_interaction(X: Any, interaction: Any) -> Labels:
    """Validate the factor at whose levels an effect may differ. Categories keep their order."""
    column = np.asarray(interaction, dtype=object)
    if column.shape[1:] not in ((), (1,)) or not column.ndim:
        raise ValueError("interaction must be one factor, with a level for each sample.")
    check_aligned(X, interaction, "interaction")
    check_complete(X, interaction, "interaction")
    is_ordered = isinstance(getattr(interaction, "dtype", None), pd.CategoricalDtype)
    factor = pd.Categorical(interaction if is_ordered else column.ravel().tolist())
    factor = factor.remove_unused_categories()
    levels = Labels(np.array(factor.categories.tolist()), factor.codes.astype(int))
    if len(levels.classes) < 2 or levels.counts.min() < 2:
        raise ValueError(
            "interaction needs two levels or more, each with several samples, but it has "
            f"{listing(levels.classes)}, with {listing(levels.counts)}. Bin a quantity first."
        )
    return levels


def check_class_sizes(owner: str, labels: Labels, minimum: int, unit: str = "samples") -> None:
    """Require two classes or more, each of at least ``minimum`` units."""
    if len(labels.classes) < 2:
        raise ValueError(
            f"{owner} needs at least two classes, but y has 1 class ({labels.describe()})."
        )
    if labels.counts.min() < minimum:
        raise ValueError(
            f"{owner} needs at least {minimum} {unit} in every class, but the counts are "
            f"{labels.describe()}. Drop or merge the small classes."
        )


def encode_groups(X: Any, groups: Any, name: str = "groups", member: str = "subject") -> np.ndarray:
    """Number the subjects, or the blocks, from zero in order of appearance."""
    if np.ndim(groups) != 1:
        raise ValueError(f"{name} must name one {member} per sample, as a one-dimensional array.")
    check_aligned(X, groups, name)
    check_complete(X, groups, name)
    return pd.factorize(np.asarray(groups, dtype=object))[0]


def encode_covariates(X: Any, covariates: Any) -> np.ndarray:
    """Return numbers as they are, and text or categories as indicator columns."""
    check_aligned(X, covariates, "covariates")
    frame = pd.DataFrame(from_polars(covariates)).infer_objects()
    columns = [np.empty((len(frame), 0))]
    for name, column in frame.items():
        check_complete(X, column, f"Covariate {name!r}")
        if pd.api.types.is_numeric_dtype(column):
            numbers = column.to_numpy(float)
            if np.isinf(numbers).any():
                sample = name_samples(X, np.flatnonzero(np.isinf(numbers)))
                raise ValueError(f"Covariate {name!r} is infinite for sample {sample}. Correct it.")
            if pd.api.types.is_integer_dtype(column) and looks_like_codes(column):
                warn(
                    f"Covariate {name!r} is a few repeated whole numbers "
                    f"({listing(np.unique(column))}), and is fitted as a straight line. If they "
                    "name batches or plexes, pass them as text; if they are a quantity, as floats.",
                    StudyWarning,
                )
            columns.append(numbers[:, None])
        else:
            codes, levels = pd.factorize(column)
            columns.append(np.eye(len(levels))[codes, 1:])
    return np.hstack(columns)
