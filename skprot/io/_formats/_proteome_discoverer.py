"""Proteome Discoverer's table of proteins, and how all its tables name their quantities."""

import re

import numpy as np

from skprot._core.messages import counted
from skprot.io._formats import TableFormat
from skprot.io._names import key
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import add_peptide_counts, apply_filter, read_wide, shows_tool

_GAP = r"[ ._:()\uff08\uff09]+"
_QUANTITIES = {
    "Abundance": "Abundances?",
    "Abundances Normalized": f"Abundances?{_GAP}Normali[sz]ed",
    "Abundances Scaled": f"Abundances?{_GAP}Scaled",
    "Abundances by Bio Rep": rf"Abundances{_GAP}by{_GAP}Bio{_GAP}Rep\.?",
    "Abundances Grouped": f"Abundances?{_GAP}Grouped",
}
# Words that go on with the name of a column, where a sample's name could have begun.
_NOT_A_SAMPLE = (
    rf"(?:Ratios?|Counts?|CVs?|Standard{_GAP}(?:Error|Dev\w*)|Origin|Normali[sz]ed|Scaled|Grouped|"
    rf"by{_GAP}Bio)(?![^\W_])"
)
_OWN_TITLES = ["Master", "Sum PEP Score", "Protein FDR Confidence*", "# AAs", "Number of AAs"]
_FILE = r"F\d+(?![^\W_])"


def read_abundances(
    table: Table, tool: str, about: dict[str, list[str]], request: Request
) -> Export:
    """Read abundances by file, by a name that the user gave, or else by group."""
    patterns = {}
    for quantity, start in _QUANTITIES.items():
        by_file = f"{start}{_GAP}({_FILE}.*)"
        by_name = rf"{start}(?:\)?: *|{_GAP}(?!{_NOT_A_SAMPLE}))(?!{_GAP})(.+)"
        has_files = any(re.fullmatch(by_file, name, re.IGNORECASE) for name in table.header)
        # F1 can be a group's name too, and its fellows need not look like it.
        is_by_group = quantity.endswith(("Grouped", "Rep"))
        patterns[quantity] = by_file if has_files and not is_by_group else by_name
    export = read_wide(table, tool, patterns, about, request.quantity)
    export.samples = [
        re.sub(r"[ .:,]+", " ", name) if re.match(_FILE, name) else name for name in export.samples
    ]
    if export.quantity == "Abundances Grouped":
        export.notes.append(
            "Each grouped abundance stands for all the samples of its group. To test replicates, "
            "export the column 'Abundances' too."
        )
    return export


def drop_unconfident(export: Export, noun: str, request: Request) -> None:
    is_low = np.isin(list(map(key, export.about.pop("confidence"))), ["medium", "low"])
    apply_filter(export, is_low, noun, "below 'High' confidence", request)


def _recognises(table: Table) -> bool:
    return (
        table.has("Accession")
        and table.has_any(
            r"^abundances?(normalized|scaled)?f\d|^abundances(normalized|scaled|grouped)|^master$|"
            r"^sumpepscore$|^proteinfdrconfidence|^(numberof|x)?aas$"
        )
        and shows_tool(table, "Accession", "Abundance*", *_OWN_TITLES)
    )


def _read(table: Table, request: Request) -> Export:
    # With one search engine, the column bears its name instead of "Combined".
    by_engine = [name for name in table.header if key(name).startswith("proteinfdrconfidence")]
    about = {
        "id": ["Accession"],
        "gene": ["Gene Symbol", "Gene"],
        "description": ["Description"],
        "contaminant": ["Contaminant"],
        "master": ["Master"],
        "confidence": ["Protein FDR Confidence: Combined", *by_engine],
    }
    export = read_abundances(table, "Proteome Discoverer", about, request)
    add_peptide_counts(table, export, "# Peptides", "Number of Peptides", "X..Peptides")
    is_master = np.isin(
        list(map(key, export.about.pop("master"))), ["ismasterprotein", "masterprotein"]
    )
    if is_master.any() and not is_master.all():
        others = counted((~is_master).sum(), "protein that is", "proteins that are")
        export.notes.append(f"Dropped {others} not the master of a group.")
        export.keep(is_master)
    drop_unconfident(export, "protein", request)
    return export


FORMAT = TableFormat(_recognises, _read, ["Accession"])
