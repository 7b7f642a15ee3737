"""Olink's wide NPX table, and what it shares with the long one."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from skprot.io._cells._rows import Row, Rows
from skprot.io._formats import LayoutFormat
from skprot.io._names import clean, key
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._wide import (
    apply_filter,
    as_text,
    filled_rows,
    is_repeated,
    note_names,
    number_repeats,
    table_within,
    with_endings,
)

_CONTROL_SAMPLE = re.compile(
    r"control.?sample|(neg(ative)?|plate|sample).?(ctrl|control)|ipc", re.I
)
_CONTROL_ASSAY = re.compile(r"(inc|det|ext|amp)[a-z]* (ctrl|control)", re.IGNORECASE)
_WARNING = re.compile(r"warn|fail|exclu", re.IGNORECASE)
_HEADER = ("panel", "assay", "uniprotid", "olinkid", "unit")
_FOOTER = re.compile(
    r"(max|plate|assay)?lod|missing(data)?freq.*|normali[sz]ation|[lu]loq|assaywarning|"
    r"lowestquantifiablelevel|platelql"
)
_NO_VALUE = re.compile(r"no data|[<>] ?[a-z][a-z ]*", re.IGNORECASE)


def is_warning(cell: str) -> bool:
    return _WARNING.search(cell) is not None


def olink_export(
    quantity: str,
    samples: dict[str, np.ndarray],
    assays: dict[str, np.ndarray],
    values: np.ndarray,
    request: Request,
) -> Export:
    """Name the assays and samples, drop the internal controls, and pass on Olink's warnings.

    Both have a ``name``, a ``type`` and whether they were ``warned`` of. Assays also have ``olink``
    and ``uniprot`` IDs and a ``panel``.
    """
    notes: list[str] = []
    names = as_text(number_repeats(list(samples["name"]), notes))
    is_control = [
        key(kind) != "sample" if kind else bool(_CONTROL_SAMPLE.match(name))
        for name, kind in zip(names, samples["type"], strict=True)
    ]
    note_names(notes, "Control samples, which the sheet should leave out", names[is_control])
    note_names(notes, "Kept the samples with a QC warning", names[samples["warned"]])
    is_internal = np.array(
        [
            key(kind).endswith(("ctrl", "control")) or bool(_CONTROL_ASSAY.match(name))
            for name, kind in zip(assays["name"], assays["type"], strict=True)
        ]
    )
    is_shared = is_repeated(assays["name"])
    ids = with_endings(assays["name"], "_", np.where(is_shared, assays["olink"], ""))
    note_names(
        notes,
        "Assays on several panels, which stay apart under their OlinkID",
        assays["name"][is_shared & ~is_internal],
    )
    note_names(notes, "Kept the assays with a QC warning", ids[assays["warned"] & ~is_internal])
    details = zip(assays["uniprot"], assays["olink"], assays["panel"], strict=True)
    about = {
        "id": np.where(ids == "", assays["olink"], ids),
        "gene": assays["name"],
        "description": as_text(", ".join(filter(None, parts)) for parts in details),
    }
    scale = "log" if "NPX" in quantity else "raw"
    # An NPX of zero is a measurement, and not a tool's mark for none.
    export = Export(
        "Olink", quantity, list(names), about, values, notes, is_from_tool=False, scale=scale
    )
    apply_filter(export, is_internal, "internal control assays", request)
    return export


def _head(rows: Rows) -> dict[str, tuple[int, Row]]:
    return {key(row[0]): (line, row) for line, row in reversed([*islice(filled_rows(rows), 10)])}


def _recognises(rows: Rows) -> bool:
    return {"assay", "olinkid"} <= _head(rows).keys()


def _read(rows: Rows, request: Request) -> Export:
    head = _head(rows)
    if "ctdata" in head:
        raise ValueError(
            f"{rows.path} has Olink's Ct values, which are not normalised. Export NPX."
        )
    width = max(place for place, cell in enumerate(head["assay"][1]) if clean(cell)) + 1
    panel, assay, uniprot, olink = (
        as_text(map(clean, (head.get(name, (0, []))[1] + [""] * width)[:width]))
        for name in _HEADER[:4]
    )
    start = max(head[name][0] for name in _HEADER if name in head)
    n_unquantified = 0

    def body() -> Iterator[tuple[int, Row]]:
        nonlocal n_unquantified
        n_unquantified = 0
        for line, row in filled_rows(rows):
            if line > start and not _FOOTER.fullmatch(key(row[0])):
                words = [p for p in columns if p < len(row) and isinstance(row[p], str)]
                blank = {p for p in words if _NO_VALUE.fullmatch(row[p].strip())}
                n_unquantified += len(blank)
                yield line, ["" if place in blank else cell for place, cell in enumerate(row)]

    columns = [p for p in range(1, width) if olink[p].startswith("OID")]
    header = [name or f"column {place + 1}" for place, name in enumerate(assay)]
    table = table_within(rows, header, body, request)
    offered = "Quantified value" if "quantifieddata" in head or "unit" in head else "NPX"
    offered = "NPX" if "npxdata" in head else offered
    [quantity] = choose_quantity(table, "Olink", [offered] if columns else [], request.quantity)
    checks = {str(p): p for p in range(width) if key(assay[p]) == "qcwarning"}
    text = table.text({"name": 0, **checks})
    names = text.pop("name")
    table.require_names(names, "names no sample")
    warned = np.array([any(is_warning(c[p]) for c in text.values()) for p in range(len(names))])
    flags = [row for _, row in filled_rows(rows) if key(row[0]) == "assaywarning"]
    assays = {
        "name": assay[columns],
        "olink": olink[columns],
        "uniprot": uniprot[columns],
        "panel": panel[columns],
        "type": np.full(len(columns), ""),
        "warned": np.array([any(is_warning(str(r[p : p + 1])) for r in flags) for p in columns]),
    }
    samples = {"name": names, "type": np.full(len(names), ""), "warned": warned}
    export = olink_export(quantity, samples, assays, table.numbers(columns).T, request)
    if n_unquantified:
        export.notes.append(
            f"Took {n_unquantified} entries such as 'No Data', '< LOD' or '> ULOQ' as missing."
        )
    return export


FORMAT = LayoutFormat(_recognises, _read)
