"""Joining spectra to the rows of their sheet."""

from os import PathLike
from typing import Any

import pandas as pd

from skprot._core.messages import listing
from skprot.io._cells._bytes import FileOptions
from skprot.io._sheets import _sdrf
from skprot.io._sheets._join import Joined
from skprot.io._sheets._sheet import SampleSheet
from skprot.io._spectra._axis import describe_axis
from skprot.io._spectra._files import read_all
from skprot.io._spectra._naming import name_spectra, other_names
from skprot.io._spectra._read import FILE_LIMIT, as_table

_FILE_OPTIONS = ("decimal", "encoding", "max_bytes")


def join_spectra(
    source: Any,
    sheet: SampleSheet,
    target: int | None,
    sample_column: str | None,
    options: dict[str, Any],
    unwanted: frozenset[int] = frozenset(),
    scale: str | None = None,
) -> Joined:
    """Read the spectra that the sheet lists. Those that share a row are one subject's."""
    given = {name: one for name, one in options.items() if one is not None and one is not False}
    mz = given.pop("mz", None)
    if unusable := [name for name in given if name not in _FILE_OPTIONS]:
        raise ValueError(f"{listing(unusable)} cannot be used on spectra. Leave it out.")
    given.setdefault("max_bytes", FILE_LIMIT)
    spectra = read_all(source, FileOptions(**given), sheet.path)
    names = name_spectra(spectra)

    place = None if sample_column is None else sheet.column(sample_column)

    def matches(way: list[str]) -> int:
        hits = sheet.matches(way)
        return max(hits) if place is None else hits[place]

    keys = max([names, *other_names(spectra)], key=matches)
    distinct = list(dict.fromkeys(keys))
    where = source if isinstance(source, str | PathLike) else "the list of spectra"
    found, _ = sheet.match(distinct, where, sample_column, unwanted)
    rows = {distinct[position]: row for position, row in found.items()}
    # Chosen first, so that a blank with another range does not narrow the axis.
    kept = [position for position, key in enumerate(keys) if key in rows]
    X = as_table({names[position]: spectra[position] for position in kept}, mz)
    X.attrs["scale"] = scale or X.attrs["scale"]

    order = [rows[keys[position]] for position in kept]
    groups = None
    if _sdrf.is_sdrf(sheet):
        groups = _sdrf.subjects(sheet, _sdrf.declared(sheet, target).loc[list(rows.values())])
    if groups is not None:
        groups = groups.set_axis(list(rows.values())).loc[order]
    elif len(rows) < len(kept):
        groups = pd.Series([keys[position] for position in kept], name="subject")
    samples = sheet.frame(keep_as_text=target, without=unwanted).loc[order].set_axis(X.index)
    features = describe_axis(X)
    return Joined(X, features, samples, order, None if groups is None else groups.set_axis(X.index))
