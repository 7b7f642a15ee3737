"""Finding the rows of an SDRF that each column of a protein table stands for."""

import re
from collections import defaultdict
from typing import Any

import pandas as pd

from skprot._core.messages import option
from skprot.io._names import loose, run_name
from skprot.io._sheets._sdrf import source_column, term_name
from skprot.io._sheets._sheet import SampleSheet
from skprot.io._tables._export import Export

RowsByColumn = dict[int, list[int]]

_NAMES = ("comment[data file]", "assay name", "source name")
_CHANNEL = re.compile(
    r"(?:(?:tmt(?:pro)?|itraq)(?:\d\d?(?:plex)?[-_ .])?[-_ .]?|(?<![a-z\d]))"
    r"(1[1-3]\d)(?:[-_ .]?([nc]))?(?![a-z\d])"
)
_SILAC = re.compile(r"(?:silac )?(?<![a-z\d])(light|medium|heavy|[lmh])(?![a-z\d])")


def match_columns(
    sheet: SampleSheet, rows: pd.DataFrame, export: Export, column: str | None
) -> tuple[RowsByColumn, int | None]:
    """Give the rows for each position in the table, and the sheet's column that names them.

    Of the ways to name a column, the one that explains most columns is taken.
    """
    places = [place for name in _NAMES if (place := sheet.table.find(name)) is not None]
    others = [place for place in range(len(sheet.table.header)) if place not in places]
    ways: list[tuple[RowsByColumn, int | None]] = []
    for place in [*places, None, *others] if column is None else [sheet.column(column)]:
        if place is None or (column and place == sheet.table.find("comment[label]")):
            ways.append((_by_channel(rows, export), None))
        else:
            ways.append((_by_name(sheet, rows, export.samples, place), place))
    return max(ways, key=lambda way: len(way[0]))


def check_all_found(
    sheet: SampleSheet,
    rows: pd.DataFrame,
    found: RowsByColumn,
    place: int | None,
    export: Export,
    at: Any,
) -> None:
    """Refuse a table that lacks some of these rows: a sum of fewer fractions would mislead."""
    lacking = rows.index.difference([row for some in found.values() for row in some])
    titled = source_column(sheet) if place is None or not found else place
    names = list(dict.fromkeys(sheet.text[lacking, titled]))
    advice = (
        " The table must name them by data file, assay name or source name; or by label, with the "
        "file or assay if there are several plexes; or as in a column that you add, and give as "
        f"{option('sample_column')}."
    )
    sheet.check_match(export.samples, found, names, at, advice)


def _by_name(
    sheet: SampleSheet, rows: pd.DataFrame, samples: list[str], place: int
) -> RowsByColumn:
    exact, alike = defaultdict(list), defaultdict(list)
    for row in rows.index:
        exact[run_name(sheet.text[row, place])].append(row)
        alike[loose(sheet.text[row, place])].append(row)
    found = {
        position: exact.get(name) or alike.get(loose(name), [])
        for position, name in enumerate(samples)
    }
    sure = {row for name in samples for row in exact.get(name, [])}
    for position, name in enumerate(samples):
        if name not in exact and sure.intersection(found[position]):
            del found[position]
    return _unambiguous(rows, found)


def _by_channel(rows: pd.DataFrame, export: Export) -> RowsByColumn:
    labels = rows["label"].map(lambda label: _channel(term_name(label))[0])
    channels = sorted(set(labels) - {""}, key=lambda label: (label[:3], label.endswith("c")))
    named = [_channel(name.casefold()) for name in export.samples]
    parts = [name.partition(" ") for name in export.samples]
    if export.quantity.startswith("Reporter") and all(part[0].isdecimal() for part in parts):
        # MaxQuant numbers the channels by mass, from 0 or 1. Unless the sheet lists all of them,
        # there is no telling which is which.
        numbers = sorted({int(part[0]) for part in parts})
        if len(numbers) == len(channels):
            named = [(channels[numbers.index(int(number))], rest) for number, _, rest in parts]
    runs = {
        row: [_words(run_name(file)), _words(assay)]
        for row, file, assay in zip(rows.index, rows["file"], rows["assay"], strict=True)
    }
    found = {}
    for position, (channel, rest) in enumerate(named):
        there, rest = rows.index[labels == channel].tolist() if channel else [], _words(rest)
        if sum(channel == other for other, _ in named) > 1 or rows["plex"].nunique() > 1:
            same = [row for row in there if rest in runs[row]]
            there = same or [row for row in there if any(rest in run for run in runs[row])]
        found[position] = there
    return _unambiguous(rows, found)


def _unambiguous(rows: pd.DataFrame, found: RowsByColumn) -> RowsByColumn:
    """Keep the columns that are of one biological sample, and share no row with another."""
    found = {p: some for p, some in found.items() if rows.loc[some, "material"].nunique() == 1}
    claims = pd.Series([row for some in found.values() for row in some]).value_counts()
    return {position: some for position, some in found.items() if claims[some].max() == 1}


def _channel(name: str) -> tuple[str, str]:
    """Split a name into its label, if it has one, and the rest."""
    if matches := list(_CHANNEL.finditer(name)):
        match = matches[-1]
        # 127 of a six-plex is 127N, and 126 has no N; 131 and 134 are written with or without it.
        label = match[1] + "c" * (match[2] == "c" and match[1] != "126")
    elif silac := _SILAC.search(name):
        match, label = silac, silac[1][0]
    else:
        return "", name
    return label, f"{name[: match.start()]} {name[match.end() :]}"


def _words(name: str) -> str:
    """Pad whole words, so that plex1 is not found in plex10."""
    return " {} ".format(" ".join(re.findall(r"[^\W_]+", name.casefold())))
