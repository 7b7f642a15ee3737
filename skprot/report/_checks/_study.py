"""Checking a study before its markers are believed."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.labels import check_aligned, check_complete, encode_groups, encode_labels
from skprot._core.messages import listing, name_columns
from skprot.report._checks._associations import associate, describe_associations
from skprot.report._checks._columns import read_columns
from skprot.report._checks._samples import describe_samples, flag_samples
from skprot.stats import leading_components, observed_median

_COMPONENTS = 5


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


def check_study(
    X: Any, y: Any, sheet: Any, groups: Any = None, adjusted: Iterable[Any] = ()
) -> StudyChecks:
    """Look for confounders in the sheet, and for swapped, failed and duplicated samples.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Log intensities, not yet normalised.
    y : array-like of shape (n_samples,) or None
        Classes. With None, or numbers that are continuous, what needs classes is skipped.
    sheet : DataFrame of shape (n_samples, n_columns) or None
        What else is known of the samples, in the order of ``X``. Cells may be empty.
    groups : array-like of shape (n_samples,), optional
        The subject of each sample.
    adjusted : list of str, default=()
        The sheet's columns that the analysis already adjusts for.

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
    values = np.asarray(X, dtype=float)
    if values.ndim != 2 or not values.size:
        raise ValueError(f"X must be samples × features; got the shape {values.shape}.")
    if len(infinite := np.flatnonzero(np.isinf(values).any(axis=0))):
        raise ValueError(
            f"Column {name_columns(X, infinite)} holds infinity. Take logs with LogTransformer."
        )
    names = X.index if hasattr(X, "iloc") else pd.RangeIndex(len(values))
    if sheet is None:
        sheet = pd.DataFrame(index=names)
    else:
        check_aligned(X, sheet, "sheet")
        sheet = pd.DataFrame(sheet)
    adjusted = [adjusted] if isinstance(adjusted, str) else list(adjusted)
    if unknown := [name for name in adjusted if name not in sheet.columns]:
        raise ValueError(
            f"The sheet has no column {listing(unknown)}. It has {listing(sheet.columns)}."
        )
    classes, codes = _classes(X, y)
    subjects = np.arange(len(values)) if groups is None else encode_groups(X, groups)
    columns = read_columns(sheet, y, codes, subjects, adjusted)

    counts = np.isfinite(values).sum(axis=0)
    is_common = counts >= max(np.median(counts), 1)
    centred = _normalise(values, is_common)
    samples = flag_samples(centred, is_common, names, classes, codes, subjects, columns)

    # A failed run would take a component for itself.
    sound = ~names.isin(samples.index[samples.flag == "failed"])
    scores, shares = np.zeros((len(values), 0)), np.zeros(0)
    if sound.sum() > 2 and is_common.any():
        filled = np.nan_to_num(centred[np.ix_(sound, is_common)])
        found, shares = leading_components(
            filled - filled.mean(axis=0), min(_COMPONENTS, sound.sum() // 3)
        )
        scores = np.full((len(values), len(shares)), np.nan)
        scores[sound] = found
    table = associate(columns, codes, subjects, scores, shares)
    findings, serious = describe_associations(table, columns, codes)
    explaining = table.variance_share[table.with_components]
    return StudyChecks(
        table.assign(finding=findings),
        samples,
        describe_samples(samples) + serious,
        explaining.idxmax() if len(explaining) else None,
    )


def _classes(X: Any, y: Any) -> tuple[list[Any], np.ndarray]:
    """Give the classes and their codes. A study without any is a single class."""
    if y is not None:
        check_aligned(X, y, "y")
        check_complete(X, y, "y")
        target = pd.Series(np.asarray(y).ravel()).infer_objects()
        is_continuous = target.dtype.kind in "fiu" and (
            (target % 1 != 0).any() or target.nunique() > min(len(target) / 2, 20)
        )
        if target.nunique() > 1 and not is_continuous:
            labels = encode_labels("check_study", X, y)
            return labels.classes.tolist(), labels.codes
    return [None], np.zeros(len(X), dtype=int)


def _normalise(values: np.ndarray, is_common: np.ndarray) -> np.ndarray:
    """Remove each feature's level and each sample's loading."""
    centred = values - observed_median(values, axis=0)
    if is_common.any():
        centred -= np.nan_to_num(observed_median(centred[:, is_common], axis=1))[:, None]
    return centred - observed_median(centred, axis=0)
