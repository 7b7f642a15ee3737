"""FragPipe's combined_protein.tsv and protein.tsv, and how all its tables name their quantities."""

import re
from collections import defaultdict

import numpy as np

from skprot._core.scale import LARGEST_LOG_INTENSITY
from skprot.io._formats import TableFormat
from skprot.io._names import key, run_names
from skprot.io._tables._column_names import in_series
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._sample_columns import find_samples
from skprot.io._tables._table import Table
from skprot.io._tables._wide import (
    add_peptide_counts,
    name_of_only_sample,
    read_quantities,
    read_text,
    shows_tool,
    with_samples,
)

ABOUT = {
    "gene": ["Gene", "Gene Names"],
    "description": ["Description", "Protein Description"],
    "entry": ["Protein"],
}
# One separator joins the words of a title, so "cell_Total Intensity" is of a sample "cell_Total".
_TITLE = re.compile(r"(.+)([ ._])Intensity", re.IGNORECASE)
# As R's janitor spells MaxLFQ.
_SPLIT_LFQ = re.compile(r"max[ ._]lfq", re.IGNORECASE)
_PEPTIDES_USED = ("Razor", "Total", "Unique")
_CHANNELS = "Channel intensity"


def read_experiments(
    table: Table, tool: str, kinds: list[str], about: dict[str, list[str]], request: Request
) -> Export:
    """Read a combined table. ``kinds`` are the words before "Intensity", best first."""
    titles = {
        place: (_SPLIT_LFQ.sub("MaxLFQ", match[1]), match[2])
        for place, name in enumerate(table.header)
        if (match := _TITLE.fullmatch(name))
    }
    by_kind: dict[str, dict[int, str]] = defaultdict(dict)
    qualified = _qualified(titles)
    for place, (name, gap) in titles.items():
        name, peptides = _cut(name, gap, _PEPTIDES_USED) if place in qualified else (name, "")
        name, method = _cut(name, gap, ("MaxLFQ",))
        by_kind[f"{method} {peptides}".strip()][place] = name
    found = {f"{kind} Intensity".strip(): by_kind[kind] for kind in kinds if kind in by_kind}
    return read_quantities(table, tool, with_samples(found), about, request.quantity)


def _cut(name: str, gap: str, words: tuple[str, ...]) -> tuple[str, str]:
    """Part a name from its last word, if that is one of these."""
    start, _, last = name.rpartition(gap)
    return next(((start, w) for w in words if start and w.lower() == last.lower()), (name, ""))


def _qualified(titles: dict[int, tuple[str, str]]) -> set[int]:
    """Find the columns where "Total" or its like names a quantity, and is not part of a sample's.

    A quantity has a column for most samples.
    """
    found = set()
    for is_lfq in (False, True):
        parts = {
            place: cut
            for place, (name, gap) in titles.items()
            if (cut := _cut(name, gap, _PEPTIDES_USED))[0].lower().endswith("maxlfq") == is_lfq
        }
        plain = {name for name, word in parts.values() if not word}
        for word in _PEPTIDES_USED:
            own = {place: name for place, (name, last) in parts.items() if last == word}
            if not plain or 2 * len(plain.intersection(own.values())) > len(plain):
                found |= {place for place, name in own.items() if not plain or name in plain}
    return found


def read_one_experiment(
    table: Table, tool: str, totals: list[str], about: dict[str, list[str]], request: Request
) -> Export:
    """Read an experiment's own table: its isobaric channels, or else the first of ``totals``."""
    places = {name: place for name in totals if (place := table.find(name)) is not None}
    notes: list[str] = []
    channels, values = find_samples(table, range(max(places.values()) + 1), notes)
    if len(channels) < 2:
        # The channels follow the totals, unless someone has moved them.
        channels, values = find_samples(table, places.values(), notes)
        channels = channels if in_series(channels) else {}
    has_channels = len(channels) > 1 and (np.nan_to_num(values) > LARGEST_LOG_INTENSITY).any()
    offered = [_CHANNELS, *places] if has_channels else list(places)
    if choose_quantity(table, tool, offered, request.quantity)[0] == _CHANNELS:
        names = [re.sub(r"^Intensity[ .](?=.)", "", name) for name in channels.values()]
        return Export(tool, _CHANNELS, run_names(names), read_text(table, about), values, notes)
    sample = name_of_only_sample(table.path, "protein", "peptide", "ion")
    found = {quantity: {place: sample} for quantity, place in places.items()}
    export = read_quantities(table, tool, found, about, request.quantity)
    export.notes.append(
        f"This is the table of one experiment, here named {sample!r}. FragPipe's combined tables "
        "have them all."
    )
    return export


def _recognises(table: Table) -> bool:
    return table.has("Protein ID") and shows_tool(
        table,
        *["Entry Name", "Protein Probability", "Top Peptide Probability", "* Spectral Count"],
        *["Indistinguishable Proteins", "Combined Total Peptides", "* MaxLFQ Intensity"],
        *["* Razor Intensity", "Razor Intensity", "Protein ID"],
    )


def _read(table: Table, request: Request) -> Export:
    about, totals = {"id": ["Protein ID"], **ABOUT}, [f"{w} Intensity" for w in _PEPTIDES_USED]
    titles = {key(name) for name in table.header if _TITLE.fullmatch(name)}
    # Some experiments of several may well be called Total and Unique.
    if len(own := titles & set(map(key, totals))) == len(totals) or (own and own == titles):
        export = read_one_experiment(table, "FragPipe", totals, about, request)
    else:
        kinds = ["MaxLFQ", "MaxLFQ Razor", "", "Razor", "MaxLFQ Total", "MaxLFQ Unique"]
        export = read_experiments(table, "FragPipe", [*kinds, "Total", "Unique"], about, request)
    add_peptide_counts(
        table, export, "Combined Total Peptides", "Unique Stripped Peptides", "Total Peptides"
    )
    return export


FORMAT = TableFormat(_recognises, _read, ["Protein ID"])
