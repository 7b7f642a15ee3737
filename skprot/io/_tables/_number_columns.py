"""Turning some columns into numbers block by block, all with one decimal mark."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from skprot._core.messages import option
from skprot.io._cells._numbers import Cells, MarkPoll, usual_mark
from skprot.io._cells._rows import Block

_PROBED_CELLS = 1000


class MarkChangedError(ValueError):
    """The blocks that were converted so far had another decimal mark than was assumed."""


def locator(
    path: Path, lines: Sequence[int] | np.ndarray, titles: list[str]
) -> Callable[[int, int], str]:
    return lambda row, column: f"{path}, line {lines[row]}, column {titles[column]!r}"


class Conversion:
    """Assumes plain notation, and looks at every cell of the columns once a block has another."""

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
        self._new_poll = partial(MarkPoll, decimal, separator)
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
            self._new_poll().add(cells)
            self._settle(block.lines[0])
        return cells.convert(self._mark)

    def _cells(self, block: Block) -> Cells:
        return Cells(block.cells(self.columns), locator(self._path, block.lines, self._titles))

    def _assume(self, block: Block) -> None:
        """Go by the first rows, if they rule a mark out."""
        count = min(len(block.lines), 1 + _PROBED_CELLS // len(self.columns))
        poll = self._new_poll()
        poll.add(self._cells(block.select(np.arange(count))))
        self._mark = poll.fitting[0] if len(poll.fitting) == 1 else self._mark

    def _settle(self, line: int) -> None:
        poll, was_used = self._new_poll(), False
        for block in self._blocks(self.columns):
            poll.add(self._cells(block))
            was_used = poll.has_marks if block.lines[0] < line else was_used
        assumed, self._mark, self._is_settled = self._mark, poll.decide(), True
        if was_used and self._mark != assumed:
            raise MarkChangedError(
                f"{self._path} shows only after line {line} that {assumed!r} is its thousands "
                f"mark. If it is, pass {option('decimal', self._mark)}."
            )
