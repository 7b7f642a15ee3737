"""MaxQuant's tables of modification sites, such as Phospho (STY)Sites.txt."""

import re

import numpy as np

from skprot._core.messages import listing, option
from skprot.io._formats import TableFormat
from skprot.io._formats._maxquant import FLAGS, MULTIPLICITY, name_channels, quantity_patterns
from skprot.io._names import key, run_names
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import (
    as_integer_text,
    as_text,
    first_filled,
    note_localisation,
    read_text,
    read_wide,
    with_endings,
)

_SPLIT = " by multiplicity"


def lists_sites(table: Table) -> bool:
    return (
        table.has_any("^localizationprob$|^aminoacid$")
        and table.has_any("^(leading)?proteins?$")
        and table.has_any("^positions?(withinproteins)?$")
    )


def describe_sites(table: Table) -> dict[str, np.ndarray]:
    """Name each site by its protein, residue and position, as in ``P02768_S82``."""
    about = read_text(
        table,
        {
            "protein": ["Protein"],
            "position": ["Position"],
            "leaders": ["Leading proteins"],
            "leaders' positions": ["Positions"],
            "members": ["Proteins"],
            "members' positions": ["Positions within proteins"],
            "residue": ["Amino acid"],
            "gene": ["Gene names"],
            "description": ["Protein names", "Fasta headers"],
            **FLAGS,
        },
    )
    proteins, positions = about["protein"], about.pop("position")
    for group in ("leaders", "members"):
        members, places = about.pop(group), about.pop(f"{group}' positions")
        proteins = first_filled(proteins, as_text(cell.split(";")[0] for cell in members))
        # Each member of a group has the site at a position of its own.
        listed = (
            dict(zip(names.split(";"), numbers.split(";"), strict=False)).get(protein, "")
            for protein, names, numbers in zip(proteins, members, places, strict=True)
        )
        positions = first_filled(positions, as_text(listed))
    about["id"] = with_endings(proteins, "_", about.pop("residue") + as_integer_text(positions))
    about["entry"] = about["protein"] = proteins
    return about


def _read(table: Table, request: Request) -> Export:
    patterns = {}
    split = quantity_patterns(table, MULTIPLICITY, lfq_first=False)
    for name, pattern in quantity_patterns(table, lfq_first=False).items():
        patterns[name] = f"(?!.*{MULTIPLICITY}$){pattern}"
        patterns[name + _SPLIT] = split[name]
    export = read_wide(table, "MaxQuant sites", patterns, {"id": ["Protein"]}, request.quantity)
    export.about, export.level = describe_sites(table), "site"
    note_localisation(table, export, "Localization prob")
    if export.quantity.endswith(_SPLIT):
        _fold_multiplicities(export, keep_apart="multiplicity" in key(request.quantity or ""))
    elif not any("___" in name for name in table.header):
        _refuse_respelt_multiplicities(table, export.samples)
    return name_channels(export)


def _refuse_respelt_multiplicities(table: Table, samples: list[str]) -> None:
    names = {re.sub(r"[\W_]+", " ", name).casefold(): name for name in samples}
    if split := [names[name] for name in names if {f"{name} 1", f"{name} 2"} <= names.keys()]:
        raise ValueError(
            f"{table.path} has columns for {listing(split)}, and more that end in 1 and 2. They "
            "may be multiplicities (___1) that were renamed. Give the table as MaxQuant wrote it, "
            f"or pick the samples with {option('columns')}."
        )


def _fold_multiplicities(export: Export, keep_apart: bool) -> None:
    """Give a sample one column for its peptides with one, two, and three or more modifications."""
    samples, _, counts = zip(*(name.rpartition("___") for name in export.samples), strict=True)
    names, kinds = list(dict.fromkeys(samples)), sorted(set(counts))
    values = np.full((len(export.values), len(kinds), len(names)), np.nan)
    values[:, list(map(kinds.index, counts)), list(map(names.index, samples))] = export.values
    export.samples = run_names(names)
    if keep_apart:
        export.about = {role: cells.repeat(len(kinds)) for role, cells in export.about.items()}
        export.about["id"] = with_endings(export.about["id"], "___", kinds * len(values))
        export.values = values.reshape(-1, len(names))
        export.keep(np.nan_to_num(export.values).any(axis=1))
    else:
        # Tables of reporter ions have no column for the whole site.
        export.values = np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1))
        export.quantity = export.quantity.removesuffix(_SPLIT)
        export.notes.append("Summed each site over its multiplicities (___1, ___2 and ___3).")


FORMAT = TableFormat(lists_sites, _read, ["Localization prob"], rank=-2)
