"""MaxQuant's proteinGroups.txt."""

import re

from skprot.io._export import Export, read_wide, spaced
from skprot.io._format import Request, TableFormat
from skprot.io._table import Table


def _recognises(table: Table) -> bool:
    return table.find("Protein IDs", "Majority protein IDs") is not None and table.has_any(
        "^(lfq|reporter)?intensity|^ibaq|^peptidecounts|^reverse$|^potentialcontaminant$"
    )


def _read(table: Table, request: Request) -> Export:
    # With named experiments, the bare channels are sums over plexes and not samples.
    has_plexes = any(
        re.match(r"reporter.intensity\D+\d+[ ._].", name, re.I) for name in table.header
    )
    channel = r"(\d+ .+)" if has_plexes else r"(\d+)"
    # Likewise the bare L, M and H of SILAC.
    sample = r"([LMH] .+)" if table.has("Ratio H/L") else "(.+)"
    patterns = {
        "Reporter intensity corrected": f"Reporter intensity corrected {channel}",
        "Reporter intensity": f"Reporter intensity {channel}",
        "LFQ intensity": f"LFQ intensity {sample}",
        "Intensity": f"Intensity {sample}",
        "iBAQ": f"iBAQ (?!peptides$){sample}",
    }
    about = {
        "id": ["Protein IDs", "Majority protein IDs"],
        "gene": ["Gene names"],
        "description": ["Protein names", "Fasta headers"],
        "decoy": ["Reverse", "Decoy"],
        "contaminant": ["Potential contaminant", "Contaminant"],
        "only_identified_by_site": ["Only identified by site"],
    }
    export = read_wide(table, "MaxQuant", spaced(patterns), about, request.quantity)
    if export.quantity.startswith("Reporter"):
        export.samples = [re.sub(r"^(\d+)[._]", r"\1 ", name) for name in export.samples]
        if len({name.partition(" ")[2] for name in export.samples}) > 1:
            export.notes.append("There are several plexes: give the plex as a covariate.")
    return export


FORMAT = TableFormat(_recognises, _read, ["Protein IDs"])
