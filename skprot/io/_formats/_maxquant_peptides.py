"""MaxQuant's peptides.txt and modificationSpecificPeptides.txt."""

import numpy as np

from skprot.io._formats import TableFormat
from skprot.io._formats._maxquant import FLAGS, name_channels, quantity_patterns
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import first_filled, read_text, read_wide, with_endings


def lists_peptides(table: Table) -> bool:
    return table.has("Sequence") and (
        table.has("Leading razor protein")
        or (
            table.has("Proteins")
            and table.has_any("^uniquegroups$|^proteingroupids$|^(lfq|reporter)?intensity.")
        )
    )


def describe_peptides(table: Table) -> dict[str, np.ndarray]:
    about = read_text(
        table,
        {
            "id": ["Sequence"],
            "modifications": ["Modifications"],
            "protein": ["Leading razor protein"],
            "proteins": ["Proteins"],
            "unique": ["Unique (Groups)"],
            "gene": ["Gene names"],
            "description": ["Protein names"],
            **FLAGS,
        },
    )
    endings = (f"[{m}]" if m not in ("", "Unmodified") else "" for m in about.pop("modifications"))
    about["id"] = with_endings(about["id"], " ", endings)
    about["mapped"] = about.pop("proteins")
    about["entry"] = about["protein"] = first_filled(about["protein"], about["mapped"])
    return about


def _read(table: Table, request: Request) -> Export:
    patterns = quantity_patterns(table, lfq_first=False)
    export = read_wide(table, "MaxQuant peptides", patterns, {"id": ["Sequence"]}, request.quantity)
    export.about, export.level = describe_peptides(table), "peptide"
    return name_channels(export)


FORMAT = TableFormat(lists_peptides, _read, ["Leading razor protein", "Unique (Groups)"], rank=-1)
