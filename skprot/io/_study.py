"""A protein table joined to its sample sheet."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import listing
from skprot.io._bytes import SIZE_LIMIT
from skprot.io._export import Export
from skprot.io._intensities import read_proteins
from skprot.io._rows import FileOptions
from skprot.io._sheet import SampleSheet
from skprot.io._table import key


@dataclass(eq=False, repr=False)
class Study:
    """Everything that an analysis starts from, in one order.

    Attributes
    ----------
    X : DataFrame of shape (n_samples, n_proteins)
        As from :func:`read_intensities`.
    y : Series
        The classes, as text.
    samples : DataFrame
        The sheet's columns, by sample.
    features : DataFrame
        By protein: ``gene``, ``description``, ``decoy`` and ``contaminant``.
    """

    X: pd.DataFrame
    y: pd.Series
    samples: pd.DataFrame
    features: pd.DataFrame

    def __repr__(self) -> str:
        classes = self.y.value_counts().sort_index().to_dict()
        return f"Study({len(self.X)} samples, {self.X.shape[1]} proteins, classes {classes})"


def read_study(
    table: Any,
    samples: Any,
    target: str | None = None,
    *,
    sample_column: str | None = None,
    **options: Any,
) -> Study:
    """Read a protein table and a sample sheet, and join them by sample name.

    A name matches in spite of a path, an extension, letter case or R's mangling, if only one does.
    A sample that the table lacks is an error. One that the sheet lacks is left out, with a warning.

    Parameters
    ----------
    table : str or Path
        Anything that :func:`read_intensities` reads.
    samples : str or Path
        A sheet with a row for each sample, or SDRF.
    target : str, optional
        The column of classes. For SDRF, what stands in the brackets is enough. By default the one
        factor value, or ``group``, ``condition`` or ``class``.
    sample_column : str, optional
        By default, the column that matches most of the table's samples.
    **options
        For :func:`read_intensities`. ``encoding`` and ``max_bytes`` apply to the sheet too.

    Returns
    -------
    Study
    """
    sheet = _open_sheet(samples, target, options)
    place = sheet.column(target)
    X, features, described, order, names = _join(table, sheet, place, sample_column, options)
    y = pd.Series(
        sheet.labels(place, names)[order].tolist(), X.index, name=sheet.table.header[place]
    )
    return Study(X, y, described, features)


def read_new_samples(
    table: Any,
    samples: Any,
    columns: dict[str, str | None],
    usual: dict[str, str | None],
    *,
    sample_column: str | None = None,
    **options: Any,
) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """Read a table, and as text some columns of a sheet that need not have classes.

    ``columns`` names them by role, of which ``"target"`` is the classes. A role without a name
    takes its ``usual`` one if the sheet has that, and is otherwise left out. Blanks become None.
    """
    sheet = _open_sheet(samples, columns["target"] or usual.get("target"), options)
    places = {}
    for role, name in columns.items():
        if name is not None:
            places[role] = sheet.column(name)
        elif usual.get(role):
            with suppress(ValueError):
                places[role] = sheet.column(usual[role])
    if "target" not in places:
        with suppress(ValueError):
            places["target"] = sheet.column(None)
    X, _, _, order, _ = _join(table, sheet, places.get("target"), sample_column, options)
    return X, {
        role: pd.Series(sheet.entries(place)[order], X.index, object, sheet.table.header[place])
        for role, place in places.items()
    }


def _open_sheet(path: Any, target: str | None, options: dict[str, Any]) -> SampleSheet:
    limit = options.get("max_bytes", SIZE_LIMIT)
    return SampleSheet(path, FileOptions(options.get("encoding"), max_bytes=limit), target)


def _join(
    table: Any,
    sheet: SampleSheet,
    target: int | None,
    sample_column: str | None,
    options: dict[str, Any],
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, list[int], list[str]]:
    """Give X, its features and its samples' rows; then those rows' places, and all rows' names."""
    described = sheet.frame(keep_as_text=target)
    title = None if target is None else sheet.table.header[target]
    order: list[int] = []
    names: list[str] = []

    def narrow(export: Export) -> None:
        rows, typed = sheet.match(export.samples, table, sample_column)
        order.extend(rows.values())
        names.extend(typed)
        export.samples, export.values = [typed[row] for row in order], export.values[:, list(rows)]
        _drop_annotations(export, described.iloc[order], title, table)

    X, features = read_proteins(table, set(sheet.text.ravel()), narrow=narrow, **options)
    return X, features, described.iloc[order].set_axis(X.index), order, names


def _drop_annotations(
    export: Export, described: pd.DataFrame, target: str | None, table: Any
) -> None:
    """Drop the sheet's columns from a matrix: classes coded 0 and 1 would pass for a marker."""
    ids = export.about["id"]
    numbers = {
        key(name): column.to_numpy(float)
        for name, column in described.select_dtypes("number").items()
    }
    is_repeat = np.array(
        [
            key(name) in numbers and np.allclose(row, numbers[key(name)], equal_nan=True)
            for name, row in zip(ids, export.values, strict=True)
        ]
    )
    is_target = np.array([target is not None and key(name) == key(target) for name in ids])
    if (is_repeat | is_target).all():
        # The table is its own sheet, so only the target is known not to be a protein.
        is_repeat[:] = False
        export.notes.append(
            "The table is its own sheet, so every other numeric column is a protein."
        )
    if (dropped := is_repeat | is_target).any():
        warnings.warn(
            f"Left out the column {listing(ids[dropped])} of {table}, which describes the samples.",
            UserWarning,
            stacklevel=6,
        )
        export.keep(~dropped)
