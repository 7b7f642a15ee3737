"""Turning some columns into numbers block by block, all with one decimal mark."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from skprot._core.messages import option
from skprot.io._blocks import Block
from skprot.io._numbers import Cells, MarkPoll, usual_mark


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
        self._poll: MarkPoll | None = MarkPoll(decimal, separator)

    def convert(self, block: Block) -> np.ndarray:
        if not self.columns:
            return np.empty((len(block.lines), 0))
        if (values := block.plain_numbers(self.columns, self._mark)) is not None:
            return values
        cells = self._cells(block)
        if (values := cells.plain(self._mark)) is not None:
            return values
        if self._poll is not None:
            self._settle(self._poll, block.lines[0])
        return cells.convert(self._mark)

    def _cells(self, block: Block) -> Cells:
        return Cells(block.cells(self.columns), locator(self._path, block.lines, self._titles))

    def _settle(self, poll: MarkPoll, line: int) -> None:
        was_used = False
        for block in self._blocks(self.columns):
            poll.add(self._cells(block))
            was_used = poll.has_marks if block.lines[0] < line else was_used
        assumed, self._mark, self._poll = self._mark, poll.decide(), None
        if was_used and self._mark != assumed:
            raise MarkChangedError(
                f"{self._path} shows only after line {line} that {assumed!r} is its thousands "
                f"mark. If it is, pass {option('decimal', self._mark)}."
            )
