"""DIA-NN's long report."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from skprot.io._formats import TableFormat
from skprot.io._tables._accumulators import distinct
from skprot.io._tables._export import Export, Request
from skprot.io._tables._long import Report, read_long
from skprot.io._tables._table import Table

_REPORT = Report(
    "DIA-NN",
    columns={
        "run": ["Run", "File.Name"],
        "file": ["File.Name"],
        "channel": ["Channel"],
        "protein": ["Protein.Group", "Protein.Ids", "Genes"],
        "gene": ["Genes"],
        "description": ["First.Protein.Description", "Protein.Names"],
        "decoy": ["Decoy"],
        "precursor": ["Precursor.Id"],
        "sequence": ["Modified.Sequence"],
        "stripped": ["Stripped.Sequence"],
        "charge": ["Precursor.Charge"],
    },
    quantities={
        **dict.fromkeys(["PG.MaxLFQ", "PG.Normalised", "PG.Quantity", "PG.TopN"], "protein"),
        **dict.fromkeys(
            ["Genes.MaxLFQ", "Genes.MaxLFQ.Unique", "Genes.Normalised", "Genes.Quantity"], "gene"
        ),
        **dict.fromkeys(
            [
                "Precursor.Normalised",
                "Precursor.Quantity",
                "Precursor.Translated",
                "Ms1.Normalised",
                "Ms1.Area",
                "Ms1.Translated",
            ],
            "precursor",
        ),
    },
    limits={"Global.Q.Value": 0.01, "Global.PG.Q.Value": 0.01, "Q.Value": 0.05, "PG.Q.Value": 0.05},
)
# Before it had a column for them, DIA-NN wrote channels into the precursor: (SILAC-K-H), (mTRAQ4).
_LABEL = re.compile(r"\((\w+(?=-)|mTRAQ(?=\d))(?:-[A-Zn]-)?(\w+)\)")


def _recognises(table: Table) -> bool:
    if table.find("Run", "File.Name") is None:
        return False
    return table.has_any("^precursor(id|normalised|quantity)$|^(pg|genes)maxlfq$") or (
        table.has("Protein.Group")
        and table.has_any("^pg(quantity|normalised|qvalue)$|^protein(ids|names)$")
    )


def _read(table: Table, request: Request) -> Export:
    report = _REPORT
    if not table.has("Protein.Group"):
        # Protein.Ids lists every match, so a group's quantity is not its own.
        report = _only(report, "gene", "precursor")
    if not table.has("Channel") and _has_labels(table):
        # Its protein quantities are of the whole run, with the channels mixed.
        report = replace(_only(report, "precursor"), prepare=_with_channels)
    return read_long(table, report, request)


def _has_labels(table: Table) -> bool:
    if not table.has("Precursor.Id"):
        return False
    first = next(table.pieces({"precursor": table.find("Precursor.Id")}, {}))
    return any(map(_LABEL.search, distinct(first["precursor"])[1]))


def _only(report: Report, *units: str) -> Report:
    return replace(report, quantities={n: u for n, u in report.quantities.items() if u in units})


def _with_channels(piece: pd.DataFrame) -> pd.DataFrame:
    codes, precursors = distinct(piece["precursor"])
    channels = [found[2] if (found := _LABEL.search(name)) else "" for name in precursors]
    shared = [_LABEL.sub(r"(\1)", name) for name in precursors]
    return piece.assign(
        channel=np.array(channels, dtype=object)[codes],
        precursor=np.array(shared, dtype=object)[codes],
    )


FORMAT = TableFormat(_recognises, _read, ["Protein.Group", "Precursor.Id"], rank=-1)
