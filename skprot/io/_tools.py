"""The protein tables of MaxQuant, FragPipe, DIA-NN, Spectronaut and Proteome Discoverer."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from skprot._core.messages import listing
from skprot.io._export import Export, choose_quantity, is_marked, read_wide, run_names
from skprot.io._numbers import is_text_column
from skprot.io._table import Table, key

LANDMARKS = frozenset(
    map(
        key,
        [
            "Protein IDs",
            "Protein ID",
            "Protein.Group",
            "PG.ProteinGroups",
            "PG.ProteinAccessions",
            "Accession",
        ],
    )
)
_DIANN_ANNOTATIONS = frozenset(
    map(
        key,
        [
            "Protein.Group",
            "Protein.Ids",
            "Protein.Names",
            "Genes",
            "First.Protein.Description",
            "N.Sequences",
            "N.Proteotypic.Sequences",
            "X",
        ],
    )
)


def _spaced(patterns: dict[str, str]) -> dict[str, str]:
    """Let a space in a pattern stand for whatever R or another export made of it."""
    return {name: pattern.replace(" ", r"[ ._:()]+") for name, pattern in patterns.items()}


def _maxquant(table: Table, quantity: str | None) -> Export:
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
    export = read_wide(table, "MaxQuant", _spaced(patterns), about, quantity)
    if export.quantity.startswith("Reporter"):
        export.samples = [re.sub(r"^(\d+)[._]", r"\1 ", name) for name in export.samples]
        if len({name.partition(" ")[2] for name in export.samples}) > 1:
            export.notes.append("There are several plexes: give the plex as a covariate.")
    return export


def _fragpipe(table: Table, quantity: str | None) -> Export:
    kinds = [
        "MaxLFQ",
        "MaxLFQ Razor",
        "",
        "Razor",
        "MaxLFQ Total",
        "MaxLFQ Unique",
        "Total",
        "Unique",
    ]
    sample = r"(.+(?<![ ._]MaxLFQ)(?<![ ._]Razor)(?<![ ._]Total)(?<![ ._]Unique)(?<![ ._]))"
    names = [f"{kind} Intensity".strip() for kind in kinds]
    patterns = {name: sample + "[ ._]" + name.replace(" ", "[ ._]") for name in names}
    about = {
        "id": ["Protein ID"],
        "gene": ["Gene", "Gene Names"],
        "description": ["Description", "Protein Description"],
        "entry": ["Protein"],
    }
    return read_wide(table, "FragPipe", patterns, about, quantity)


def _proteome_discoverer(table: Table, quantity: str | None) -> Export:
    patterns = {
        name: rf"{name} (F\d+.*)"
        for name in ("Abundance", "Abundances Normalized", "Abundances Scaled")
    }
    about = {
        "id": ["Accession"],
        "gene": ["Gene Symbol"],
        "description": ["Description"],
        "contaminant": ["Contaminant"],
        "master": ["Master"],
    }
    export = read_wide(table, "Proteome Discoverer", _spaced(patterns), about, quantity)
    export.samples = [re.sub(r"[ .:,]+", " ", name) for name in export.samples]
    is_master = np.isin(
        list(map(key, export.about.pop("master"))), ["ismasterprotein", "masterprotein"]
    )
    if is_master.any() and not is_master.all():
        export.notes.append(
            f"Dropped {(~is_master).sum()} proteins that are not their group's master."
        )
        export.keep(is_master)
    return export


def _diann(table: Table, quantity: str | None) -> Export:
    about = {
        "id": ["Protein.Group"],
        "gene": ["Genes"],
        "description": ["First.Protein.Description", "Protein.Names"],
    }
    if table.has("Run", "PG.MaxLFQ"):
        return _long(
            table, "DIA-NN", table.find("Run"), ["PG.MaxLFQ", "PG.Quantity"], about, quantity
        )
    if table.has("Precursor.Id"):
        raise ValueError(f"{table.path} is DIA-NN's table of precursors. Give its pg_matrix.")
    columns = [
        place
        for place, name in enumerate(table.header)
        if name and key(name) not in _DIANN_ANNOTATIONS
    ]
    cells = table.take(columns)
    is_run = np.array([not is_text_column(column) for column in cells.T], dtype=bool)
    columns = np.array(columns, dtype=int)[is_run].tolist()
    [chosen] = choose_quantity(table, "DIA-NN", ["PG.MaxLFQ"] if columns else [], quantity)
    text = table.text({name: table.find(*names) for name, names in about.items()})
    samples = run_names([table.header[column] for column in columns])
    return Export("DIA-NN", chosen, samples, text, table.numbers(columns, cells[:, is_run]))


def _spectronaut(table: Table, quantity: str | None) -> Export:
    quantities = ["PG.Quantity", "PG.MS2Quantity", "PG.MS1Quantity", "PG.Log2Quantity"]
    about = {
        "id": ["PG.ProteinGroups", "PG.ProteinAccessions"],
        "gene": ["PG.Genes"],
        "description": ["PG.ProteinDescriptions", "PG.ProteinNames"],
        "decoy": ["EG.IsDecoy", "PG.IsDecoy"],
    }
    if table.find("R.FileName", "R.Label") is not None:
        return _long(
            table, "Spectronaut", table.find("R.FileName", "R.Label"), quantities, about, quantity
        )
    patterns = {name: rf"(?:\[\d+\] ?|X\.\d+\.\.)?(.+)\.{name}" for name in quantities}
    export = read_wide(table, "Spectronaut", patterns, about, quantity)
    # A report of peptides repeats each protein's quantities on all its rows.
    return export.keep(
        ~pd.DataFrame(export.values, export.about["id"]).reset_index().duplicated().to_numpy()
    )


def _long(
    table: Table,
    tool: str,
    run: int | None,
    quantities: list[str],
    about: dict[str, list[str]],
    wanted: str | None,
) -> Export:
    """Read a report with a row for each run and protein, or for each run and peptide."""
    quantity = choose_quantity(table, tool, list(filter(table.has, quantities)), wanted)[0]
    rows = pd.DataFrame(
        table.text({"run": run} | {name: table.find(*names) for name, names in about.items()})
    )
    rows["value"] = table.numbers([table.find(quantity) or 0])[:, 0]
    if (rows["run"] == "").any():
        raise ValueError(
            f"{table.path}, line {table.lines[(rows['run'] == '').argmax()]} names no run. Fill "
            "it in."
        )
    if "decoy" in rows:
        # A decoy can carry its target's name, and must not be merged with it.
        is_decoy = is_marked(rows["decoy"].to_numpy())
        rows.loc[is_decoy, "id"] = "DECOY_" + rows.loc[is_decoy, "id"]
    runs, proteins = rows["run"].unique(), rows.drop_duplicates("id")
    values = rows[["id", "run", "value"]].dropna().drop_duplicates()
    if (clash := values.duplicated(["id", "run"])).any():
        protein, name, _ = values[clash].iloc[0]
        raise ValueError(
            f"{table.path} gives more than one {quantity} for protein {listing([protein])} in run "
            f"{listing([name])}. It may join several searches: export one."
        )
    wide = values.pivot(index="id", columns="run", values="value").reindex(
        index=proteins["id"], columns=runs
    )
    text = {name: proteins[name].to_numpy(object) for name in about}
    return Export(tool, quantity, run_names(list(runs)), text, wide.to_numpy(float, copy=True))


def recognise_tool(table: Table) -> Callable[[Table, str | None], Export] | None:
    """Find the reader for a table, by the columns that only its tool writes."""

    def any_column(pattern: str) -> bool:
        return any(re.search(pattern, key(name)) for name in table.header)

    if table.find("Protein IDs", "Majority protein IDs") is not None and any_column(
        "^(lfq|reporter)?intensity|^ibaq|^peptidecounts|^reverse$|^potentialcontaminant$"
    ):
        return _maxquant
    if table.has("Protein ID") and any_column(
        "^proteinprobability$|spectralcount$|(maxlfq|razor)intensity$|^entryname$"
    ):
        return _fragpipe
    if table.find("PG.ProteinGroups", "PG.ProteinAccessions") is not None:
        return _spectronaut
    if table.has("Protein.Group") and any_column(
        "^proteinnames$|^proteinids$|^firstproteindescription$|^genes$|^pgmaxlfq$"
    ):
        return _diann
    if table.has("Accession") and any_column(
        r"^abundances?(normalized|scaled)?f\d|^master$|^sumpepscore$"
    ):
        return _proteome_discoverer
    if any_column("^(leadingrazorprotein|localizationprob)$"):
        raise ValueError(
            f"{table.path} is MaxQuant's table of peptides or sites. Give proteinGroups.txt."
        )
    if any_column("^isotopelabeltype$"):
        raise ValueError(
            f"{table.path} lists peaks, not proteins. Read it with skprot.io.read_features."
        )
    if table.has("source name") and any_column("^(characteristics|comment)"):
        raise ValueError(
            f"{table.path} is an SDRF sample sheet, and has no quantities. Give it as the sheet."
        )
    return None
