"""GCT 1.2 and 1.3: a version, the matrix's size, and then the matrix within its annotations."""

import re
from itertools import islice

import numpy as np

from skprot._core.messages import counted
from skprot.io._cells._rows import Rows
from skprot.io._formats import LayoutFormat
from skprot.io._names import clean, key
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._table import Table
from skprot.io._tables._wide import filled_rows, table_within

_ANNOTATIONS = {
    "gene": r"(pr)?gene(symbols?|names?)?|symbol",
    "description": r"(id)?description|entryname|proteinnames?",
    "protein": r"(pr)?uniprot(id)?|accession(number)?|protein(ids?)?",
    "site": r".*phosphosite|variablesites|site",
    "peptide": r"(peptide|modified)sequence|(prp100base)?peptide",
}
_NULL = -666  # The Connectivity Map's mark for a missing entry.


def _recognises(rows: Rows) -> bool:
    _, row = next(filled_rows(rows), (0, [""]))
    return re.fullmatch(r"#1\.[23]", clean(row[0])) is not None


def _read(rows: Rows, request: Request) -> Export:
    head = [list(map(clean, row)) for _, row in islice(filled_rows(rows), 3)]
    sizes = " ".join(head[1]).split() if len(head) == 3 else []
    if len(sizes) not in (2, 4) or not all(map(str.isdecimal, sizes)):
        raise ValueError(
            f"{rows.path} is GCT, but its second line does not give the matrix's size, or no "
            "header follows. Export it again."
        )
    # Version 1.2 has one column of descriptions, and says nothing about its samples.
    n_rows, n_samples, n_about_rows, n_about_samples = [*map(int, sizes), 1, 0][:4]
    header, first = head[2], 1 + n_about_rows
    while not header[-1]:
        header.pop()
    table = table_within(
        rows,
        [header[0] or "id", *header[1:]],
        lambda: islice(filled_rows(rows), 3 + n_about_samples, None),
        request,
    )
    level, about = _describe(table, first)
    if (len(about["id"]), len(header) - first) != (n_rows, n_samples):
        raise ValueError(
            f"{rows.path} declares {counted(n_rows, 'row')} and {counted(n_samples, 'sample')}, "
            f"but has {len(about['id']):,} and {len(header) - first:,}. It is cut off or was "
            "edited: copy it again, or correct its second line."
        )
    [quantity] = choose_quantity(table, "GCT", ["values"] if n_samples else [], request.quantity)
    values = table.numbers(list(range(first, len(header))))
    export = Export("GCT", quantity, header[first:], about, values, is_from_tool=False, level=level)
    if n_null := (values == _NULL).sum():
        export.values = np.where(values == _NULL, np.nan, values)
        export.notes.append(f"Took {counted(n_null, 'value')} of {_NULL} as missing.")
    return export


def _describe(table: Table, first_sample: int) -> tuple[str, dict[str, np.ndarray]]:
    keys = list(map(key, table.header[:first_sample]))
    places = {
        role: next((p for p, name in enumerate(keys) if p and re.fullmatch(pattern, name)), None)
        for role, pattern in _ANNOTATIONS.items()
    }
    about = table.text({"id": 0, **places})
    for role in places:
        about[role] = np.where(np.isin(about[role], ["na", "NA", str(_NULL)]), "", about[role])
    levels = [level for level in ("site", "peptide") if about.pop(level).astype(bool).any()]
    if levels and places["protein"] is not None:
        return levels[0], about
    del about["protein"]
    return "protein", about


FORMAT = LayoutFormat(_recognises, _read)
