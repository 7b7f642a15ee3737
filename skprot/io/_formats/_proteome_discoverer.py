"""Proteome Discoverer's table of proteins."""

import re

import numpy as np

from skprot.io._export import Export, read_wide, spaced
from skprot.io._format import Request, TableFormat
from skprot.io._table import Table, key


def _recognises(table: Table) -> bool:
    return table.has("Accession") and table.has_any(
        r"^abundances?(normalized|scaled)?f\d|^master$|^sumpepscore$"
    )


def _read(table: Table, request: Request) -> Export:
    patterns = {
        name: rf"{name} (F\d+.*)"
        for name in ("Abundance", "Abundances Normalized", "Abundances Scaled")
    }
    about = {
        "id": ["Accession"],
        "gene": ["Gene Symbol"],
        "description": ["Description"],
        "contaminant": ["Contaminant"],
        "master": ["Master"],
    }
    export = read_wide(table, "Proteome Discoverer", spaced(patterns), about, request.quantity)
    export.samples = [re.sub(r"[ .:,]+", " ", name) for name in export.samples]
    is_master = np.isin(
        list(map(key, export.about.pop("master"))), ["ismasterprotein", "masterprotein"]
    )
    if is_master.any() and not is_master.all():
        export.notes.append(
            f"Dropped {(~is_master).sum()} proteins that are not their group's master."
        )
        export.keep(is_master)
    return export


FORMAT = TableFormat(_recognises, _read, ["Accession"])
