"""MaxQuant's proteinGroups.txt, and how all its tables name their quantities."""

import re

from skprot.io._formats import TableFormat
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import add_peptide_counts, read_wide, shows_tool

FLAGS = {"decoy": ["Reverse", "Decoy"], "contaminant": ["Potential contaminant", "Contaminant"]}
MULTIPLICITY = r"___\d"
# MaxQuant quantifies a protein by its razor and unique peptides.
PEPTIDE_COUNTS = ["Razor + unique peptides", "Peptides", "Unique peptides"]
_PROTEIN = ["Protein IDs", "Majority protein IDs"]
_OWN_TITLES = [
    *["LFQ intensity *", "Reporter intensity *", "Intensity *", "iBAQ *", "Peptide counts (all)"],
    *["Razor + unique peptides", "Only identified by site", "Potential contaminant", "Reverse"],
]


def quantity_patterns(table: Table, ending: str = "", lfq_first: bool = True) -> dict[str, str]:
    """Give the pattern of each quantity's columns, best first. Samples' names keep ``ending``."""
    names = [re.sub(f"{MULTIPLICITY}$", "", name) for name in table.header]

    def any_is(pattern: str) -> bool:
        return any(re.match(pattern, name, re.IGNORECASE) for name in names)

    # With named experiments, the bare channels are sums over plexes and not samples.
    channel = r"\d+ .+" if any_is(r"reporter.intensity\D+\d+[ ._].") else r"\d+"
    sample = ".+"
    # Likewise the bare L, M and H of SILAC.
    if any_is(r"ratio.[HM].L(?![a-z])"):
        sample = "[LMH] .+" if any_is(r"(lfq.)?intensity.[LMH][ ._].") else "[LMH]"
    label_free = ["LFQ intensity", "Intensity"] if lfq_first else ["Intensity", "LFQ intensity"]
    samples = {
        "Reporter intensity corrected": channel,
        "Reporter intensity": channel,
        **dict.fromkeys(label_free, sample),
        "iBAQ": f"(?!peptides$){sample}",
    }
    patterns = {name: f"{name} ({sample}{ending})" for name, sample in samples.items()}
    # A space stands for whatever R or another export made of it.
    return {name: pattern.replace(" ", r"[ ._:()]+") for name, pattern in patterns.items()}


def name_channels(export: Export) -> Export:
    """Spell a channel and its plex or experiment alike, whatever R made of them."""
    if export.quantity.startswith("Reporter"):
        export.samples = [re.sub(r"^(\d+)[._]", r"\1 ", name) for name in export.samples]
        if len({name.partition(" ")[2] for name in export.samples}) > 1:
            export.notes.append("There are several plexes, which the analysis must allow for.")
    return export


def _recognises(table: Table) -> bool:
    return table.find(*_PROTEIN) is not None and shows_tool(table, *_PROTEIN, *_OWN_TITLES)


def _read(table: Table, request: Request) -> Export:
    about = {
        "id": _PROTEIN,
        "gene": ["Gene names"],
        "description": ["Protein names", "Fasta headers"],
        "only_identified_by_site": ["Only identified by site"],
        **FLAGS,
    }
    export = read_wide(table, "MaxQuant", quantity_patterns(table), about, request.quantity)
    add_peptide_counts(table, export, *PEPTIDE_COUNTS)
    return name_channels(export)


FORMAT = TableFormat(_recognises, _read, ["Protein IDs"])
