"""From text, a workbook or Parquet to numbered rows of cells."""

import csv
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from skprot._core.extras import require
from skprot._core.messages import listing
from skprot.io._bytes import SIZE_LIMIT, check_size, decode, read_bytes

# A cell is text, or a number that the file itself typed as one.
Row = list[Any]
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_PROBED_ROWS = 100


@dataclass(frozen=True)
class FileOptions:
    """How to open a file, where it does not say so itself."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    max_bytes: int = SIZE_LIMIT


@dataclass(frozen=True)
class Rows:
    """A file's rows with their line numbers, to be gone through more than once."""

    path: Path
    iterate: Callable[[], Iterator[tuple[int, Row]]]
    separator: str | None = None


def open_rows(path: Any, options: FileOptions) -> Rows:
    """Recognise the kind of file by its content."""
    path = Path(path)
    content = read_bytes(path, options.max_bytes)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            f"{path} is an old or password-protected Excel file. Save it as plain .xlsx."
        )
    if content.startswith(b"PK\x03\x04"):
        cells = _workbook(path, content, options)
    elif content.startswith(b"PAR1") and b"\0" in content:
        cells = _parquet(path, content, options.max_bytes)
    else:
        return _text(path, decode(path, content, options.encoding))
    return Rows(path, lambda: enumerate(cells, start=1))


def _text(path: Path, text: str) -> Rows:
    def split(separator: str) -> Iterator[tuple[int, Row]]:
        # Search engines list thousands of scan numbers in one field.
        csv.field_size_limit(max(csv.field_size_limit(), 2**26))
        lines = (match[0] for match in _LINE.finditer(text))
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        start = 1
        try:
            for row in reader:
                yield start, row
                start = reader.line_num + 1
        except csv.Error as error:
            raise ValueError(f"{path}, line {start}: {error}. Check its quotation marks.") from None

    def regularity(separator: str) -> float:
        widths = [
            len(row) for _, row in islice(split(separator), _PROBED_ROWS) if "".join(row).strip()
        ]
        usual = max(
            Counter(width for width in widths if width > 1).items(),
            key=lambda item: item[1],
            default=(0, 0),
        )
        # A header that R wrote is one short. Protein groups and decimal commas are never as
        # regular.
        return sum(width == usual[0] or (width == usual[0] - 1 > 1) for width in widths)

    if declared := re.match(r'"?sep=(.)"?[,;\t]*[\r\n]', text):
        return Rows(path, lambda: islice(split(declared[1]), 1, None), declared[1])
    is_mztab = re.search(r"^MTD\t", text[:100_000], re.MULTILINE)
    separator = "\t" if is_mztab else max("\t;,", key=regularity)
    return Rows(path, lambda: split(separator), separator)


def _workbook(path: Path, content: bytes, options: FileOptions) -> list[Row]:
    openpyxl = require("openpyxl", "files")
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile:
        raise ValueError(f"{path} is a damaged or cut-off workbook. Copy it again.") from None
    check_size(path, size, options.max_bytes)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                sheets[sheet.title] = [list(map(_cell, row)) for row in sheet.values]
    except Exception as error:  # openpyxl passes on whatever its XML and zip parsers raise.
        raise ValueError(
            f"{path} is not a readable .xlsx workbook ({error}). Unpack it, or save it again."
        ) from None
    filled = [name for name, rows in sheets.items() if any(any(row) for row in rows)]
    if options.sheet is not None and options.sheet not in sheets:
        raise ValueError(f"{path} has no sheet {options.sheet!r}. It has {listing(sheets, 20)}.")
    chosen = options.sheet or max(filled, key=lambda name: sum(map(len, sheets[name])), default="")
    if options.sheet is None and len(filled) > 1:
        warnings.warn(
            f"{path} has the sheets {listing(filled)}; the largest, {chosen!r}, was read. For "
            "another, name the sheet or save it on its own.",
            UserWarning,
            stacklevel=2,
        )
    rows = sheets.get(chosen, [])
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


def _parquet(path: Path, content: bytes, limit: int) -> list[Row]:
    parquet, arrow = require("pyarrow.parquet", "files"), require("pyarrow", "files")
    try:
        file = parquet.ParquetFile(BytesIO(content))
        about = file.metadata
        stored = sum(
            about.row_group(group).total_byte_size for group in range(about.num_row_groups)
        )
        check_size(path, max(stored, 8 * about.num_rows * about.num_columns), limit)
        frame = file.read().to_pandas()
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"{path} is a damaged Parquet file ({error}). Copy it again.") from None
    if frame.index.names != [None] or not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(
            names=[name or "" for name in frame.index.names], allow_duplicates=True
        )
    cells = frame.to_numpy(dtype=object, na_value="").tolist()
    return [list(map(str, frame.columns)), *(list(map(_cell, row)) for row in cells)]


def _cell(value: Any) -> Any:
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else value if type(value) in (int, float) else str(value)
