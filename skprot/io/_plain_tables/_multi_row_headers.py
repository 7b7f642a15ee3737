"""Titles that take several rows."""

from itertools import islice

from skprot.io._cells._rows import Rows
from skprot.io._names import clean, repeated
from skprot.io._tables._table import HEAD_ROWS


def multi_row_titles(rows: Rows, header: list[str], numeric: list[int]) -> dict[int, str]:
    """Give the titles of some columns. If they repeat, prefix the rows of a multi-row header."""
    titles = {place: header[place] for place in numeric}
    if not repeated(titles.values()):
        return titles
    prefixes = dict.fromkeys(titles, "")
    for _, row in islice(rows.iterate(), HEAD_ROWS):
        cells = list(map(clean, row))
        if cells == header:
            break
        if sum(map(bool, cells)) < 2:
            continue
        group = ""
        for place in range(len(header)):
            group = (cells[place] if place < len(cells) else "") or group
            if group and place in prefixes:
                prefixes[place] += group + " "
        found = {place: prefixes[place] + title for place, title in titles.items()}
        if not repeated(found.values()):
            return found
    return titles
