"""A sheet of an Excel workbook as rows of cells."""

from itertools import islice
from typing import Any

from skprot._core.extras import require
from skprot._core.messages import listing, warn
from skprot.exceptions import ReadingWarning
from skprot.io._cells._bytes import Content
from skprot.io._cells._quiet import ignoring_warnings_of
from skprot.io._cells._rows import Row, as_cell
from skprot.io._cells._zip import is_office_file, unpacked_size

# Excel has no more rows than this. openpyxl makes up empty ones as far as a damaged number says.
_MOST_ROWS = 2**20


def read_workbook(content: Content, wanted: str | None) -> list[Row]:
    """Give the rows of the wanted sheet, or else of the largest, all of one width."""
    path, sheets = content.path, _read_sheets(content)
    filled = [name for name, rows in sheets.items() if any(any(row) for row in rows)]
    if wanted is not None and wanted not in sheets:
        raise ValueError(f"{path} has no sheet {wanted!r}. It has {listing(sheets, 20)}.")
    chosen = wanted or max(filled, key=lambda name: sum(map(len, sheets[name])), default="")
    if wanted is None and len(filled) > 1:
        warn(
            f"{path} has the sheets {listing(filled)}; the largest, {chosen!r}, was read. For "
            "another, name the sheet or save it on its own.",
            ReadingWarning,
        )
    rows = sheets.get(chosen, [])
    width = max(map(len, rows), default=0)
    content.limits.check_cells(len(rows) * width // 8)  # An empty cell is only a pointer.
    return [row + [""] * (width - len(row)) for row in rows]


def _read_sheets(content: Content) -> dict[str, list[Row]]:
    openpyxl = require("openpyxl", "files")
    if not is_office_file(content):
        raise ValueError(f"{content.path} is a zip file within a zip file. Unpack the outer one.")
    content.limits.check_whole(unpacked_size(content))
    with content.open() as file, ignoring_warnings_of("openpyxl"):
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return {sheet.title: _rows(sheet) for sheet in book.worksheets}
        except Exception as error:  # openpyxl passes on whatever its XML and zip parsers raise.
            raise ValueError(
                f"{content.path} is not a readable .xlsx workbook ({error}). Save it again."
            ) from None


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()
    rows = list(map(_cells, islice(sheet.values, _MOST_ROWS + 1)))
    if len(rows) > _MOST_ROWS:
        raise ValueError("it has more rows than Excel allows")
    return rows


def _cells(values: tuple[Any, ...]) -> Row:
    """Leave out the empty cells at the end, which a sheet stores if they are formatted."""
    end = len(values)
    while end and values[end - 1] is None:
        end -= 1
    return list(map(as_cell, values[:end]))
