"""Sage's lfq.tsv."""

from skprot.io._formats import TableFormat
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import (
    accessions,
    apply_filter,
    as_integer_text,
    as_text,
    read_bare,
    with_endings,
)

_LARGEST_Q = 0.01


def _recognises(table: Table) -> bool:
    return table.has("peptide", "proteins", "q_value", "spectral_angle")


def _read(table: Table, request: Request) -> Export:
    columns = {"id": ["peptide"], "charge": ["charge"], "protein": ["proteins"]}
    export = read_bare(table, "Sage", "intensity", columns, request.quantity)
    about, export.level, export.scale = export.about, "peptide", "raw"
    # A charge of -1 stands for all of a peptide's charges together.
    charges = ("" if charge == "-1" else charge for charge in as_integer_text(about.pop("charge")))
    about["id"] = with_endings(about["id"], "/", charges)
    about["entry"] = about["protein"] = as_text(map(accessions, about["protein"]))
    q_values = table.numbers([table.find("q_value") or 0])[:, 0]
    apply_filter(
        export, q_values > _LARGEST_Q, "peptide", f"with a q_value above {_LARGEST_Q}", request
    )
    return export


FORMAT = TableFormat(_recognises, _read, ["spectral_angle"], rank=-1)
