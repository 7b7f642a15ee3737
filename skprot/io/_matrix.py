"""A plain matrix, either way round."""

import re
from collections.abc import Collection

import numpy as np

from skprot._core.messages import listing, option
from skprot.io._export import Export, run_names
from skprot.io._names import loose
from skprot.io._numbers import is_missing, is_number, is_text_column
from skprot.io._table import Table, clean, key

_PROTEIN = re.compile(
    r"(majority)?(protein|feature|peptide|uniprot)(s|ids?|groups?|names?|accessions?)?|accession|mz"
)
_GENE = re.compile(r"genes?(names?|symbols?|ids?)?|symbol")
_DESCRIPTION = re.compile(r".*description.*|proteinnames?")
_SAMPLE = re.compile(r"(sample|run|file|rawfile|subject|patient)(s|ids?|names?)?")
_ACCESSION = re.compile(
    r"(sp\||tr\||[NXY]P_|ENS[A-Z]*P\d)|([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d[A-Z][A-Z\d]{2}\d)"
)
LANDMARKS = frozenset(
    ["protein", "proteins", "gene", "genes", "feature", "sample", "samples", "id"]
)
# A table this much longer one way than the other has its proteins along that way.
_LOPSIDED = 3


def read_matrix(table: Table, samples_in: str | None, expected: Collection[str]) -> Export:
    """Read one column of names, any more of text, and numbers in the rest."""
    cells = table.take(range(len(table.header)))
    is_text = [
        bool(_GENE.fullmatch(key(title)) or _DESCRIPTION.fullmatch(key(title)))
        or is_text_column(column)
        for title, column in zip(table.header, cells.T, strict=True)
    ]
    names = _name_column(table, cells, is_text)
    numeric = [place for place, text in enumerate(is_text) if not text and place != names]
    for place in [place for place in numeric if not table.header[place]]:
        column = list(map(clean, cells[:, place]))
        is_counter = column in ([str(row + start) for row in range(len(cells))] for start in (0, 1))
        if not is_counter and not all(map(is_missing, column)):
            raise ValueError(f"{table.path}: column {place + 1} has numbers but no name. Name it.")
        numeric.remove(place)
    if not numeric:
        raise ValueError(
            f"{table.path} has no quantities: none of its columns ({listing(table.header)}) holds "
            "numbers. It needs one header row, and commas, semicolons or tabs between fields."
        )
    values = table.numbers(numeric, cells[:, numeric])
    down, across = list(map(clean, cells[:, names])), [table.header[place] for place in numeric]
    if "" in down:
        raise ValueError(
            f"{table.path}, line {table.lines[down.index('')]} has no name. Fill it in."
        )

    notes: list[str] = []
    others = {table.header[p]: p for p, text in enumerate(is_text) if text and p != names}
    if samples_in is None:
        samples_in = _orientation(table, table.header[names], down, across, expected, notes)
    if samples_in == "rows":
        # Measurements among words are a protein that was seldom seen, so let the words be reported.
        measured = [
            p
            for p in others.values()
            if any(is_number(c) and len(clean(c)) > 3 for c in cells[:, p])
        ]
        table.numbers(measured, cells[:, measured])
        samples, values, about = down, values.T, {"id": np.array(across, dtype=object)}
    else:
        samples, about = across, {"id": np.array(down, dtype=object)}
        for role, pattern in {
            "gene": _GENE,
            "description": _DESCRIPTION,
        }.items():
            if (
                name := next((name for name in others if pattern.fullmatch(key(name))), None)
            ) is not None:
                about[role] = np.array(list(map(clean, cells[:, others.pop(name)])), dtype=object)
    if others:
        notes.append(f"Left out the columns of text {listing(others)}.")
    return Export(
        f"plain matrix, samples in {samples_in}",
        "values",
        run_names(samples),
        about,
        values,
        notes,
        False,
    )


def _name_column(table: Table, cells: np.ndarray, is_text: list[bool]) -> int:
    # Names stand at an edge or among the text, so a protein that happens to be called "Run" is
    # safe.
    places = [p for p, text in enumerate(is_text) if text or p in (0, len(is_text) - 1)]
    for pattern in (_PROTEIN, _SAMPLE, re.compile("id|names?"), _GENE):
        for place in places:
            if pattern.fullmatch(key(table.header[place])):
                return place
    distinct = (p for p in places if is_text[p] and len(set(cells[:, p])) == len(cells))
    place = 0 if is_text[0] else next(distinct, 0)
    if (
        not is_text[place]
        and table.header[place]
        and not all(clean(cell).isdigit() for cell in cells[:, place])
    ):
        raise ValueError(
            f"{table.path} has no column of sample or protein names. Add one, as the first."
        )
    return place


def _orientation(
    table: Table,
    title: str,
    down: list[str],
    across: list[str],
    expected: Collection[str],
    notes: list[str],
) -> str:
    wanted = set(map(loose, expected))
    in_rows, in_columns = (len(wanted.intersection(map(loose, names))) for names in (down, across))
    if max(in_rows, in_columns) > 1 and min(in_rows, in_columns) == 0:
        return "rows" if in_rows else "columns"
    if _SAMPLE.fullmatch(key(title)):
        return "rows"
    if _PROTEIN.fullmatch(key(title)) or _GENE.fullmatch(key(title)):
        return "columns"
    rows_are, columns_are = (
        np.mean([bool(_ACCESSION.match(n)) for n in names]) > 0.5 for names in (down, across)
    )
    if rows_are != columns_are:
        return "columns" if rows_are else "rows"
    if max(len(down), len(across)) >= _LOPSIDED * min(len(down), len(across)):
        notes.append("Took the longer side of the table for the proteins.")
        return "columns" if len(down) > len(across) else "rows"
    raise ValueError(
        f"{table.path} has {len(down)} rows and {len(across)} columns, and either could be the "
        "samples. Head the column of names 'sample' or 'protein', or pass "
        f"{option('samples_in', 'rows', 'columns')}."
    )
