"""TMT-Integrator's abundances and ratios, of genes, proteins, peptides or sites."""

import re

import numpy as np

from skprot._core.scale import LARGEST_LOG_INTENSITY
from skprot.io._formats import TableFormat
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import as_text, first_filled, note_names, read_bare, shows_tool

_TOOL = "TMT-Integrator"
_ABOUT = {
    "id": ["Index"],
    "protein": ["ProteinID"],
    "entry": ["Protein", "Proteins", "ProteinID"],
    "gene": ["Gene"],
    "description": ["Protein Description"],
}
_LAST_ANNOTATION = ["ReferenceIntensity", "MaxPepProb", "NumberPSM"]
_REFERENCE = re.compile(r"Ref ?D? ?Int[_. ]", re.IGNORECASE)
# One site is P02768_S82. Several are P02768_76_88_2_1_S82: the span, and how many were localised.
_SITE = re.compile(r"(.+?)_(?:(?:\d+_){3}\d+(?:_.*)?|(?:[A-Znc]\d+)+)")
_LOWEST_LOG_ABUNDANCE = 5


def _recognises(table: Table) -> bool:
    return (
        table.has("Index")
        and table.find(*_LAST_ANNOTATION) is not None
        and shows_tool(table, "Index", "Gene", "ProteinID", *_LAST_ANNOTATION)
    )


def _read(table: Table, request: Request) -> Export:
    # Versions differ in their annotations, but all put them before the reference's intensity.
    last = table.find(*_LAST_ANNOTATION) or 0
    references = {p: name for p, name in enumerate(table.header) if _REFERENCE.match(name)}
    export = read_bare(
        table, _TOOL, "abundance or ratio", _ABOUT, request.quantity, last, [last, *references]
    )
    about, export.scale = export.about, _scale(export.values)
    note_names(export.notes, "Left out the references", references.values())
    if table.has_any("^(peptide|sequencewindow)$"):
        sites = [_SITE.fullmatch(name) for name in about["id"]]
        export.level = "site" if 2 * sum(map(bool, sites)) > len(sites) else "peptide"
        named = as_text(site[1] if site else "" for site in sites)
        about["protein"] = first_filled(about["protein"], named, about["entry"])
    else:
        del about["protein"]
        if not table.has("Gene") and table.find("ProteinID", "Proteins") is not None:
            about["gene"] = about["id"]
    return export


def _scale(values: np.ndarray) -> str | None:
    """Say log2, unless the values show that the tool was told to leave them linear."""
    measured = values[np.isfinite(values)]
    if not measured.size or measured.max() > LARGEST_LOG_INTENSITY:
        return None
    return "log" if measured.min() < 0 or np.median(measured) > _LOWEST_LOG_ABUNDANCE else None


FORMAT = TableFormat(_recognises, _read, ["ReferenceIntensity", "MaxPepProb"], rank=-3)
