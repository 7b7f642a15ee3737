"""A protein table joined to its sample sheet."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from skprot.io._bytes import SIZE_LIMIT
from skprot.io._intensities import read_proteins
from skprot.io._rows import FileOptions
from skprot.io._sheet import SampleSheet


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
    sheet = SampleSheet(
        samples,
        FileOptions(options.get("encoding"), max_bytes=options.get("max_bytes", SIZE_LIMIT)),
        target,
    )
    place = sheet.column(target)
    X, features = read_proteins(table, set(sheet.text.ravel()), **options)
    rows, names = sheet.match(X.index.tolist(), table, sample_column)
    index, order = pd.Index(names, name="sample"), list(rows.values())
    y = pd.Series(sheet.labels(place, names).tolist(), index, name=sheet.table.header[place])
    described = sheet.frame(keep_as_text=place).set_axis(index)
    X = X.iloc[list(rows)].set_axis(index[order])
    return Study(X, y.iloc[order], described.iloc[order], features)
