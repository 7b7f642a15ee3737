"""Spectronaut's reports, long and pivoted, of proteins or precursors."""

import re

import numpy as np
import pandas as pd

from skprot.io._formats import TableFormat
from skprot.io._tables._export import Export, Request
from skprot.io._tables._long import Report, choose_level, has_both_levels, read_long, rename_decoys
from skprot.io._tables._precursors import count_peptides, precursor_names
from skprot.io._tables._table import Table
from skprot.io._tables._wide import find_quantities, read_wide

_ABOUT = {
    "protein": ["PG.ProteinGroups", "PG.ProteinAccessions"],
    "gene": ["PG.Genes"],
    "description": ["PG.ProteinDescriptions", "PG.ProteinNames"],
    "decoy": ["EG.IsDecoy", "PG.IsDecoy"],
    "n_peptides": ["PG.NrOfStrippedSequencesIdentified (Experiment-wide)"],
    "precursor": ["EG.PrecursorId"],
    "sequence": ["EG.ModifiedSequence", "EG.ModifiedPeptide", "FG.LabeledSequence"],
    "stripped": ["PEP.GroupingKey", "PEP.StrippedSequence", "EG.StrippedSequence"],
    "charge": ["FG.Charge"],
}
_REPORT = Report(
    "Spectronaut",
    columns={
        **_ABOUT,
        "run": ["R.FileName", "R.Label", "R.Raw File Name"],
        "fraction": ["R.Fraction"],
        "fragment": ["F.FrgIon"],
        "fragment_charge": ["F.Charge"],
        "loss": ["F.FrgLossType"],
        "excluded": ["F.ExcludedFromQuantification"],
    },
    quantities={
        **dict.fromkeys(
            ["PG.Quantity", "PG.MS2Quantity", "PG.MS1Quantity", "PG.Log2Quantity"], "protein"
        ),
        **dict.fromkeys(
            ["EG.TotalQuantity (Settings)", "FG.Quantity", "FG.MS2Quantity", "FG.MS1Quantity"],
            "precursor",
        ),
        **dict.fromkeys(["PEP.Quantity", "PEP.MS2Quantity", "PEP.MS1Quantity"], "peptide"),
        **dict.fromkeys(["F.NormalizedPeakArea", "F.PeakArea"], "fragment"),
    },
    logs=("PG.Log2Quantity",),
)
_PATTERNS = {
    name: r"(?:\[\d+\] ?|X\.\d+\.\.)?(.+)\." + re.sub(r"[ ()]", ".?", name)
    for name, unit in _REPORT.quantities.items()
    if unit != "fragment"
}


def _recognises(table: Table) -> bool:
    return table.find(*_ABOUT["protein"]) is not None


def _read(table: Table, request: Request) -> Export:
    if table.find(*_REPORT.columns["run"]) is not None:
        return read_long(table, _REPORT, request)
    has_peptides = any(
        table.find(*_ABOUT[role]) is not None for role in ("precursor", "sequence", "stripped")
    )
    offered = {
        name: _REPORT.quantities[name]
        for name in find_quantities(table, _PATTERNS, range(len(table.header)))
        if has_peptides or _REPORT.quantities[name] == "protein"
    }
    patterns = {
        name: _PATTERNS[name] for name in choose_level(table, "Spectronaut", offered, request)
    }
    export = read_wide(table, "Spectronaut", patterns, _ABOUT, None)
    export.scale = "log" if export.quantity in _REPORT.logs else None
    export.has_peptides_too = has_both_levels(offered, export.quantity)
    _name_rows(export, offered[export.quantity], has_peptides)
    # A report repeats each quantity on all the rows of the finer levels below it.
    rows = pd.DataFrame(export.values, export.about["id"]).reset_index()
    return export.keep(~rows.duplicated().to_numpy())


def _name_rows(export: Export, unit: str, has_peptides: bool) -> None:
    about = export.about
    proteins = rename_decoys(about["protein"], about["decoy"])
    precursors, charges = about.pop("precursor"), about.pop("charge")
    modified, stripped = about.pop("sequence"), about.pop("stripped")
    peptides = next((names for names in (stripped, modified) if any(names)), precursors)
    if unit == "protein":
        about["id"] = proteins
        if has_peptides:
            about["n_peptides"] = count_peptides(proteins, proteins, peptides)
        return
    if unit == "peptide":
        precursors = charges = np.full_like(peptides, "")
        modified = peptides
    sequences = modified if any(modified) else stripped
    about |= {"id": precursor_names(proteins, precursors, sequences, charges), "protein": proteins}
    del about["n_peptides"]
    export.level = "peptide"


FORMAT = TableFormat(_recognises, _read, _ABOUT["protein"])
