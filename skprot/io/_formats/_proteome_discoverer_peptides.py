"""Proteome Discoverer's table of peptide groups."""

from skprot.io._formats import TableFormat
from skprot.io._formats._proteome_discoverer import drop_unconfident, read_abundances
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import as_text, shows_tool, with_endings

_SEQUENCE = ["Sequence", "Annotated Sequence"]
_PROTEIN = ["Master Protein Accessions", "Protein Group Accessions", "Protein Accessions"]


def _recognises(table: Table) -> bool:
    return (
        table.find(*_SEQUENCE) is not None
        and table.find(*_PROTEIN) is not None
        and shows_tool(table, *_SEQUENCE, *_PROTEIN, "Abundance*", "Modifications", "Confidence")
    )


def _read(table: Table, request: Request) -> Export:
    if table.has_any("^(spectrumfile|firstscan)$"):
        raise ValueError(
            f"{table.path} is Proteome Discoverer's list of single spectra (PSMs). Export its "
            "table of proteins or of peptide groups."
        )
    columns = {
        "id": _SEQUENCE,
        "modifications": ["Modifications"],
        "protein": _PROTEIN,
        "description": ["Master Protein Descriptions"],
        "contaminant": ["Contaminant"],
        "confidence": ["Confidence"],
    }
    export = read_abundances(table, "Proteome Discoverer peptides", columns, request)
    about = export.about
    about["id"] = with_endings(about["id"], " ", about.pop("modifications"))
    about["protein"] = as_text(group.replace("; ", ";") for group in about["protein"])
    about["entry"], export.level = about["protein"], "peptide"
    drop_unconfident(export, "peptide", request)
    return export


FORMAT = TableFormat(_recognises, _read, _PROTEIN, rank=-1)
