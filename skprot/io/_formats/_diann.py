"""DIA-NN's long report."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from skprot.io._formats import TableFormat
from skprot.io._tables._accumulators import distinct
from skprot.io._tables._export import Export, Request
from skprot.io._tables._long import Report, read_long
from skprot.io._tables._precursors import find_labels, split_channel
from skprot.io._tables._table import Table

_REPORT = Report(
    "DIA-NN",
    columns={
        "run": ["Run", "File.Name"],
        "file": ["File.Name"],
        "channel": ["Channel"],
        "protein": ["Protein.Group", "Protein.Ids", "Genes"],
        "mapped": ["Protein.Ids"],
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
# After matching between runs, the manuals of 1.8 and 1.9 advise these in place of the global ones.
_LIBRARY_LIMITS = {"Global.Q.Value": "Lib.Q.Value", "Global.PG.Q.Value": "Lib.PG.Q.Value"}
_SINCE_VERSION_2 = ("PG.TopN", "Genes.TopN")
_OWN_NAMES = {
    *_REPORT.quantities,
    *["Protein.Group", "Protein.Ids", "Protein.Names", "Precursor.Id", "PG.Q.Value"],
}


def _recognises(table: Table) -> bool:
    if table.find(*_REPORT.columns["run"]) is None:
        return False
    # Any table may have a "run" and a "precursor id", but hardly in DIA-NN's own spelling.
    return len(_OWN_NAMES.intersection(table.header)) > 1 or all(
        table.find(*names) is not None for names in (_REPORT.quantities, _REPORT.columns["protein"])
    )


def _read(table: Table, request: Request) -> Export:
    report = _REPORT
    if not table.has("Protein.Group"):
        # Protein.Ids lists every match, so a group's quantity is not its own.
        report = _only(report, "gene", "precursor")
    role = "precursor" if table.has("Precursor.Id") else "sequence"
    text = {role: None if table.has("Channel") else table.find(*_REPORT.columns[role])}
    first = next(table.pieces(text, {"library": table.find("Lib.PG.Q.Value")}))
    if role in first and (labels := find_labels(distinct(first[role])[1])):
        # Its protein quantities are of the whole run, with the channels mixed.
        prepare = partial(_with_channels, role=role, labels=labels)
        report = replace(_only(report, "precursor"), prepare=prepare)
    if _has_empirical_library(first) and table.find(*_SINCE_VERSION_2) is None:
        usable = {old: new for old, new in _LIBRARY_LIMITS.items() if table.has(new)}
        limits = {usable.get(name, name): limit for name, limit in report.limits.items()}
        report = replace(report, limits=limits)
    return read_long(table, report, request)


def _has_empirical_library(piece: pd.DataFrame) -> bool:
    """Only a library that DIA-NN made from runs has q-values of protein groups."""
    return "library" in piece and bool(piece["library"].between(0, 1, "neither").any())


def _only(report: Report, *units: str) -> Report:
    return replace(report, quantities={n: u for n, u in report.quantities.items() if u in units})


def _with_channels(piece: pd.DataFrame, role: str, labels: set[str]) -> pd.DataFrame:
    codes, precursors = distinct(piece[role])
    shared, channels = np.array([split_channel(name, labels) for name in precursors], object).T
    is_unlabelled = np.where(channels == "", "true", "")
    columns = {role: shared, "channel": channels, "unlabelled": is_unlabelled}
    return piece.assign(**{name: words[codes] for name, words in columns.items()})


FORMAT = TableFormat(_recognises, _read, ["Protein.Group", "Precursor.Id"], rank=-1)
