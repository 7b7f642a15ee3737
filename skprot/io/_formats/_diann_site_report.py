"""DIA-NN's site_report.parquet: a row for each run, precursor and residue that may be modified."""

import numpy as np

from skprot._core.messages import counted, how_to_keep, listing
from skprot.io._formats import TableFormat
from skprot.io._tables._accumulators import flag_rows
from skprot.io._tables._export import Export, Request, choose_quantity, is_marked
from skprot.io._tables._sites import SiteMatrix, name_sites
from skprot.io._tables._table import Table
from skprot.io._tables._wide import WELL_LOCALISED

_TEXT = {
    "run": ["Run", "File.Name"],
    "channel": ["Channel"],
    "protein": ["Protein"],
    "residue": ["Residue"],
    "position": ["Site"],
    "modification": ["Modification"],
    "gene": ["Gene.Names", "Genes", "Gene"],
    "description": ["Protein.Names", "Protein.Name"],
    "decoy": ["Decoy"],
    "occupied": ["Occupied"],
}
# The precursor's quantities are there if the user has joined the main report to this one.
_QUANTITIES = ["Precursor.Normalised", "Fragment.Sum", "Precursor.Quantity", "Intensity"]


def _recognises(table: Table) -> bool:
    return (
        table.find(*_TEXT["run"]) is not None
        and table.has("Protein", "Residue", "Site")
        and table.find("Precursor.Id", "Precursor.Lib.Index", "Fragment.Sum") is not None
    )


def _read(table: Table, request: Request) -> Export:
    if not (offered := list(filter(table.has, _QUANTITIES))):
        raise ValueError(
            f"{table.path} is DIA-NN's site report, but has no quantities. Give it with one of "
            f"{listing(_QUANTITIES)}, or give a matrix such as report.phosphosites_90.tsv."
        )
    quantity = choose_quantity(table, "DIA-NN", offered, request.quantity)[0]
    text = {role: table.find(*names) for role, names in _TEXT.items()}
    numbers = {"value": table.find(quantity), "probability": table.find("Probability")}
    matrix, n_unmodified, n_doubtful = SiteMatrix(table, quantity, takes_largest=True), 0, 0
    for piece in table.pieces(text, numbers):
        passes = np.ones(len(piece), dtype=bool)
        if "occupied" in piece:
            passes = flag_rows(piece, "occupied", _is_occupied)
            n_unmodified += int(np.count_nonzero(~passes))
        # Unlike a site, one of its precursors cannot be filtered out afterwards.
        if "probability" in piece and not request.keep_unfiltered:
            is_doubtful = passes & (piece["probability"].to_numpy() < WELL_LOCALISED)
            n_doubtful += int(np.count_nonzero(is_doubtful))
            passes = passes & ~is_doubtful
        matrix.add(piece, passes)
    notes = []
    if n_unmodified:
        notes.append(f"Dropped {counted(n_unmodified, 'row')} whose residue is not modified.")
    if n_doubtful:
        notes.append(
            f"Dropped {counted(n_doubtful, 'row')} with a localisation probability below "
            f"{WELL_LOCALISED}; {how_to_keep(n_doubtful, 'keep_unfiltered')}."
        )
    export = matrix.export("DIA-NN sites", notes)
    export.notes.append(f"A site's value is the largest {quantity} of its precursors in that run.")
    return name_sites(export)


def _is_occupied(words: np.ndarray) -> np.ndarray:
    return is_marked(words) | (words == "1.0")


FORMAT = TableFormat(_recognises, _read, ["Precursor.Id"], rank=-3)
