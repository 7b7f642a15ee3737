"""SDRF, which is a sample sheet and so is refused as a table."""

from skprot.io._formats import TableFormat
from skprot.io._tables._export import Export, Request
from skprot.io._tables._sdrf_header import has_sdrf_header
from skprot.io._tables._table import Table


def _recognises(table: Table) -> bool:
    return table.has("source name") and has_sdrf_header(table)


def _read(table: Table, request: Request) -> Export:
    raise ValueError(
        f"{table.path} is an SDRF sample sheet, and has no quantities. Give it as the sheet."
    )


FORMAT = TableFormat(_recognises, _read, rank=1)
