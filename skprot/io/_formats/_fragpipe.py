"""FragPipe's combined_protein.tsv."""

from skprot.io._export import Export, read_wide
from skprot.io._format import Request, TableFormat
from skprot.io._table import Table


def _recognises(table: Table) -> bool:
    return table.has("Protein ID") and table.has_any(
        "^proteinprobability$|spectralcount$|(maxlfq|razor)intensity$|^entryname$"
    )


def _read(table: Table, request: Request) -> Export:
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
    return read_wide(table, "FragPipe", patterns, about, request.quantity)


FORMAT = TableFormat(_recognises, _read, ["Protein ID"])
