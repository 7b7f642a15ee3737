"""FragPipe's tables of peptides, modified peptides and ions, combined or of one experiment."""

import numpy as np

from skprot.io._formats import TableFormat
from skprot.io._formats._fragpipe import ABOUT, read_experiments, read_one_experiment
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import (
    as_integer_text,
    first_filled,
    is_repeated,
    with_endings,
)

_SEQUENCE = ["Peptide Sequence", "Sequence", "Peptide"]


def _recognises(table: Table) -> bool:
    return (
        table.has("Protein ID")
        and table.find(*_SEQUENCE, "Modified Sequence") is not None
        and not table.has("Protein Probability")
        and table.has_any("spectralcount$|maxlfqintensity$|^(entryname|mappedproteins|prevaa)$")
    )


def _read(table: Table, request: Request) -> Export:
    if table.has("Spectrum"):
        raise ValueError(
            f"{table.path} is FragPipe's list of single spectra. Give combined_peptide.tsv, "
            "combined_protein.tsv or a table from the folder tmt-report."
        )
    columns = {
        "id": ["Modified Sequence", "Modified Peptide", "Light Modified Peptide"],
        "sequence": _SEQUENCE,
        "charge": ["Charge"],
        "modifications": ["Assigned Modifications"],
        "voltage": ["Compensation Voltage"],
        "protein": ["Protein ID"],
        "mapped": ["Mapped Proteins"],
        **ABOUT,
    }
    tool = "FragPipe peptides"
    if table.has("Intensity") and not table.has_any(".intensity$"):
        export = read_one_experiment(table, tool, ["Intensity"], columns, request)
    else:
        export = read_experiments(table, tool, ["", "MaxLFQ"], columns, request)
    about = export.about
    ids = with_endings(
        first_filled(about["id"], about.pop("sequence")), "/", as_integer_text(about.pop("charge"))
    )
    # FAIMS gives an ion a row for each voltage, and old versions leave labels out of the sequence.
    for detail in (about.pop("voltage"), about.pop("modifications")):
        ids = with_endings(ids, " ", np.where(is_repeated(ids), detail, ""))
    about["id"], export.level = ids, "peptide"
    return export


FORMAT = TableFormat(_recognises, _read, ["Protein ID"], rank=-1)
