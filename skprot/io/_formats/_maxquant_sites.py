"""MaxQuant's tables of modification sites."""

from skprot.io._export import Export
from skprot.io._format import Request, TableFormat
from skprot.io._table import Table


def _recognises(table: Table) -> bool:
    return table.has_any("^localizationprob$")


def _read(table: Table, request: Request) -> Export:
    raise ValueError(f"{table.path} is MaxQuant's table of sites. Give proteinGroups.txt.")


FORMAT = TableFormat(_recognises, _read, rank=1)
