"""A file's rows of cells: one by one or in blocks, and padded to the header's width."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import counted, warn
from skprot.exceptions import ReadingWarning
from skprot.io._cells._bytes import SIZE_LIMIT
from skprot.io._cells._numbers import is_missing
from skprot.io._names import clean

# A cell is text, or a number that the file itself typed as one.
Row = list[Any]
# Code fences of pasted text, and Perseus's annotation rows.
REMARKS = ("```", "#!{")
BLOCK_CELLS = 2**19
# A table with this many columns is expected to be a matrix of numbers.
WIDE = 256


@dataclass(frozen=True)
class Rows:
    """A file's rows with their line numbers, to be gone through more than once.

    The rows of a DataFrame (``is_frame``) have no title above the header and no total at the end.
    ``is_single`` says that the file stores most of its columns of numbers as float32.
    """

    path: Path
    iterate: Callable[[], Iterator[tuple[int, Row]]]
    separator: str | None = None
    size: int = 0
    max_bytes: int = SIZE_LIMIT
    is_frame: bool = False
    is_single: bool = False


def as_cell(value: Any) -> Any:
    """Turn a value of a workbook or of Parquet into a cell."""
    if value is None:
        return ""
    if type(value) is float or (type(value) is int and abs(value) <= sys.float_info.max):
        return value
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bytes):
        # Some writers of Parquet do not mark their text as such.
        return value.decode(errors="backslashreplace")
    if isinstance(value, list):
        # As the tools write the members of a protein group.
        return ";".join(str(as_cell(member)) for member in value)
    return str(value)


def is_content(row: Row) -> bool:
    first = next((cell for cell in row if not isinstance(cell, str) or cell.strip()), None)
    return first is not None and not str(first).startswith(REMARKS)


def is_data(row: Row) -> bool:
    return is_content(row) and not all(map(is_missing, row))


def _starts_data(cell: Any) -> bool:
    return not isinstance(cell, str) or not (is_missing(cell) or cell.startswith(REMARKS))


class Block(ABC):
    """Rows of one width, with their line numbers."""

    lines: np.ndarray

    @abstractmethod
    def select(self, rows: np.ndarray) -> "Block":
        """Give the block of the rows at these positions."""

    @abstractmethod
    def row(self, place: int) -> Row:
        """Give all the cells of a row."""

    @abstractmethod
    def cells(self, columns: Sequence[int]) -> np.ndarray:
        """Give some columns as cells."""

    def loaded_cells(self, place: int) -> Row:
        """Give the cells of a row that are already in memory, in order. Some may be left out."""
        return self.row(place)

    def distinct(self, column: int) -> tuple[np.ndarray, list[Any]]:
        """Give a column as codes, and the cells that they stand for."""
        codes, cells = pd.factorize(self.cells([column])[:, 0], use_na_sentinel=False)
        return codes, cells.tolist()

    def plain_numbers(self, columns: Sequence[int], mark: str) -> np.ndarray | None:
        """Give some columns as numbers, or None unless every cell is in plain notation."""
        return None

    def data(self) -> "Block":
        """Leave out blank rows and remarks. Nearly every row shows by its first cell what it is."""
        codes, cells = self.distinct(0)
        is_kept = np.array(list(map(_starts_data, cells)), dtype=bool)[codes]
        for place in np.flatnonzero(~is_kept).tolist():
            is_kept[place] = is_data(self.loaded_cells(place)) or is_data(self.row(place))
        return self if is_kept.all() else self.select(np.flatnonzero(is_kept))


class CellBlock(Block):
    """Rows that were split one by one."""

    def __init__(self, lines: np.ndarray, cells: np.ndarray) -> None:
        self.lines, self._cells = lines, cells

    def select(self, rows: np.ndarray) -> Block:
        return CellBlock(self.lines[rows], self._cells[rows])

    def row(self, place: int) -> Row:
        return list(self._cells[place])

    def cells(self, columns: Sequence[int]) -> np.ndarray:
        return self._cells[:, list(columns)]


def cell_blocks(rows: Iterable[tuple[int, Row]], width: int) -> Iterator[Block]:
    """Gather numbered rows of one width."""
    lines, cells = [], []
    for line, row in rows:
        lines.append(line)
        cells.append(row)
        if len(lines) * width >= BLOCK_CELLS:
            yield CellBlock(np.array(lines), np.array(cells, dtype=object))
            lines, cells = [], []
    if lines:
        yield CellBlock(np.array(lines), np.array(cells, dtype=object))


def categorical(parts: Sequence[tuple[np.ndarray, list[Any]]]) -> pd.Categorical:
    """Join what ``Block.distinct`` gave into a column of clean text."""
    cells = np.array([cell for _, distinct in parts for cell in distinct], dtype=object)
    joined, cells = pd.factorize(cells, use_na_sentinel=False)
    merged, words = pd.factorize(np.array(list(map(clean, cells)), dtype=object))
    offsets = np.cumsum([0, *(len(distinct) for _, distinct in parts)])
    codes = np.concatenate([part[0] + offsets[place] for place, part in enumerate(parts)])
    return pd.Categorical.from_codes(merged[joined][codes], pd.Index(words, dtype=object))


class RaggedRows:
    """Brings the rows of one pass to the header's width, and then judges the short ones.

    Some programs leave out the empty fields at the end of a row. A row that has lost a field
    elsewhere looks the same, so the habit must show in the file, and is always pointed out.
    """

    def __init__(self, path: Path, header: list[str]) -> None:
        self.path, self.width = path, len(header)
        self.named = max((place + 1 for place, name in enumerate(header) if name), default=0)
        self.writes_empty_ends = False
        # Until the source says that its last line has a line break.
        self.is_unfinished = True
        self._short: list[tuple[int, int]] = []
        self._n_short = self._n_trimmed = 0

    def fit(self, rows: Iterable[tuple[int, Row]]) -> Iterator[tuple[int, Row]]:
        for line, row in rows:
            if not is_data(row):
                continue
            if any(str(cell).strip() for cell in row[self.width :]):
                raise self._refusal(line, len(row))
            if len(row) < self.named:
                self._count(line, row)
            elif row[self.named - 1] == "":
                self.writes_empty_ends = True
            yield line, row[: self.width] + [""] * (self.width - len(row))

    def see(self, block: Block) -> None:
        """Learn from rows that are known to be whole."""
        if self.named and not self.writes_empty_ends:
            self.writes_empty_ends = bool((block.cells([self.named - 1]) == "").any())

    def _count(self, line: int, row: Row) -> None:
        if any("\n" in cell or "\r" in cell for cell in map(str, row[-1:])):
            raise self._refusal(line, len(row))
        is_second_half = self._short[-1:] == [(line - 1, self.width + 1 - len(row))]
        if is_second_half:
            self._n_trimmed = max(self._n_trimmed - 1, 0)
        elif len(row) > 1 and row[-1] != "":
            self._n_trimmed += 1
        self._n_short += 1
        self._short[1:] = [(line, len(row))]

    def judge(self, last_line: int) -> str | None:
        """Refuse short rows that look like damage, and give a note on the others."""
        if not self._n_short:
            return None
        is_alone = self._n_short == 1
        if not self._n_trimmed or (is_alone and self.writes_empty_ends):
            raise self._refusal(*self._short[0])
        if self.is_unfinished and self._short[-1][0] == last_line:
            if is_alone or self.writes_empty_ends:
                raise self._refusal(*self._short[-1])
            warn(
                f"{self.path} ends within line {last_line}, which lacks its last fields. Other "
                "lines lack them too, so the file may be whole. If it is cut off, copy it again.",
                ReadingWarning,
            )
        rows = counted(self._n_short, "row is", "rows are")
        return (
            f"{rows} shorter than the header, first in line {self._short[0][0]}. Read the missing "
            "fields as empty: check that the file is not cut off and has lost no separator."
        )

    def _refusal(self, line: int, count: int) -> ValueError:
        return ValueError(
            f"{self.path}, line {line} has {counted(count, 'field')}, but the header has "
            f"{self.width:,}. The file is cut off, or has a stray separator, quotation mark or "
            "note there."
        )


class BlockSource(ABC):
    """A file that gives its numbered rows when called, and can also give them in blocks."""

    @abstractmethod
    def __call__(self) -> Iterator[tuple[int, Row]]:
        """Go through the rows one by one."""

    @abstractmethod
    def blocks(self, first_line: int, widths: RaggedRows, columns: list[int]) -> Iterator[Block]:
        """Go through the rows from a line on. Only ``columns`` need to be quick to read."""
