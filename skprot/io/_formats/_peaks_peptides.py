"""PEAKS' tables of peptides and of features, with or without a row for each of their proteins."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from skprot._core.messages import counted
from skprot.io._formats import TableFormat
from skprot.io._formats._peaks import PROTEIN, is_from_peaks, read_areas
from skprot.io._tables._export import PREFIXES, Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import as_integer_text, as_text, is_repeated, with_endings

_FLANKS = re.compile(r"^[A-Z-]\.|\.[A-Z-]$")


def _recognises(table: Table) -> bool:
    return table.find("Peptide", "DB Peptide") is not None and is_from_peaks(table)


def _read(table: Table, request: Request) -> Export:
    if table.has("Peptide Mod") or table.has("Area", "Feature Id"):
        raise ValueError(
            f"{table.path} is PEAKS' list of single spectra, of one run's features or of pairs of "
            "peptides. Export its table of proteins or of peptides."
        )
    columns = {
        "id": ["Peptide", "DB Peptide"],
        "charge": ["z"],
        "protein": PROTEIN,
        "gene": ["Gene"],
    }
    export = read_areas(table, "PEAKS peptides", columns, request)
    export.level = "peptide"
    if table.has("Protein Group"):
        _join_proteins(export)
    else:
        export.about["protein"] = as_text(_as_group(c.split(":")) for c in export.about["protein"])
    about = export.about
    # Among peptides, z is only the charge of the best spectrum. Features have a row for each.
    charges = as_integer_text(about.pop("charge"))
    if is_repeated(about["id"][about["id"] != ""]).any():
        about["id"] = with_endings(about["id"], "/", charges)
    return export


def _join_proteins(export: Export) -> None:
    """Make one row of a peptide that is listed, with the same values, under several proteins."""
    rows = pd.DataFrame(export.values).assign(id=[_FLANKS.sub("", p) for p in export.about["id"]])
    peptides = pd.factorize(pd.util.hash_pandas_object(rows, index=False))[0]
    owners: list[dict[str, None]] = [{} for _ in range(peptides.max() + 1)]
    for peptide, protein in zip(peptides, export.about["protein"], strict=True):
        owners[peptide][protein] = None
    if n_repeats := len(peptides) - len(owners):
        rows = counted(n_repeats, "row that lists", "rows that list")
        export.notes.append(f"Joined {rows} a peptide under another protein.")
    export.keep(np.unique(peptides, return_index=True)[1])
    export.about["protein"] = as_text(map(_as_group, owners))


def _as_group(proteins: Iterable[str]) -> str:
    """A group is dropped by its first name, which a decoy must not be if a real protein follows."""
    return ";".join(sorted(proteins, key=lambda name: bool(PREFIXES["decoy"].match(name))))


FORMAT = TableFormat(_recognises, _read, PROTEIN, rank=-2)
