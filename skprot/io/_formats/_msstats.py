"""The long tables of MSstats and MSstatsTMT: peaks, and the proteins summarised from them."""

from skprot.io._formats import TableFormat
from skprot.io._tables._export import Export, Request
from skprot.io._tables._long import Report, is_own_tidy_table, read_long
from skprot.io._tables._peak_columns import SKYLINE_LIMITS, peak_columns
from skprot.io._tables._table import Table


def _summary(table: Table) -> str | None:
    if table.has("Protein", "originalRUN", "LogIntensities"):
        return "LogIntensities"
    return "Abundance" if table.has("Protein", "Run", "Mixture", "Channel", "Abundance") else None


def _recognises(table: Table) -> bool:
    columns = peak_columns(table)
    return _summary(table) is not None or (
        table.has("Intensity")
        and not is_own_tidy_table(table)
        and all(table.find(*columns[role]) is not None for role in ("protein", "sequence", "run"))
    )


def _read(table: Table, request: Request) -> Export:
    tool, columns = "MSstatsTMT" if table.has("Channel") else "MSstats", peak_columns(table)
    if summary := _summary(table):
        columns["run"] = ["originalRUN", "Run"]
        report = Report(tool, columns, {summary: "protein"}, logs=(summary,))
    else:
        report = Report(tool, columns, {"Intensity": "fragment"}, SKYLINE_LIMITS)
    return read_long(table, report, request)


FORMAT = TableFormat(_recognises, _read, ["ProteinName"], rank=1)
