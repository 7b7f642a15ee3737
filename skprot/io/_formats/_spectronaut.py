"""Spectronaut's reports, long and pivoted, of proteins or precursors."""

import re

import numpy as np
import pandas as pd

from skprot._core.messages import counted, how_to_keep
from skprot.io._formats import TableFormat
from skprot.io._names import run_names
from skprot.io._tables._export import Export, Request, is_marked
from skprot.io._tables._long import Report, choose_level, has_both_levels, read_long, rename_decoys
from skprot.io._tables._precursors import blanked, count_peptides, precursor_names
from skprot.io._tables._table import Table
from skprot.io._tables._wide import find_quantities, read_wide

RUN = ["R.FileName", "R.Label", "R.Raw File Name"]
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
_IMPUTED = "EG.IsImputed"
_REPORT = Report(
    "Spectronaut",
    columns={
        **_ABOUT,
        "run": RUN,
        "fraction": ["R.Fraction"],
        "fragment": ["F.FrgIon"],
        "fragment_charge": ["F.Charge"],
        "loss": ["F.FrgLossType"],
        "excluded": ["F.ExcludedFromQuantification"],
        "imputed": [_IMPUTED],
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


def pivot_pattern(name: str) -> str:
    """Match a pivoted report's columns of this name, also as R spells them, and give the run."""
    return r"(?:\[\d+\] ?|X\.\d+\.\.)?(.+)\." + re.sub(r"[ ()]", ".?", name)


def pivot_columns(table: Table, name: str) -> dict[int, str]:
    """Give the run of each of a pivoted report's columns of this name."""
    patterns = {name: pivot_pattern(name)}
    return find_quantities(table, patterns, range(len(table.header))).get(name, {})


def _recognises(table: Table) -> bool:
    return table.find(*_ABOUT["protein"]) is not None


def read_report(table: Table, request: Request) -> Export:
    if table.find(*RUN) is not None:
        return read_long(table, _REPORT, request)
    has_peptides = any(
        table.find(*_ABOUT[role]) is not None for role in ("precursor", "sequence", "stripped")
    )
    offered = {
        name: unit
        for name, unit in _REPORT.quantities.items()
        if unit != "fragment" and (has_peptides or unit == "protein") and pivot_columns(table, name)
    }
    patterns = {
        name: pivot_pattern(name) for name in choose_level(table, "Spectronaut", offered, request)
    }
    export = read_wide(table, "Spectronaut", patterns, _ABOUT, None)
    export.scale = "log" if export.quantity in _REPORT.logs else None
    export.has_peptides_too = has_both_levels(offered, export.quantity)
    _name_rows(export, offered[export.quantity], has_peptides)
    # A report repeats each quantity on all the rows of the finer levels below it.
    is_repeat = pd.DataFrame(export.values, export.about["id"]).reset_index().duplicated()
    is_imputed = None if request.keep_unfiltered else _imputed_cells(table, export)
    export.keep(~is_repeat.to_numpy())
    if is_imputed is not None:
        _mask_imputed(export, is_imputed[~is_repeat.to_numpy()])
    return export


def _imputed_cells(table: Table, export: Export) -> np.ndarray | None:
    """Flag the values of a pivoted report for which every precursor was imputed."""
    flags = {run: place for place, run in pivot_columns(table, _IMPUTED).items()}
    every = list(pivot_columns(table, export.quantity).values())
    kept = set(export.samples)
    runs = [run for run, name in zip(every, run_names(every), strict=True) if name in kept]
    if not flags.keys() & set(runs):
        return None
    words = table.text({run: flags.get(run) for run in runs})
    is_imputed = np.column_stack([is_marked(words[run]) for run in runs])
    return pd.DataFrame(is_imputed).groupby(export.about["id"]).transform("all").to_numpy()


def _mask_imputed(export: Export, is_imputed: np.ndarray) -> None:
    if count := np.count_nonzero(is_imputed & ~np.isnan(export.values)):
        export.values[is_imputed] = np.nan
        export.notes.append(
            f"Took {counted(count, 'imputed value')} as missing; "
            f"{how_to_keep(count, 'keep_unfiltered')}."
        )


def _name_rows(export: Export, unit: str, has_peptides: bool) -> None:
    about = export.about = {role: blanked(words) for role, words in export.about.items()}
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


FORMAT = TableFormat(_recognises, read_report, _ABOUT["protein"])
