"""MSstats' long table of peaks."""

from skprot.io._export import Export
from skprot.io._format import Request, TableFormat
from skprot.io._table import Table


def _recognises(table: Table) -> bool:
    return table.has_any("^isotopelabeltype$")


def _read(table: Table, request: Request) -> Export:
    raise ValueError(
        f"{table.path} lists peaks, not proteins. Read it with skprot.io.read_features."
    )


FORMAT = TableFormat(_recognises, _read, rank=1)
