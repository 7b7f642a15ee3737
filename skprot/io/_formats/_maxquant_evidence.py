"""MaxQuant's evidence.txt and msms.txt, which are refused: they come before quantification."""

from skprot.io._formats import TableFormat
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table


def _recognises(table: Table) -> bool:
    return table.has("Raw file", "Charge", "Proteins") and table.has_any("^(modified)?sequence$")


def _read(table: Table, request: Request) -> Export:
    raise ValueError(
        f"{table.path} is MaxQuant's list of single peaks or spectra, such as evidence.txt or "
        "msms.txt. Give peptides.txt or proteinGroups.txt from the same folder."
    )


FORMAT = TableFormat(_recognises, _read, rank=-3)
