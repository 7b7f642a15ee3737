"""A number or a missing mark on each line, parsed by pyarrow or else by pandas.

A table's numbers come here as one long column, since both take their time over each column that
they make. Whatever they might read otherwise than a look at each cell would is left to that.
"""

from functools import cache
from io import BytesIO
from itertools import product

import numpy as np
import pandas as pd

from skprot.io._numbers import MISSING_MARKS

# Before 3.1, pandas by default misses the nearest float of a long number.
_EXACT = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)
# What a parser would skip, or take for a separator or a byte-order mark.
_UNSAFE = b" \t,\v\f\x1a\xef"


def parse_lines(data: bytes, mark: str) -> np.ndarray | None:
    """Give a float for each line, or None unless all are in plain notation with this mark."""
    if b" " in data:
        data = (b"\n" + data).replace(b"\n ", b"\n")[1:]
    if mark == ",":
        if b"." in data or b"d," in data or b"D," in data:
            return None
        data = data.replace(b",", b".")
    if any(character in data for character in _UNSAFE):
        return None
    try:
        try:
            values = _by_pyarrow(data)
        except ImportError:
            values = _by_pandas(data)
    except ValueError:
        return None
    return None if values is None or (values == np.inf).any() else values


def _by_pyarrow(data: bytes) -> np.ndarray | None:
    import pyarrow
    from pyarrow.csv import ConvertOptions, ParseOptions, ReadOptions, read_csv

    column = read_csv(
        pyarrow.BufferReader(data),
        ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=["value"]),
        ParseOptions(ignore_empty_lines=False),
        ConvertOptions(column_types={"value": "float64"}, null_values=_missing_marks()),
    )[0]
    values = np.asarray(column.to_numpy())
    # It also takes "-nan" and the like for numbers.
    return values if np.count_nonzero(np.isnan(values)) == column.null_count else None


def _by_pandas(data: bytes) -> np.ndarray:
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
    return np.asarray(frame[0].to_numpy()[1:])


@cache
def _missing_marks() -> list[str]:
    spellings = product(MISSING_MARKS, (str.lower, str.upper, str.title))
    return sorted({"NaN", *(spell(mark) for mark, spell in spellings)})
