"""FragPipe's tables of modification sites, such as combined_site_STY_79.9663.tsv."""

from skprot.io._formats import TableFormat
from skprot.io._formats._fragpipe import ABOUT, read_experiments
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table
from skprot.io._tables._wide import as_text, first_filled, note_localisation, shows_tool

_PROBABILITY = "Best Localization Probability"


def _recognises(table: Table) -> bool:
    return (
        table.has("Index")
        and table.has_any("localizationprobability$")
        and shows_tool(table, "Index", "*Localization Probability", "Protein ID", "* Intensity")
    )


def _read(table: Table, request: Request) -> Export:
    columns = {"id": ["Index"], "protein": ["Protein ID"], **ABOUT}
    export = read_experiments(table, "FragPipe sites", ["", "MaxLFQ"], columns, request)
    named = as_text(site.rpartition("_")[0] for site in export.about["id"])
    export.about["protein"], export.level = first_filled(export.about["protein"], named), "site"
    note_localisation(table, export, _PROBABILITY)
    return export


FORMAT = TableFormat(_recognises, _read, [_PROBABILITY], rank=-2)
