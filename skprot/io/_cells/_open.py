"""Opening text, a workbook or Parquet as numbered rows of cells."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

from skprot._core.extras import require
from skprot._core.messages import listing, warn
from skprot.exceptions import ReadingWarning
from skprot.io._cells._bytes import Content, FileOptions, Limits, Text
from skprot.io._cells._delimited import Delimited
from skprot.io._cells._parquet import Parquet
from skprot.io._cells._rows import Row, Rows, as_cell


def open_rows(path: Any, options: FileOptions) -> Rows:
    """Recognise the kind of file by its content. Only a workbook is held in memory."""
    path, limit = Path(path), options.max_bytes
    content = Content(Limits(path, limit))
    if content.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            f"{path} is an old or password-protected Excel file. Save it as plain .xlsx."
        )
    if content.head.startswith(b"PK\x03\x04"):
        cells = _workbook(content, options)
        return Rows(path, lambda: enumerate(cells, start=1), max_bytes=limit)
    if content.head.startswith(b"PAR1") and b"\0" in content.head:
        parquet = Parquet(content)
        return Rows(path, parquet, None, parquet.size, limit)
    text = Delimited(Text(content, options.encoding))
    return Rows(path, text, text.separator, content.size, limit)


def _workbook(content: Content, options: FileOptions) -> list[Row]:
    openpyxl = require("openpyxl", "files")
    path, packed = content.path, content.whole()
    try:
        with zipfile.ZipFile(packed) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile:
        raise ValueError(f"{path} is a damaged or cut-off workbook. Copy it again.") from None
    content.limits.check_whole(size)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(packed, read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                sheets[sheet.title] = [list(map(as_cell, row)) for row in sheet.values]
    except Exception as error:  # openpyxl passes on whatever its XML and zip parsers raise.
        raise ValueError(
            f"{path} is not a readable .xlsx workbook ({error}). Unpack it, or save it again."
        ) from None
    filled = [name for name, rows in sheets.items() if any(any(row) for row in rows)]
    if options.sheet is not None and options.sheet not in sheets:
        raise ValueError(f"{path} has no sheet {options.sheet!r}. It has {listing(sheets, 20)}.")
    chosen = options.sheet or max(filled, key=lambda name: sum(map(len, sheets[name])), default="")
    if options.sheet is None and len(filled) > 1:
        warn(
            f"{path} has the sheets {listing(filled)}; the largest, {chosen!r}, was read. For "
            "another, name the sheet or save it on its own.",
            ReadingWarning,
        )
    rows = sheets.get(chosen, [])
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]
