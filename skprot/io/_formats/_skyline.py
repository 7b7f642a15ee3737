"""Skyline's long reports of transitions, precursors or proteins."""

from skprot.io._formats import TableFormat
from skprot.io._tables._export import Export, Request
from skprot.io._tables._long import Report, is_own_tidy_table, read_long
from skprot.io._tables._peak_columns import (
    PROTEIN,
    RUN,
    SKYLINE_LIMITS,
    SKYLINE_TOTALS,
    peak_columns,
)
from skprot.io._tables._table import Table

_QUANTITIES = {
    "ProteinAbundance": "protein",
    **dict.fromkeys(SKYLINE_TOTALS, "precursor"),
    "Area": "fragment",
}


def _recognises(table: Table) -> bool:
    if is_own_tidy_table(table):
        return False
    sequences = [*peak_columns(table)["sequence"], "ProteinAbundance"]
    return all(table.find(*names) is not None for names in (PROTEIN, RUN, _QUANTITIES, sequences))


def _read(table: Table, request: Request) -> Export:
    report = Report("Skyline", peak_columns(table), _QUANTITIES, SKYLINE_LIMITS)
    return read_long(table, report, request)


FORMAT = TableFormat(_recognises, _read, ["ProteinName"], rank=1)
