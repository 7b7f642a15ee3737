"""Turning some columns into numbers block by block, all with one decimal mark."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from skprot._core.messages import option
from skprot.io._cells._numbers import Cells, DecimalMarkFinder, usual_mark
from skprot.io._cells._rows import Block

_PROBED_CELLS = 1000


class MarkChangedError(ValueError):
    """The blocks that were converted so far had another decimal mark than was assumed."""


def locator(
    path: Path, lines: Sequence[int] | np.ndarray, titles: list[str]
) -> Callable[[int, int], str]:
    return lambda row, column: f"{path}, line {lines[row]}, column {titles[column]!r}"


class NumberColumns:
    """Converts blocks. At the first that is not in plain notation, all cells decide the mark."""

    def __init__(
        self,
        path: Path,
        columns: list[int],
        titles: list[str],
        decimal: str | None,
        separator: str | None,
        blocks: Callable[[list[int]], Iterator[Block]],
    ) -> None:
        self.columns, self._path, self._titles, self._blocks = columns, path, titles, blocks
        self._mark = usual_mark(decimal, separator)
        self._new_finder = partial(DecimalMarkFinder, decimal, separator)
        self._is_first, self._is_settled = True, False

    def convert(self, block: Block) -> np.ndarray:
        if not self.columns:
            return np.empty((len(block.lines), 0))
        if self._is_first:
            self._is_first = False
            self._assume(block)
        if (values := block.plain_numbers(self.columns, self._mark)) is not None:
            return values
        cells = self._cells(block)
        if (values := cells.plain(self._mark)) is not None:
            return values
        if not self._is_settled:
            # A word among the numbers is refused without going through the file again.
            self._new_finder().add(cells)
            self._settle(block.lines[0])
        return cells.convert(self._mark)

    def _cells(self, block: Block) -> Cells:
        return Cells(block.cells(self.columns), locator(self._path, block.lines, self._titles))

    def _assume(self, block: Block) -> None:
        """Take the decimal mark from the first rows, if only one fits them."""
        count = min(len(block.lines), 1 + _PROBED_CELLS // len(self.columns))
        finder = self._new_finder()
        finder.add(self._cells(block.select(np.arange(count))))
        self._mark = finder.fitting[0] if len(finder.fitting) == 1 else self._mark

    def _settle(self, line: int) -> None:
        finder, was_used = self._new_finder(), False
        for block in self._blocks(self.columns):
            finder.add(self._cells(block))
            was_used = finder.has_marks if block.lines[0] < line else was_used
        assumed, self._mark, self._is_settled = self._mark, finder.decide(), True
        if was_used and self._mark != assumed:
            raise MarkChangedError(
                f"{self._path} shows only after line {line} that {assumed!r} is its thousands "
                f"mark. If it is, pass {option('decimal', self._mark)}."
            )
