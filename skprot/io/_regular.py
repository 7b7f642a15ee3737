"""Regular lines of text, whose fields are found at once and whose numbers pandas parses."""

import csv
from collections.abc import Sequence
from functools import cache
from io import BytesIO
from itertools import product

import numpy as np
import pandas as pd

from skprot.io._blocks import Block, Row
from skprot.io._numbers import MISSING_MARKS

_BREAK, _QUOTE = b'\n"'
_LONG_SPAN = 48
# Before 3.1, pandas by default misses the nearest float of a long number.
_EXACT = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)


def regular_block(data: bytes, line: int, separator: str, width: int) -> "TextBlock | None":
    """Find the fields of some lines, if each line has them all and quotes only whole fields."""
    if not separator.isascii() or separator in ' "':
        return None
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data += b"" if data.endswith(b"\n") else b"\n"
    codes = np.frombuffer(data, np.uint8)
    is_end = codes == _BREAK
    breaks = np.flatnonzero(is_end)
    is_end |= codes == ord(separator)
    ends = np.flatnonzero(is_end)
    if b'"' in data:
        quotes = np.flatnonzero(codes == _QUOTE)
        if len(quotes) % 2 or (np.searchsorted(quotes, breaks) % 2).any():
            return None
        # Position -1 holds a line break, as the place before any other line does.
        beside = np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])
        if not (is_end[beside] | (codes[beside] == _QUOTE)).all():
            return None
        ends = ends[np.searchsorted(quotes, ends) % 2 == 0]
    count = len(ends) // len(breaks)
    if count < width or not np.array_equal(ends[count - 1 :: count], breaks):
        return None
    ends = ends.reshape(-1, count)
    if (ends[:, -1] - ends[:, width - 1] != count - width).any():
        return None
    starts = np.concatenate([[0], breaks[:-1] + 1])
    return TextBlock(data, separator, line + np.arange(len(ends)), starts, ends[:, :width])


class TextBlock(Block):
    """Lines of UTF-8, with where each line starts and each field ends."""

    def __init__(
        self, data: bytes, separator: str, lines: np.ndarray, starts: np.ndarray, ends: np.ndarray
    ) -> None:
        self._data, self._separator, self.lines = data, separator, lines
        self._starts, self._ends = starts, ends

    def select(self, rows: np.ndarray) -> Block:
        return TextBlock(
            self._data, self._separator, self.lines[rows], self._starts[rows], self._ends[rows]
        )

    def row(self, place: int) -> Row:
        line = self._data[self._starts[place] : self._ends[place, -1]].decode()
        return next(csv.reader([line], delimiter=self._separator, skipinitialspace=True)) or [""]

    def _gather(self, columns: Sequence[int]) -> bytes:
        """Cut out some columns, row by row; each field keeps the character that ended it."""
        places = np.asarray(columns)
        gaps = np.flatnonzero(np.diff(places) != 1)
        first, last = places[np.append(0, gaps + 1)], places[np.append(gaps, -1)]
        starts = np.where(first == 0, self._starts[:, None], self._ends[:, first - 1] + 1).ravel()
        stops = self._ends[:, last].ravel() + 1
        lengths = stops - starts
        if lengths.mean() > _LONG_SPAN:
            view = memoryview(self._data)
            return b"".join(map(view.__getitem__, map(slice, starts.tolist(), stops.tolist())))
        taken = np.repeat(stops - np.cumsum(lengths), lengths)
        taken += np.arange(len(taken))
        return np.frombuffer(self._data, np.uint8)[taken].tobytes()

    def _fields(self, columns: Sequence[int]) -> list[str]:
        text = self._gather(columns).decode()
        if '"' not in text:
            fields = text.replace(self._separator, "\n").split("\n")[:-1]
            has_spaces = text[0] == " " or "\n " in text or f"{self._separator} " in text
            return [field.lstrip(" ") for field in fields] if has_spaces else fields
        line = text.replace("\n", self._separator)
        return next(csv.reader([line], delimiter=self._separator, skipinitialspace=True))[:-1]

    def cells(self, columns: Sequence[int]) -> np.ndarray:
        fields = self._fields(columns) if len(columns) else []
        return np.array(fields, dtype=object).reshape(len(self.lines), len(columns))

    def plain_numbers(self, columns: Sequence[int], mark: str) -> np.ndarray | None:
        # As one long column, since pandas takes its time over each column that it makes.
        separator, count = self._separator.encode(), len(self.lines) * len(columns)
        data = self._gather(columns)
        if b'"' in data:
            # Doubled quotes are text, and a separator within quotes would make two fields of one.
            if b'""' in data and '"' in "".join(self._fields(columns)):
                return None
            codes = np.frombuffer(data, np.uint8)
            if np.count_nonzero((codes == _BREAK) | (codes == separator[0])) != count:
                return None
            data = data.replace(b'"', b"")
        data = data.replace(separator, b"\n")
        if b" " in data:
            data = (b"\n" + data).replace(b"\n ", b"\n")[1:]
        if mark == ",":
            if b"." in data or b"d," in data or b"D," in data:
                return None
            data = data.replace(b",", b".")
        if any(character in data for character in b" \t,\v\f\x1a\xef"):
            return None
        try:
            # The first number keeps a column of True and False from passing for ones and zeros.
            frame = pd.read_csv(
                BytesIO(b"0.5\n" + data),
                header=None,
                dtype=float,
                na_values=_missing_marks(),
                keep_default_na=False,
                skip_blank_lines=False,
                low_memory=False,
                **_EXACT,
            )
        except ValueError:
            return None
        values = frame.to_numpy()[1:]
        if values.shape != (count, 1) or np.isposinf(values).any():
            return None
        return np.asarray(values).reshape(len(self.lines), len(columns))


@cache
def _missing_marks() -> list[str]:
    spellings = product(MISSING_MARKS, (str.lower, str.upper, str.title))
    return sorted({"NaN", *(spell(mark) for mark, spell in spellings)})
