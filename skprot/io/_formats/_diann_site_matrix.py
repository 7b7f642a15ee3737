"""DIA-NN's matrices of modification sites, such as report.phosphosites_90.tsv."""

from skprot.io._formats import TableFormat
from skprot.io._tables._column_names import is_run
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import as_integer_text, read_bare, shows_tool, with_endings

_ABOUT = {
    "protein": ["Protein"],
    "residue": ["Residue"],
    "position": ["Site"],
    "gene": ["Gene.Names"],
    "description": ["Protein.Names"],
}


def _recognises(table: Table) -> bool:
    is_wide = table.has("Protein", "Residue", "Site") and table.find("Run", "File.Name") is None
    return is_wide and (
        shows_tool(table, "Protein.Names", "Gene.Names", "Sequence")
        or any(map(is_run, table.header))
    )


def _read(table: Table, request: Request) -> Export:
    export = read_bare(table, "DIA-NN sites", "site quantity", _ABOUT, request.quantity)
    about, export.level = export.about, "site"
    sites = about.pop("residue") + as_integer_text(about.pop("position"))
    about["id"] = with_endings(about["protein"], "_", sites)
    return export


FORMAT = TableFormat(_recognises, _read, ["Residue"], rank=-2)
