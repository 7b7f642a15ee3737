"""Rows that are not as wide as the header: trimmed by their writer, or damaged."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from skprot.io._blocks import Block, Row, is_data


class Widths:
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
            warnings.warn(
                f"{self.path} ends within line {last_line}, which is short, as others are. If the "
                "file is cut off, copy it again.",
                UserWarning,
                stacklevel=2,
            )
        rows = "1 row is" if is_alone else f"{self._n_short} rows are"
        return (
            f"{rows} shorter than the header, first in line {self._short[0][0]}. Took the last "
            "fields for empty: check that the file is not cut off and has lost no separator."
        )

    def _refusal(self, line: int, count: int) -> ValueError:
        return ValueError(
            f"{self.path}, line {line} has {count} fields, but the header has {self.width}. "
            "The file is cut off, or has a stray separator, quotation mark or note there."
        )
