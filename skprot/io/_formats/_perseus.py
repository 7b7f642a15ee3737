"""A matrix from Perseus, which gives each column a type. Its main columns are the samples."""

import re
from itertools import islice, pairwise

import numpy as np

from skprot.io._cells._numbers import is_missing, is_number
from skprot.io._cells._rows import Rows
from skprot.io._formats import LayoutFormat
from skprot.io._formats._maxquant import (
    FLAGS,
    MULTIPLICITY,
    PEPTIDE_COUNTS,
    name_channels,
    quantity_patterns,
)
from skprot.io._formats._maxquant_peptides import describe_peptides, lists_peptides
from skprot.io._formats._maxquant_sites import describe_sites, lists_sites
from skprot.io._names import clean, run_names
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._sample_columns import declared_samples
from skprot.io._tables._table import Table
from skprot.io._tables._wide import (
    add_peptide_counts,
    filled_rows,
    find_quantities,
    note_localisation,
    note_names,
    read_text,
    table_within,
    with_endings,
)

_TYPE_ROW = "#!{Type}"
# In Perseus's other export, every column but the main ones has its type before its name.
_PREFIX = re.compile(r"([CNTM]): (.+)")
_PROTEIN = [
    "Protein IDs",
    "Majority protein IDs",
    "Protein.Group",
    "PG.ProteinGroups",
    "PG.ProteinAccessions",
    "Protein ID",
    "Accession",
    "Master Protein Accessions",
    "Proteins",
    "Protein",
]
_PEPTIDE = [
    "Precursor.Id",
    "EG.PrecursorId",
    "Modified Sequence",
    "Peptide Sequence",
    "Stripped.Sequence",
    "Annotated Sequence",
]


def _columns(rows: Rows) -> tuple[int, list[str], list[str]] | None:
    """Give the header's line, its names, and the first letter of each one's type."""
    head = list(islice(filled_rows(rows), 30))
    for place, (line, row) in enumerate(head):
        if place and clean(row[0]).startswith(_TYPE_ROW):
            line, header = next(
                (one for one in head[place - 1 :: -1] if not clean(one[1][0]).startswith("#!")),
                head[0],
            )
            types = [clean(cell).removeprefix(_TYPE_ROW)[:1].upper() for cell in row]
            return line, list(map(clean, header)), types
    for (line, row), (_, below) in pairwise(head[:4]):
        if any(isinstance(cell, str) and cell.startswith("T: ") for cell in row):
            parts = [_PREFIX.fullmatch(name) or ("", "E", name) for name in map(clean, row)]
            # Samples too may be called "T: 1" and "N: 1", but they follow a column of names.
            if (
                parts[0][1] == "E"
                and (is_number(below[0]) or is_missing(below[0]))
                and clean(row[0])
            ):
                return line, [part[2] for part in parts], [part[1] for part in parts]
    return None


def _recognises(rows: Rows) -> bool:
    return _columns(rows) is not None


def _read(rows: Rows, request: Request) -> Export:
    start, header, types = _columns(rows) or (0, [], [])
    table = table_within(
        rows,
        header,
        lambda: (
            # Perseus leaves out the empty fields at the end of a row.
            (line, row + [""] * (len(header) - len(row)) if "E" not in types[len(row) :] else row)
            for line, row in filled_rows(rows)
            if line > start and not clean(row[0]).startswith("#!")
        ),
        request,
    )
    main = [
        place for place, name in enumerate(header) if name and types[place : place + 1] == ["E"]
    ]
    if not main:
        raise ValueError(
            f"{rows.path} is from Perseus, but has no main columns. Make the samples main columns "
            "there, and export it again."
        )
    if any(re.search(f"{MULTIPLICITY}$", header[place]) for place in main):
        raise ValueError(
            f"{rows.path} has a column for each multiplicity of a sample (___1). Use Perseus's "
            "'Expand site table', or give MaxQuant's own table of sites."
        )
    quantity, samples = _samples(table, main, request.quantity)
    level, about = _describe(table, types)
    notes: list[str] = []
    names, values = declared_samples(table, samples, notes, can_pick=False)
    export = Export(
        "Perseus", quantity, run_names(list(names.values())), about, values, notes, level=level
    )
    note_names(
        export.notes,
        f"Left out the main columns that are no {quantity} of a sample",
        (header[place] for place in main if place not in samples),
    )
    if level == "protein":
        add_peptide_counts(table, export, *PEPTIDE_COUNTS)
    elif level == "site":
        note_localisation(table, export, "Localization prob")
    return name_channels(export)


def _samples(table: Table, main: list[int], wanted: str | None) -> tuple[str, dict[int, str]]:
    """Name the samples as in MaxQuant's own table, if the columns still bear its names."""
    places = main if wanted is None else range(len(table.header))
    found = find_quantities(table, quantity_patterns(table), places)
    as_named = {"main columns": {place: table.header[place] for place in main}}
    is_renamed = 2 * sum(map(len, found.values())) <= len(main)
    found = as_named | found if is_renamed else found | as_named
    quantity = choose_quantity(table, "Perseus", list(found), wanted)[0]
    return quantity, found[quantity]


def _describe(table: Table, types: list[str]) -> tuple[str, dict[str, np.ndarray]]:
    if lists_sites(table):
        about = describe_sites(table)
        counts = read_text(table, {"count": ["Multiplicity"]})["count"]
        about["id"] = with_endings(about["id"], "___", (count.lstrip("_") for count in counts))
        return "site", about
    if lists_peptides(table):
        return "peptide", describe_peptides(table)
    text = [name for name, kind in zip(table.header, types, strict=False) if kind == "T"]
    if table.find(*_PROTEIN, *text) is None:
        raise ValueError(f"{table.path} has no column of text to name its rows. Keep the IDs.")
    columns = {
        "id": [*_PROTEIN, *text],
        "gene": ["Gene names", "Genes", "PG.Genes", "Gene", "Gene Symbol"],
        "description": ["Protein names", "Fasta headers", "Description"],
        **FLAGS,
    }
    if table.find(*_PEPTIDE) is not None and table.find(*_PROTEIN) is not None:
        columns |= {"id": _PEPTIDE, "protein": _PROTEIN, "entry": _PROTEIN}
        return "peptide", read_text(table, columns)
    if table.has("Only identified by site"):
        columns["only_identified_by_site"] = ["Only identified by site"]
    return "protein", read_text(table, columns)


FORMAT = LayoutFormat(_recognises, _read)
