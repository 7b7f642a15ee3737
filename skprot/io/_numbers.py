"""From cells to numbers, however the locale spelt them."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import option

MISSING_MARKS = frozenset(
    ["", "na", "nan", "n/a", "#n/a", "#nv", "null", "none", "filtered", "-", "nd", "n.d.", "<na>"]
)
_SPACES = " '’"


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:[{thousands}{_SPACES}]\d{{3}})+)"
    return re.compile(
        rf"[+-]?(?=[{decimal}]?\d){whole}(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?|[+-]?inf(?:inity)?",
        re.I,
    )


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_PLAIN = re.compile(r"[0-9eE+\-.\n]*")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-").strip()


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in MISSING_MARKS


def is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or any(p.fullmatch(_tidy(cell)) for p in _SPELLINGS.values())


def is_text_column(cells: np.ndarray) -> bool:
    """Tell whether most entries are words; a few words among numbers are errors instead."""
    entries = [cell for cell in cells[:: max(1, len(cells) // 200)] if not is_missing(cell)]
    entries = entries or [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, entries)) < len(entries)


def parse_numbers(
    cells: np.ndarray, decimal: str | None, separator: str | None, locate: Callable[[int, int], str]
) -> np.ndarray:
    """Convert a block of cells, all by one convention; ``locate(row, column)`` names a bad one."""
    codes, distinct = pd.factorize(cells.ravel(), use_na_sentinel=False)
    values = np.full(len(distinct), np.nan)
    typed = np.array([not isinstance(cell, str) for cell in distinct], dtype=bool)
    values[typed] = distinct[typed]
    places = np.array([p for p in np.flatnonzero(~typed) if not is_missing(distinct[p])], dtype=int)
    words = distinct[places].tolist()

    def refuse(word: int, problem: str) -> ValueError:
        row, column = divmod(int(np.argmax(codes == places[word])), cells.shape[1])
        return ValueError(f"{locate(row, column)}: {distinct[places[word]]!r} {problem}")

    try:
        # Nearly every file is in plain notation, which needs no look at each cell.
        if decimal == "," or separator == ";" or not _PLAIN.fullmatch("\n".join(words)):
            raise ValueError
        values[places] = list(map(float, words))
    except ValueError:
        words = list(map(_tidy, words))
        mark = _decimal_mark(words, decimal, separator, refuse)
        to_plain = str.maketrans(mark, ".", _SPACES + ",.".replace(mark, ""))
        values[places] = [float(word.translate(to_plain)) for word in words]
    values = values[codes].reshape(cells.shape)
    if np.isposinf(values).any():
        row, column = np.argwhere(np.isposinf(values))[0]
        raise ValueError(
            f"{locate(row, column)}: {cells[row, column]!r} is infinite. Correct it, or leave it "
            "empty."
        )
    return values


def _decimal_mark(
    words: list[str],
    decimal: str | None,
    separator: str | None,
    refuse: Callable[[int, str], ValueError],
) -> str:
    misfits = {
        mark: [place for place, word in enumerate(words) if not spelling.fullmatch(word)]
        for mark, spelling in _SPELLINGS.items()
        if decimal in (None, mark)
    }
    fewest = min(misfits.values(), key=len)
    if fewest:
        if is_number(words[fewest[0]]):
            raise refuse(
                fewest[0], "has another decimal mark than the other numbers. Use one throughout."
            )
        raise refuse(fewest[0], "is not a number. Correct it, or leave it empty if it is missing.")
    fitting = [mark for mark, places in misfits.items() if not places]
    doubtful = [place for place, word in enumerate(words) if _COULD_BE_THOUSANDS.fullmatch(word)]
    if len(fitting) == 1 or not doubtful:
        return fitting[0]
    # Every mark is followed by exactly three digits. Semicolons go with decimal commas, and points
    # are decimal unless small whole numbers stand among them in such a file.
    mark = words[doubtful[0]][-4]
    has_whole = any(word.isdigit() and word != "0" for word in words)
    if (mark == "," and separator == ";") or (mark == "." and not (separator == ";" and has_whole)):
        return mark
    raise refuse(
        doubtful[0],
        f"may have a decimal mark or a thousands mark. Say which: {option('decimal', '.', ',')}.",
    )
