"""FragPipe's combined_protein.tsv, and how all its tables name their quantities."""

from skprot.io._formats import TableFormat
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import add_peptide_counts, read_wide

ABOUT = {
    "gene": ["Gene", "Gene Names"],
    "description": ["Description", "Protein Description"],
    "entry": ["Protein"],
}


def intensity_patterns(*kinds: str) -> dict[str, str]:
    sample = r"(.+(?<![ ._]MaxLFQ)(?<![ ._]Razor)(?<![ ._]Total)(?<![ ._]Unique)(?<![ ._]))"
    names = [f"{kind} Intensity".strip() for kind in kinds]
    return {name: sample + "[ ._]" + name.replace(" ", "[ ._]") for name in names}


def _recognises(table: Table) -> bool:
    return table.has("Protein ID") and table.has_any(
        "^proteinprobability$|spectralcount$|(maxlfq|razor)intensity$|^entryname$"
    )


def _read(table: Table, request: Request) -> Export:
    patterns = intensity_patterns(
        "MaxLFQ", "MaxLFQ Razor", "", "Razor", "MaxLFQ Total", "MaxLFQ Unique", "Total", "Unique"
    )
    about = {"id": ["Protein ID"], **ABOUT}
    export = read_wide(table, "FragPipe", patterns, about, request.quantity)
    add_peptide_counts(table, export, "Combined Total Peptides", "Unique Stripped Peptides")
    return export


FORMAT = TableFormat(_recognises, _read, ["Protein ID"])
