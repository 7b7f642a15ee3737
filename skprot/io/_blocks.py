"""Some rows of a table, and what every way of holding them must answer."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pandas as pd

from skprot.io._numbers import is_missing

# A cell is text, or a number that the file itself typed as one.
Row = list[Any]
# Code fences of pasted text, and Perseus's annotation rows.
REMARKS = ("```", "#!{")
BLOCK_CELLS = 2**19


def clean(cell: Any) -> str:
    """Spell a cell as text, the same on every system."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return unicodedata.normalize("NFC", str(cell)).strip()


def as_cell(value: Any) -> Any:
    """Turn a value of a workbook or of Parquet into a cell."""
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else value if type(value) in (int, float) else str(value)


def is_content(row: Row) -> bool:
    first = next((cell for cell in row if not isinstance(cell, str) or cell.strip()), None)
    return first is not None and not str(first).startswith(REMARKS)


def is_data(row: Row) -> bool:
    return is_content(row) and not all(map(is_missing, row))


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

    def glimpse(self, place: int) -> Row:
        """Give the cells of a row that are at hand, in order, which may be fewer than all."""
        return self.row(place)

    def distinct(self, column: int) -> tuple[np.ndarray, list[Any]]:
        """Give a column as codes, and the cells that they stand for."""
        codes, cells = pd.factorize(self.cells([column])[:, 0], use_na_sentinel=False)
        return codes, cells.tolist()

    def plain_numbers(self, columns: Sequence[int], mark: str) -> np.ndarray | None:
        """Give some columns as numbers, or None if any cell needs a closer look."""
        return None

    def data(self) -> "Block":
        """Leave out blank rows and remarks. Nearly every row shows by its first cell what it is."""
        codes, cells = self.distinct(0)
        is_kept = np.array([is_data([cell]) for cell in cells], dtype=bool)[codes]
        for place in np.flatnonzero(~is_kept).tolist():
            is_kept[place] = is_data(self.glimpse(place)) or is_data(self.row(place))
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


def categorical(parts: list[tuple[np.ndarray, list[Any]]]) -> pd.Categorical:
    """Join what ``Block.distinct`` gave into a column of clean text."""
    cells = np.array([cell for _, distinct in parts for cell in distinct], dtype=object)
    joined, cells = pd.factorize(cells, use_na_sentinel=False)
    merged, words = pd.factorize(np.array(list(map(clean, cells)), dtype=object))
    offsets = np.cumsum([0, *(len(distinct) for _, distinct in parts)])
    codes = np.concatenate([part[0] + offsets[place] for place, part in enumerate(parts)])
    return pd.Categorical.from_codes(merged[joined][codes], pd.Index(words, dtype=object))
