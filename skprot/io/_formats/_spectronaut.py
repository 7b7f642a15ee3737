"""Spectronaut's reports, long and pivoted."""

import pandas as pd

from skprot.io._export import Export, read_wide
from skprot.io._format import Request, TableFormat
from skprot.io._long import read_long
from skprot.io._table import Table


def _recognises(table: Table) -> bool:
    return table.find("PG.ProteinGroups", "PG.ProteinAccessions") is not None


def _read(table: Table, request: Request) -> Export:
    quantities = ["PG.Quantity", "PG.MS2Quantity", "PG.MS1Quantity", "PG.Log2Quantity"]
    about = {
        "id": ["PG.ProteinGroups", "PG.ProteinAccessions"],
        "gene": ["PG.Genes"],
        "description": ["PG.ProteinDescriptions", "PG.ProteinNames"],
        "decoy": ["EG.IsDecoy", "PG.IsDecoy"],
    }
    if table.find("R.FileName", "R.Label") is not None:
        return read_long(
            table,
            "Spectronaut",
            table.find("R.FileName", "R.Label"),
            quantities,
            about,
            request.quantity,
        )
    patterns = {name: rf"(?:\[\d+\] ?|X\.\d+\.\.)?(.+)\.{name}" for name in quantities}
    export = read_wide(table, "Spectronaut", patterns, about, request.quantity)
    # A report of peptides repeats each protein's quantities on all its rows.
    return export.keep(
        ~pd.DataFrame(export.values, export.about["id"]).reset_index().duplicated().to_numpy()
    )


FORMAT = TableFormat(_recognises, _read, ["PG.ProteinGroups", "PG.ProteinAccessions"])
