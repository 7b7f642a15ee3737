"""Rows of bands above a header, which say what the columns below them hold."""

from itertools import islice

from skprot.io._names import repeated
from skprot.io._rows import Rows
from skprot.io._table import clean

_PROBED_ROWS = 60


def banded_titles(rows: Rows, header: list[str], numeric: list[int]) -> dict[int, str]:
    """Give the titles of some columns; if they repeat, each after the band that tells it apart."""
    titles = {place: header[place] for place in numeric}
    if not repeated(titles.values()):
        return titles
    banded = dict.fromkeys(titles, "")
    for _, row in islice(rows.iterate(), _PROBED_ROWS):
        cells = list(map(clean, row))
        if cells == header:
            break
        if sum(map(bool, cells)) < 2:
            continue
        band = ""
        for place in range(len(header)):
            band = (cells[place] if place < len(cells) else "") or band
            if band and place in banded:
                banded[place] += band + " "
        found = {place: banded[place] + title for place, title in titles.items()}
        if not repeated(found.values()):
            return found
    return titles
