"""DIA-NN's report and pg_matrix."""

import numpy as np

from skprot.io._export import Export, choose_quantity, run_names
from skprot.io._format import Request, TableFormat
from skprot.io._long import read_long
from skprot.io._numbers import is_text_column
from skprot.io._table import Table, key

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


def _recognises(table: Table) -> bool:
    return table.has("Protein.Group") and table.has_any(
        "^proteinnames$|^proteinids$|^firstproteindescription$|^genes$|^pgmaxlfq$"
    )


def _read(table: Table, request: Request) -> Export:
    about = {
        "id": ["Protein.Group"],
        "gene": ["Genes"],
        "description": ["First.Protein.Description", "Protein.Names"],
    }
    if table.has("Run", "PG.MaxLFQ"):
        return read_long(
            table,
            "DIA-NN",
            table.find("Run"),
            ["PG.MaxLFQ", "PG.Quantity"],
            about,
            request.quantity,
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
    [chosen] = choose_quantity(table, "DIA-NN", ["PG.MaxLFQ"] if columns else [], request.quantity)
    text = table.text({name: table.find(*names) for name, names in about.items()})
    samples = run_names([table.header[column] for column in columns])
    return Export("DIA-NN", chosen, samples, text, table.numbers(columns, cells[:, is_run]))


FORMAT = TableFormat(_recognises, _read, ["Protein.Group"])
