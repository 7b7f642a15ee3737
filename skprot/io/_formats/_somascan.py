"""SomaScan's ADAT: sections of metadata, then a row for each well and a column for each aptamer."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from skprot._core.messages import listing
from skprot.io._cells._rows import Row, Rows
from skprot.io._formats import LayoutFormat
from skprot.io._names import clean
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._wide import (
    as_text,
    filled_rows,
    first_filled,
    note_names,
    number_repeats,
    read_text,
    table_within,
)


def _recognises(rows: Rows) -> bool:
    return any(clean(row[0]) == "^HEADER" for _, row in islice(filled_rows(rows), 10))


def _matrix_rows(rows: Rows) -> Iterator[tuple[int, Row]]:
    remaining = filled_rows(rows)
    for _, row in remaining:
        if clean(row[0]) == "^TABLE_BEGIN":
            yield from remaining


def _read(rows: Rows, request: Request) -> Export:
    # The rows about aptamers are indented past the columns about wells, whose header follows them.
    aptamers: dict[str, list[str]] = {}
    header, indent, start = [], 0, 0
    for line, row in _matrix_rows(rows):
        cells = list(map(clean, row))
        if cells[0]:
            header, start = cells[:indent], line
            break
        indent = next(place for place, cell in enumerate(cells) if cell)
        aptamers[cells[indent]] = cells[indent + 1 :]
    ids = aptamers.get("SeqId", [])
    while ids and not ids[-1]:
        ids.pop()
    if not header or not ids:
        raise ValueError(
            f"{rows.path} is an ADAT file, but has no table of SeqIds after ^TABLE_BEGIN. It may "
            "be cut off: copy it again."
        )
    table = table_within(
        rows,
        [*header, "SeqId", *ids],
        lambda: (one for one in filled_rows(rows) if one[0] > start),
        request,
    )
    [quantity] = choose_quantity(table, "SomaScan", ["RFU"], request.quantity)

    def about(*names: str) -> np.ndarray:
        cells = next((aptamers[name] for name in names if name in aptamers), [])
        return as_text((cells + [""] * len(ids))[: len(ids)])

    wells = read_text(
        table,
        {"id": ["SampleId"], "name": ["SampleName"], "type": ["SampleType"], "check": ["RowCheck"]},
    )
    names = first_filled(wells["id"], wells["name"])
    table.require_names(names, "has no SampleId")
    notes: list[str] = []
    samples = as_text(number_repeats(list(names), notes))
    is_control = ~np.isin(list(map(str.lower, wells["type"])), ["sample", ""])
    note_names(
        notes,
        f"Wells of the types {listing(sorted(set(wells['type'][is_control])))} are no study "
        "samples, so leave them out of the sheet",
        samples[is_control],
    )
    note_names(notes, "Kept the samples that RowCheck flags", samples[wells["check"] == "FLAG"])
    if others := Counter(kind for kind in about("Type") if kind not in ("Protein", "")):
        notes.append(
            f"Kept {others.total()} aptamers whose type is not 'Protein', but {listing(others)}."
        )
    text = {
        "id": as_text(ids),
        "gene": about("EntrezGeneSymbol"),
        "description": _with_kind(about("TargetFullName", "Target"), about("Type")),
    }
    values = table.numbers(list(range(indent + 1, len(table.header)))).T
    return Export("SomaScan", quantity, list(samples), text, values, notes, scale="raw")


def _with_kind(targets: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    return np.where(np.isin(kinds, ["Protein", ""]), targets, targets + " [" + kinds + "]")


FORMAT = LayoutFormat(_recognises, _read)
