"""Finding the table among a file's rows: below titles, between blank rows, above totals."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.parameters import check_option
from skprot.io._numbers import is_missing, is_number, parse_numbers
from skprot.io._rows import Row, Rows

_PROBED_ROWS = 60
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


def clean(cell: Any) -> str:
    """Spell a cell as text, the same on every system."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return unicodedata.normalize("NFC", str(cell)).strip()


def key(name: Any) -> str:
    """Reduce a column name to what survives R, a change of case and stray spaces."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", clean(name)).casefold())


def _filled(row: Row) -> list[Any]:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip()]


class Table:
    """A header and the rows below it. Only the columns that are asked for are kept in memory.

    Parameters
    ----------
    rows : Rows
    landmarks : collection of str
        Keys of column names by which the header can be known.
    decimal : {".", ","} or None
    """

    def __init__(
        self, rows: Rows, landmarks: Collection[str] = (), decimal: str | None = None
    ) -> None:
        if decimal is not None:
            check_option("decimal", decimal, (".", ","))
        self.path, self._rows, self._decimal = rows.path, rows, decimal
        self.notes: list[str] = []
        self.lines: list[int] = []
        head = list(islice(self._content(), _PROBED_ROWS))
        if not head:
            raise ValueError(f"{self.path} is empty. Export it again.")
        place = _find_header([row for _, row in head], landmarks)
        self._start, header = head[place]
        if place:
            self.notes.append(f"Skipped what stands above the header, in line {self._start}.")
        below = [row for _, row in head[place + 1 :]]
        if not below:
            raise ValueError(f"{self.path} has a header but no rows. Export it again.")
        # R's write.table leaves the column of row names out of the header.
        is_short = all(len(row) == len(header) + 1 for row in below) and any(
            clean(row[-1]) for row in below
        )
        self.header = [""] * is_short + [clean(cell) for cell in header]
        self._keys = [key(name) for name in self.header]

    def _content(self) -> Iterator[tuple[int, Row]]:
        for line, row in self._rows.iterate():
            first = next((cell for cell in row if not isinstance(cell, str) or cell.strip()), None)
            # Code fences of pasted text, and Perseus's annotation rows.
            if first is not None and not str(first).startswith(("```", "#!{")):
                yield line, row

    def find(self, *names: str) -> int | None:
        """Give the position of the first of these columns that the table has."""
        return next(
            (self._keys.index(key(name)) for name in names if key(name) in self._keys), None
        )

    def has(self, *names: str) -> bool:
        return all(self.find(name) is not None for name in names)

    def has_any(self, pattern: str) -> bool:
        """Tell whether a regular expression is found in the key of any column."""
        return any(re.search(pattern, name) for name in self._keys)

    def pieces(
        self, text: dict[str, int | None], numbers: dict[str, int | None]
    ) -> Iterator[pd.DataFrame]:
        """Go through some columns in pieces of rows, indexed by line; None leaves one out."""
        wanted = {name: column for name, column in numbers.items() if column is not None}
        frame = pd.DataFrame(self.text({n: c for n, c in text.items() if c is not None}))
        frame[list(wanted)] = self.numbers(list(wanted.values()))
        yield frame.set_axis(self.lines)

    def take(self, columns: Iterable[int]) -> np.ndarray:
        """Read some columns as cells, and note each row's line in ``lines``."""
        columns, width = list(columns), len(self.header)
        cells, self.lines, last = [], [], []
        for line, row in self._content():
            if line <= self._start or all(map(is_missing, row)):
                continue
            if len(row) != width and (any(self.header[len(row) :]) or _filled(row[width:])):
                raise ValueError(
                    f"{self.path}, line {line} has {len(row)} fields, but the header has {width}. "
                    "The file is cut off, or has a stray separator, quotation mark or note there."
                )
            last = row + [""] * (width - len(row))
            cells.append([last[column] for column in columns])
            self.lines.append(line)
        words = [clean(cell) for cell in last if not is_missing(cell) and not is_number(cell)]
        if len(words) == 1 and _TOTAL.fullmatch(words[0]):
            note = f"Skipped the row {words[0]!r} at the end."
            self.notes += [note] * (note not in self.notes)
            del cells[-1], self.lines[-1]
        if not cells:
            raise ValueError(f"{self.path} has a header but no rows. Export it again.")
        return np.array(cells, dtype=object).reshape(len(cells), len(columns))

    def sample(self, columns: Iterable[int]) -> np.ndarray:
        """Give cells from all over some columns, enough to tell text from numbers."""
        cells = self.take(columns)
        return cells[:: max(1, cells.size // 200_000)]

    def text(self, columns: dict[str, int | None]) -> dict[str, np.ndarray]:
        """Read columns as clean text; one that the table lacks is all empty."""
        present = {name: column for name, column in columns.items() if column is not None}
        cells = self.take(present.values())
        found = {
            name: np.array(list(map(clean, cells[:, place])), dtype=object)
            for place, name in enumerate(present)
        }
        return {name: found.get(name, np.full(len(cells), "", dtype=object)) for name in columns}

    def numbers(self, columns: list[int], cells: np.ndarray | None = None) -> np.ndarray:
        """Read columns as numbers, or convert ``cells`` that were taken from them."""

        def locate(row: int, column: int) -> str:
            return f"{self.path}, line {self.lines[row]}, column {self.header[columns[column]]!r}"

        cells = self.take(columns) if cells is None else cells
        return parse_numbers(cells, self._decimal, self._rows.separator, locate)


def _find_header(rows: list[Row], landmarks: Collection[str]) -> int:
    filled = [_filled(row) for row in rows]
    widest = max(map(len, filled))
    # Titles and bands of group names are sparse; a header names most columns.
    for share, needs_landmark in ((0.5, True), (0.6, False)):
        for place, cells in enumerate(filled):
            is_wide = len(cells) > share * widest or (
                len(cells) == widest - 1 and not clean(rows[place][0])
            )
            if is_wide and (
                not needs_landmark or any(key(cell) in landmarks for cell in cells[:300])
            ):
                return place
            if needs_landmark and is_wide and any(map(is_number, cells)):
                break
    return 0
