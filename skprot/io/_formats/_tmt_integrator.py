"""TMT-Integrator's abundances and ratios, of genes, proteins, peptides or sites."""

import re

import numpy as np

from skprot._core.scale import LARGEST_LOG_INTENSITY
from skprot.io._formats import TableFormat
from skprot.io._names import key
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._table import Table
from skprot.io._tables._wide import as_text, first_filled, note_names, read_text

_TOOL = "TMT-Integrator"
_ANNOTATION = re.compile(
    r"index|numberpsm|maxpepprob|referenceintensity|spectrumnumber|genes?|peptide|sequencewindow|"
    r"start|end|proteins?(id|description)?|entryname|organism|indistinguishableproteins|"
    r"mapped(genes|proteins)|"
)
_REFERENCE = re.compile(r"Ref ?D? ?Int[_. ]", re.IGNORECASE)
# One site is P02768_S82. Several are P02768_76_88_2_1_S82: the span, and how many were localised.
_SITE = re.compile(r"(.+?)_(?:(?:\d+_){3}\d+(?:_.*)?|(?:[A-Znc]\d+)+)")
_LOWEST_LOG_ABUNDANCE = 5


def _recognises(table: Table) -> bool:
    return table.has("Index") and table.has_any("^(referenceintensity|maxpepprob|numberpsm)$")


def _read(table: Table, request: Request) -> Export:
    # Versions differ in their annotations, but all put them before the reference's intensity.
    start = table.find("ReferenceIntensity", "MaxPepProb", "NumberPSM") or 0
    columns = [
        place
        for place, name in enumerate(table.header)
        if place > start and not _ANNOTATION.fullmatch(key(name)) and not _REFERENCE.match(name)
    ]
    offered = ["abundance or ratio"] if columns else []
    [quantity] = choose_quantity(table, _TOOL, offered, request.quantity)
    about = read_text(
        table,
        {
            "id": ["Index"],
            "protein": ["ProteinID"],
            "entry": ["Protein", "Proteins", "ProteinID"],
            "gene": ["Gene"],
            "description": ["Protein Description"],
        },
    )
    samples, values = [table.header[place] for place in columns], table.numbers(columns)
    export = Export(_TOOL, quantity, samples, about, values, scale=_scale(values))
    note_names(export.notes, "Left out the references", filter(_REFERENCE.match, table.header))
    note_names(
        export.notes,
        f"Took for annotations the columns before {table.header[start]!r}",
        (name for name in table.header[:start] if not _ANNOTATION.fullmatch(key(name))),
    )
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
