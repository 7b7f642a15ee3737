"""MaxQuant's peptides.txt."""

from skprot.io._export import Export
from skprot.io._format import Request, TableFormat
from skprot.io._table import Table


def _recognises(table: Table) -> bool:
    return table.has_any("^leadingrazorprotein$")


def _read(table: Table, request: Request) -> Export:
    raise ValueError(f"{table.path} is MaxQuant's table of peptides. Give proteinGroups.txt.")


FORMAT = TableFormat(_recognises, _read, rank=1)
