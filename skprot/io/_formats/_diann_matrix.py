"""DIA-NN's matrices of protein groups, genes and precursors."""

import numpy as np
import pandas as pd

from skprot._core.messages import counted, listing
from skprot.io._formats import TableFormat
from skprot.io._tables._column_names import is_run
from skprot.io._tables._export import Export, Request
from skprot.io._tables._long import sample_name
from skprot.io._tables._precursors import find_labels, precursor_names, split_channel
from skprot.io._tables._table import Table
from skprot.io._tables._wide import as_text, first_filled, read_bare, shows_tool

_ABOUT = {
    "protein": ["Protein.Group", "Genes"],
    "mapped": ["Protein.Ids"],
    "gene": ["Genes"],
    "description": ["First.Protein.Description", "Protein.Names"],
    "n_peptides": ["N.Sequences", "N.All.Sequences"],
    "precursor": ["Precursor.Id"],
    "sequence": ["Modified.Sequence", "Stripped.Sequence"],
    "charge": ["Precursor.Charge"],
    "channel": ["Channel"],
}
_OWN_TITLES = [
    *["Protein.Group", "Protein.Ids", "Protein.Names", "Genes", "First.Protein.Description"],
    *["N.Sequences", "N.Proteotypic.Sequences", "Precursor.Id", "Stripped.Sequence", "PG.MaxLFQ"],
]


def _recognises(table: Table) -> bool:
    # Any table may have a column of genes, but only DIA-NN's has raw files for the rest.
    has_runs = 2 * sum(map(is_run, table.header)) >= len(table.header) - 1
    if table.has("Protein.Group"):
        return shows_tool(table, *_OWN_TITLES) or (has_runs and table.has("Genes"))
    return table.has("Genes") and (
        table.has("N.Proteotypic.Sequences") or (has_runs and _has_only_genes(table))
    )


def _has_only_genes(table: Table) -> bool:
    return not table.has_any(
        "protein|accession|uniprot|peptide|precursor|site|^(modified)?sequence$"
    )


def _read(table: Table, request: Request) -> Export:
    if table.has_any("^pgmaxlfq$|^precursor(normalised|quantity)$") or (
        table.has_any("^(global|lib)?(pg)?qvalue$") and not any(map(is_run, table.header))
    ):
        raise ValueError(
            f"{table.path} is DIA-NN's long report, but names no runs. Export it with Run."
        )
    is_precursors = table.find(*_ABOUT["precursor"], *_ABOUT["sequence"]) is not None
    quantity = "PG.MaxLFQ" if table.has("Protein.Group") else "Genes.MaxLFQ"
    quantity = "Precursor.Normalised" if is_precursors else quantity
    export = read_bare(table, "DIA-NN", quantity, _ABOUT, request.quantity)
    about = export.about
    precursors, sequences, charges, channels = (
        about.pop(role) for role in ("precursor", "sequence", "charge", "channel")
    )
    about["id"] = about["protein"]
    if is_precursors:
        names = precursor_names(about["protein"], precursors, sequences, charges)
        labels = find_labels(names)
        shared, written = zip(*(split_channel(name, labels) for name in names), strict=True)
        about["id"], export.level = as_text(shared), "peptide"
        channels = first_filled(channels, as_text(written))
    if len(set(channels) - {""}) > 1:
        _spread_channels(table, export, channels)
    return export


def _spread_channels(table: Table, export: Export, channels: np.ndarray) -> None:
    """Turn a row for each channel into a sample for each run and channel."""
    if n_unlabelled := (channels == "").sum():
        export.notes.append(f"Dropped {counted(n_unlabelled, 'row')} without a channel.")
    ids = export.keep(channels != "").about["id"]
    (rows, _), (places, kinds) = pd.factorize(ids), pd.factorize(channels[channels != ""], True)
    if (repeats := pd.Index(rows * len(kinds) + places).duplicated()).any():
        raise ValueError(
            f"{table.path} has several rows for {listing(ids[repeats], 1)} in one channel. Give "
            "DIA-NN's long report."
        )
    values = np.full((rows.max() + 1, len(export.samples), len(kinds)), np.nan)
    values[rows, :, places] = export.values
    export.keep(np.unique(rows, return_index=True)[1])
    export.samples = [sample_name(run, channel) for run in export.samples for channel in kinds]
    export.values = values.reshape(len(values), -1)


FORMAT = TableFormat(_recognises, _read, ["Protein.Group"])
