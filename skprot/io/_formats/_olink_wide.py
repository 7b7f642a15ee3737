"""Olink's wide table: rows about the assays, a row for each sample, and rows of limits."""

import re
from itertools import islice

import numpy as np

from skprot.io._assays import _olink
from skprot.io._assays._controls import are_control_assays
from skprot.io._cells._rows import Row, Rows
from skprot.io._formats import LayoutFormat
from skprot.io._names import clean, key
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._wide import as_text, filled_rows, note_names, table_within

_HEADER = ("panel", "assay", "uniprotid", "olinkid", "unit")
_FOOTER = re.compile(
    r"(max|plate|assay)?lod|missing(data)?freq.*|normali[sz]ation|[lu]loq|assaywarning|"
    r"lowestquantifiablelevel|platelql"
)
_OLINK_ID = re.compile(r"OID\d+", re.IGNORECASE)
_HEAD_ROWS = 15

Lines = list[tuple[int, Row]]


def _head(rows: Rows) -> dict[str, tuple[int, Row]]:
    head = [*islice(filled_rows(rows), _HEAD_ROWS)]
    return {key(row[0]): (line, row) for line, row in reversed(head)}


def _recognises(rows: Rows) -> bool:
    head = _head(rows)
    return {"assay", "olinkid"} <= head.keys() and any(
        _OLINK_ID.match(clean(cell)) for cell in head["olinkid"][1]
    )


def _read(rows: Rows, request: Request) -> Export:
    head = _head(rows)
    if "ctdata" in head:
        _olink.refuse_ct(rows.path)
    named = (head[name][1] for name in _HEADER if name in head)
    width = 1 + max(place for row in named for place, cell in enumerate(row) if clean(cell))
    panel, assay, uniprot, olink = (
        _cells(head.get(name, (0, []))[1], width) for name in _HEADER[:4]
    )
    is_assay = are_control_assays(assay, [""] * width) | [bool(_OLINK_ID.match(i)) for i in olink]
    columns = [place for place in range(1, width) if is_assay[place]]
    checks, types = (
        [place for place in range(1, width) if key(assay[place]) in map(key, titles)]
        for titles in (_olink.SAMPLE_CHECK, _olink.SAMPLE_TYPE)
    )
    start = max(head[name][0] for name in _HEADER if name in head)
    used = [0, *columns]
    below = [
        (line, list(row))
        for line, row in filled_rows(rows)
        if line > start and any(clean(row[place]) for place in used if place < len(row))
    ]
    body, unknown = _sample_rows(below, checks, [p for p in range(1, width) if not is_assay[p]])
    entries = _olink.Entries()
    for _, row in body:
        for place in columns:
            if place < len(row):
                row[place] = entries.convert(row[place])

    header = [name or f"column {place + 1}" for place, name in enumerate(assay)]
    table = table_within(rows, header, lambda: body, request)
    is_quantified = "npxdata" not in head and ("quantifieddata" in head or "unit" in head)
    offered = "Quantified value" if is_quantified else "NPX"
    [quantity] = choose_quantity(table, "Olink", [offered], request.quantity)
    text = table.text({str(place): place for place in [0, *checks, *types]})
    names, values = text["0"], table.numbers(columns).T
    table.require_names(names, "names no sample")
    samples = {
        "name": names,
        "type": text[str(types[0])] if types else np.full(len(names), ""),
        "warned": np.zeros(len(names), dtype=bool),
        "failed": np.zeros(len(names), dtype=bool),
    }
    for place in checks:
        fails = np.array(list(map(_olink.is_failure, text[str(place)])))
        samples["failed"] |= fails
        samples["warned"] |= list(map(_olink.is_sample_warning, text[str(place)]))
        if not request.keep_unfiltered:
            # Each panel has its own check. One that names no panel of the table is about all.
            is_checked = panel[columns] == panel[place]
            values[np.ix_(is_checked | ~is_checked.any(), fails)] = np.nan
    warnings = [_cells(row, width) for _, row in below if key(row[0]) == "assaywarning"]
    assays = {
        "name": assay[columns],
        "olink": olink[columns],
        "uniprot": uniprot[columns],
        "panel": panel[columns],
        "type": np.full(len(columns), ""),
        "warned": np.array([any(_olink.is_assay_warning(r[p]) for r in warnings) for p in columns]),
    }
    export = _olink.olink_export(quantity, samples, assays, values, request)
    note_names(export.notes, "Skipped the rows that stand apart from the samples", unknown)
    export.notes += [*table.notes, *entries.notes()]
    return export


def _cells(row: Row, width: int) -> np.ndarray:
    return as_text(map(clean, (row + [""] * width)[:width]))


def _sample_rows(below: Lines, checks: list[int], about: list[int]) -> tuple[Lines, list[str]]:
    """Give the rows of samples, and the names of unknown rows that describe the assays.

    Blank lines and known rows of limits split the rows into runs. A run is of samples if it has a
    QC verdict. One above the limits also is if it fills a column ``about`` the wells, such as the
    plate, or if the table has no verdicts.
    """
    runs: list[Lines] = []
    n_above_limits, previous = None, None
    for line, row in below:
        if _FOOTER.fullmatch(key(row[0])):
            n_above_limits, previous = n_above_limits or len(runs), None
            continue
        if previous != line - 1:
            runs.append([])
        runs[-1].append((line, row))
        previous = line

    def fills(run: Lines, places: list[int]) -> bool:
        return any(clean(row[place]) for _, row in run for place in places if place < len(row))

    has_verdicts = any(fills(run, checks) for run in runs)
    are_samples = [
        fills(run, checks)
        or (place < (n_above_limits or len(runs)) and (not has_verdicts or fills(run, about)))
        for place, run in enumerate(runs)
    ]
    samples: Lines = []
    others: Lines = []
    for run, is_sample in zip(runs, are_samples, strict=True):
        (samples if is_sample else others).extend(run)
    return samples, [clean(row[0]) for _, row in others]


FORMAT = LayoutFormat(_recognises, _read)
