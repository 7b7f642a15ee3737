"""Checking a study before its markers are believed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.blocks import row_slices
from skprot._core.categories import looks_continuous
from skprot._core.labels import (
    Labels,
    check_aligned,
    check_complete,
    encode_groups,
    encode_interaction,
    encode_outcome,
    is_survival,
)
from skprot._core.messages import each_of, listing, name_columns
from skprot._core.parameters import check_option
from skprot._core.survival import encode_survival
from skprot.evaluation._checks._associations import associate, describe_associations
from skprot.evaluation._checks._columns import read_columns
from skprot.evaluation._checks._samples import describe_samples, flag_samples
from skprot.stats import leading_components, observed_median, row_medians, zero_filled

_COMPONENTS = 5
# A larger table is worked on in single precision, which is ample once its levels are removed.
_MOST_DOUBLES = 2**22


@dataclass(frozen=True)
class StudyChecks:
    """What :func:`check_study` found.

    Attributes
    ----------
    associations : DataFrame
        By tested column of the sheet: ``kind`` ("category" or "number"); ``with_classes``,
        ``class_share`` and ``class_pvalue``; ``with_components``, the ``component`` (from 1) that
        it goes with most, ``component_share`` and ``component_pvalue``; ``variance_share``, of the
        whole table through the leading components; ``adjusted``; and ``finding``, a sentence or "".
        P-values are corrected for the number of tests.
    samples : DataFrame
        By flagged sample: ``flag`` ("swapped", "failed" or "duplicated") and ``reason``.
    serious : list of str
        The findings that call for action.
    colour_by : str or None
        The column that best explains the leading components, if any goes with them.
    """

    associations: pd.DataFrame
    samples: pd.DataFrame
    serious: list[str]
    colour_by: Any

    def without(self, names: Any) -> "StudyChecks":
        """Give the same checks without the flags of these samples, whose trouble is known."""
        samples = self.samples.drop(names, errors="ignore")
        on_columns = self.serious[len(describe_samples(self.samples)) :]
        return replace(self, samples=samples, serious=describe_samples(samples) + on_columns)


def check_study(
    X: Any,
    y: Any,
    sheet: Any,
    groups: Any = None,
    adjusted: Iterable[Any] = (),
    *,
    interaction: Any = None,
    outcome: str = "auto",
    bridged: Iterable[Any] = (),
) -> StudyChecks:
    """Look for confounders in the sheet, and for swapped, failed and duplicated samples.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Log intensities, not yet normalised.
    y : array-like of shape (n_samples,) or None
        Classes; or a quantity or a survival outcome, which then stands for them in
        ``associations``. Swaps are not looked for without classes or levels.
    sheet : DataFrame of shape (n_samples, n_columns) or None
        What else is known of the samples, in the order of ``X``. Cells may be empty.
    groups : array-like of shape (n_samples,), optional
        The subject of each sample.
    adjusted : list of str, default=()
        The sheet's columns that the analysis already adjusts for. They also cover any column that
        is constant within each of their levels, such as the site of each plate.
    interaction : array-like of shape (n_samples,), optional
        The factor of an interaction. It is not treated as a confounder. In the search for swaps,
        each class at each of its levels is a group of its own.
    outcome : {"auto", "classes", "continuous", "survival"}, default="auto"
        What ``y`` is. By default, numbers are continuous if they are fractional or many.
    bridged : list of str, default=()
        The sheet's columns of batches, if ``X`` holds ratios to each batch's references.

    Returns
    -------
    StudyChecks

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(20, 0.3, size=(12, 300))
    >>> X[6:, :30] += 2
    >>> check_study(X, list("baaaaabbbbba"), None).samples.flag.to_dict()
    {0: 'swapped', 11: 'swapped'}
    """
    values = np.asarray(X)
    values = values if values.dtype == np.float32 else np.asarray(X, dtype=float)
    if values.ndim != 2 or not values.size:
        raise ValueError(f"X must be samples × features; got the shape {values.shape}.")
    if len(infinite := np.flatnonzero(np.isinf(values).any(axis=0))):
        column = each_of("column", name_columns(X, infinite), len(infinite))
        raise ValueError(f"{column} holds infinity. Take logs with LogTransformer.")
    names = X.index if hasattr(X, "iloc") else pd.RangeIndex(len(values))
    if sheet is None:
        sheet = pd.DataFrame(index=names)
    else:
        check_aligned(X, sheet, "sheet")
        sheet = pd.DataFrame(sheet)
    adjusted, bridged = (
        [one] if isinstance(one, str) else list(one) for one in (adjusted, bridged)
    )
    if unknown := [name for name in [*adjusted, *bridged] if name not in sheet.columns]:
        raise ValueError(
            f"The sheet has no column {listing(unknown)}. It has {listing(sheet.columns)}."
        )
    check_option("outcome", outcome, ("auto", "classes", "continuous", "survival"))
    survival = None
    if outcome == "survival" or is_survival(y):
        survival = encode_survival("check_study", X, y)
        if outcome not in ("auto", "survival"):
            raise ValueError(f"y has a time and an event, so leave out outcome={outcome!r}.")
    labels = _labels(X, y if survival is None else None, outcome)
    target = labels if survival is None else survival
    cells = labels
    if interaction is not None:
        levels = encode_interaction(X, interaction)
        cells = _cross(labels, levels)
        sheet = sheet.loc[:, [not _is_same(column, levels) for _, column in sheet.items()]]
    subjects = np.arange(len(values)) if groups is None else encode_groups(X, groups)
    columns = read_columns(
        sheet, survival or labels.values, cells.codes, subjects, adjusted, bridged
    )

    counts = np.isfinite(values).sum(axis=0)
    is_common = counts >= max(np.median(counts), 1)
    centred = _normalise(values, is_common)
    del values
    samples = flag_samples(
        centred, is_common, names, cells.classes.tolist(), cells.codes, subjects, columns
    )

    # A failed run would take a component for itself.
    sound = ~names.isin(samples.index[samples.flag == "failed"])
    scores, shares = np.zeros((len(names), 0)), np.zeros(0)
    if sound.sum() > 2 and is_common.any():
        filled = _fill_in_place(centred, sound, is_common)
        found, shares = leading_components(filled, min(_COMPONENTS, sound.sum() // 3))
        scores = np.full((len(names), len(shares)), np.nan)
        scores[sound] = found
    table = associate(columns, target, subjects, scores, shares)
    findings, serious = describe_associations(table, columns, target)
    explaining = table.variance_share[table.with_components]
    return StudyChecks(
        table.assign(finding=findings),
        samples,
        describe_samples(samples) + serious,
        explaining.idxmax() if len(explaining) else None,
    )


def _labels(X: Any, y: Any, outcome: str) -> Labels:
    """Give the classes, or the values of an outcome. A study without classes is a single one."""
    if y is not None:
        check_aligned(X, y, "y")
        check_complete(X, y, "y")
        target = pd.Series(np.asarray(y).ravel()).infer_objects()
        if outcome == "auto":
            outcome = "continuous" if looks_continuous(target) else "classes"
        if target.nunique() > 1:
            return encode_outcome("check_study", X, y, outcome, 1)
    return Labels(np.array(["all"]), np.zeros(len(X), dtype=int))


def _cross(labels: Labels, levels: Labels) -> Labels:
    """Give each class at each level."""
    if len(labels.classes) == 1:
        return levels
    pairs, codes = np.unique([levels.codes, labels.codes], axis=1, return_inverse=True)
    names = [f"{levels.classes[level]}, {labels.classes[code]}" for level, code in pairs.T]
    return Labels(np.array(names), codes.ravel())


def _is_same(column: pd.Series, levels: Labels) -> bool:
    return np.array_equal(pd.factorize(column)[0], pd.factorize(levels.codes)[0])


def _normalise(values: np.ndarray, is_common: np.ndarray) -> np.ndarray:
    """Remove each feature's level and each sample's loading."""
    centred = np.empty(values.shape, np.float32 if values.size > _MOST_DOUBLES else float)
    levels = observed_median(values, axis=0)
    np.subtract(values, levels, out=centred)
    centred -= row_medians(values, is_common, levels).astype(centred.dtype)[:, None]
    centred -= observed_median(centred, axis=0)
    return centred


def _fill_in_place(centred: np.ndarray, is_row: np.ndarray, is_column: np.ndarray) -> np.ndarray:
    """Give a part of the table, complete and with means of zero, in the table's own memory."""
    rows, width = np.flatnonzero(is_row), int(is_column.sum())
    filled = centred.reshape(-1)[: len(rows) * width].reshape(len(rows), width)
    # Rows only move towards the start, so none is overwritten before it is read.
    for block in row_slices(filled.shape):
        filled[block] = zero_filled(centred[rows[block]].compress(is_column, axis=1))
    filled -= filled.mean(axis=0, dtype=float).astype(filled.dtype)
    return filled
