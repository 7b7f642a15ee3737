"""SomaScan's ADAT: sections of metadata, then a row for each well and a column for each aptamer."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from skprot.io._assays._controls import CONTROL, are_control_aptamers, name_wells
from skprot.io._cells._rows import Row, Rows, is_content
from skprot.io._formats import LayoutFormat
from skprot.io._names import clean, is_date, key
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._wide import (
    as_text,
    filled_rows,
    first_filled,
    note_names,
    read_text,
    table_within,
)

_SEQ_ID = re.compile(r"\d[-._]\d")
# medNormInt and anmlQC scale only the controls, and "rev-" undoes a step.
_NORMALISATION = re.compile(r"(rev\W?)?(?:med(?:ian)?\W?norm|anml)(?!int|qc|refqc|cal)", re.I)
_WELLS = {
    "id": ["SampleId"],
    "name": ["SampleName"],
    "type": ["SampleType"],
    "check": ["RowCheck"],
}


@dataclass
class _Head:
    """What stands above the first well. The rows about aptamers start at the column ``indent``."""

    steps: str = ""
    aptamers: dict[str, list[str]] = field(default_factory=dict)
    titles: list[str] = field(default_factory=list)
    indent: int = 0
    line: int = 0


def _recognises(rows: Rows) -> bool:
    return any(clean(row[0]) == "^HEADER" for _, row in islice(filled_rows(rows), 10))


def _read_head(rows: Rows) -> _Head:
    head, is_in_table = _Head(), False
    for line, row in filled_rows(rows):
        cells = list(map(clean, row))
        while not cells[-1]:
            cells.pop()
        if not is_in_table:
            is_in_table = cells[0] == "^TABLE_BEGIN"
            if key(cells[0]) == "processsteps":
                head.steps = ", ".join(cells[1:])
        elif cells[0]:
            head.titles, head.line = cells, line
            break
        else:
            head.indent = next(place for place, cell in enumerate(cells) if cell)
            head.aptamers[key(cells[head.indent])] = cells[head.indent + 1 :]
    if not head.titles or not head.aptamers.get("seqid"):
        raise ValueError(
            f"{rows.path} is an ADAT file, but has no table of SeqIds after ^TABLE_BEGIN. It may "
            "be cut off: copy it again."
        )
    return head


def _read(rows: Rows, request: Request) -> Export:
    head = _read_head(rows)
    ids, first = head.aptamers["seqid"], head.indent + 1
    header = [*(head.titles + [""] * first)[: head.indent], "SeqId", *ids]
    header += head.titles[len(header) :]

    def wells() -> Iterator[tuple[int, Row]]:
        for line, row in filled_rows(rows):
            if line > head.line and is_content(row):
                yield line, ["" if cell == "." else cell for cell in row] if "." in row else row

    table = table_within(rows, header, wells, request)
    [quantity] = choose_quantity(table, "SomaScan", ["RFU"], request.quantity)
    text, notes = read_text(table, _WELLS), list[str]()
    names = first_filled(text["id"], text["name"])
    table.require_names(names, "has no SampleId")
    samples, flags = name_wells(names.tolist(), text["type"].tolist(), notes)
    flagged = as_text(samples)[_are_flagged(text["check"])]
    note_names(
        notes,
        "Kept the samples that RowCheck flags",
        (name for name in flagged if flags.get(name) != CONTROL),
    )
    # A spreadsheet turns some SeqIds into dates.
    places = [place for place, name in enumerate(ids) if _SEQ_ID.search(name) or is_date(name)]
    places = places or list(range(len(ids)))
    others = np.delete(as_text(header[first:]), places)
    note_names(notes, "Left out the columns that have no SeqId", filter(None, others))
    about = _describe_aptamers(head, places)
    note_names(
        notes,
        "Kept the aptamers that ColCheck flags",
        about["id"][about["qc_warning"] & ~about["control"]],
    )
    values = table.numbers([first + place for place in places]).T
    export = Export(
        "SomaScan", quantity, samples, about, values, notes, scale="raw", flagged_samples=flags
    )
    if _is_normalised(head.steps):
        export.normalized_by = "SomaScan"
    else:
        notes.append(
            "The study samples have had no median or reference normalisation: the file's "
            f"ProcessSteps are {head.steps!r}."
        )
    return export


def _describe_aptamers(head: _Head, places: list[int]) -> dict[str, np.ndarray]:
    def row(*names: str) -> np.ndarray:
        cells = next((head.aptamers[key(name)] for name in names if key(name) in head.aptamers), [])
        return as_text(cells[place] if place < len(cells) else "" for place in places)

    kinds, targets = row("Type"), row("TargetFullName", "Target")
    return {
        "id": row("SeqId"),
        "gene": row("EntrezGeneSymbol"),
        "description": np.where(
            np.isin(kinds, ["Protein", ""]), targets, targets + " [" + kinds + "]"
        ),
        "control": are_control_aptamers(kinds, row("Organism"), targets),
        "qc_warning": _are_flagged(row("ColCheck")),
    }


def _are_flagged(checks: np.ndarray) -> np.ndarray:
    return np.array([key(check) in ("flag", "fail") for check in checks], dtype=bool)


def _is_normalised(steps: str) -> bool:
    """A file that lists no steps is taken for the usual delivery, which is normalised."""
    found = list(_NORMALISATION.finditer(steps))
    return not steps or (bool(found) and not found[-1][1])


FORMAT = LayoutFormat(_recognises, _read)
