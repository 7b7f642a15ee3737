"""PEAKS' table of proteins, and how all its tables name their quantities."""

import re

import pandas as pd

from skprot._core.messages import counted
from skprot.io._formats import TableFormat
from skprot.io._names import key
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import (
    add_peptide_counts,
    find_quantities,
    name_of_only_sample,
    note_names,
    read_bare,
    read_quantities,
    read_text,
    shows_tool,
)

PROTEIN = ["Accession", "Protein Accession"]
_OWN_TITLES = [
    *["-10lgP", "-10LgP", "Significance", "Avg. Area", "Avg. Mass", "Average Mass", "Avg. ppm"],
    *["Sample Profile (Ratio)", "Group Profile (Ratio)", "Protein Group", "#Unique", "#Peptides"],
    *["#Spec*", "#Feature*", "#Vector", "AScore", "Found By", "Area *", "* Area"],
]
_GAP = r"[ ._:()]+"
_PATTERNS = {
    # A database search writes "Area a", and label-free quantification "a Area".
    "Area": rf"Area{_GAP}(?!top.?3)(.+)|(.+?)(?<!Normalized){_GAP}Area",
    "Normalized Area": f"(.+?){_GAP}Normalized{_GAP}Area",
    "Intensity": f"Intensity{_GAP}(.+)",
    "Area (top-3 peptides)": rf"(.+?){_GAP}Area{_GAP}top.?3.peptides.?",
}
# The name that PEAKS gives a group, or a group with its channels: "ill(TMT6-126; TMT6-127)".
_GROUP = re.compile(r"Group[ ._]?\d+|.+\(.+; .+\)", re.IGNORECASE)


def is_from_peaks(table: Table) -> bool:
    return (
        table.find(*PROTEIN) is not None
        and table.has_any("10lgp$|^(sample|group)profile|^avgarea$|^(avg|average)mass$")
        and shows_tool(table, *_OWN_TITLES)
    )


def read_areas(table: Table, tool: str, about: dict[str, list[str]], request: Request) -> Export:
    """Read the samples. The columns of groups follow them, after their profile of ratios."""
    keys, average = list(map(key, table.header)), table.find("Avg. Area")
    end, last = (
        next((place for place, name in enumerate(keys) if name.startswith(title)), None)
        for title in ("sampleprofile", "groupprofile")
    )
    groups = [] if end is None else list(range(end + 1, last or end))
    places = [place for place in range(len(keys)) if place != average and place not in groups]
    found = find_quantities(table, _PATTERNS, places)
    for quantity, names in found.items():
        before = {p: name for p, name in names.items() if end is None or p < end} or names
        ends = [place for place, name in before.items() if not _GROUP.fullmatch(name)]
        found[quantity] = {p: name for p, name in before.items() if not ends or p <= ends[-1]}
        groups += names.keys() - found[quantity].keys()
    if found:
        export = read_quantities(table, tool, found, about, request.quantity)
    elif (area := table.find("Area")) is not None and _has_one_file(table):
        found = {"Area": {area: name_of_only_sample(table.path, "proteins", "peptide")}}
        export = read_quantities(table, tool, found, about, request.quantity)
    else:
        start = len(keys) if average is None else average + 1
        others = [*range(start), *range(end or len(keys), len(keys))]
        export = read_bare(table, tool, "Area", about, request.quantity, skip=others)
    note_names(export.notes, "Left out the groups", (table.header[p] for p in sorted(groups)))
    return export


def _has_one_file(table: Table) -> bool:
    return len(set(read_text(table, {"file": ["Source File"]})["file"])) == 1


def _read(table: Table, request: Request) -> Export:
    about = {
        "id": PROTEIN,
        "gene": ["Gene"],
        "description": ["Description"],
        "group": ["Protein Group"],
    }
    export = read_areas(table, "PEAKS", about, request)
    add_peptide_counts(table, export, "#Peptides", "X.Peptides")
    groups = export.about.pop("group")
    if n_members := pd.Index(groups[groups != ""]).duplicated().sum():
        export.notes.append(
            f"Kept {counted(n_members, 'protein')} whose group is in an earlier row too. The "
            "members of a group share their peptides, so they are not separate findings."
        )
    return export


FORMAT = TableFormat(is_from_peaks, _read, PROTEIN, rank=-1)
