"""A table from no known tool: a plain matrix either way round, or one family of its columns."""

import re
from collections.abc import Collection
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from skprot._core.messages import counted, listing, option, warn
from skprot.exceptions import StudyWarning
from skprot.io._cells._numbers import is_number
from skprot.io._cells._rows import Rows
from skprot.io._names import clean, count_matches, key, repeated, run_names
from skprot.io._plain_tables._column_choices import describe, named_by_sheet
from skprot.io._plain_tables._column_families import by_titles, by_values
from skprot.io._plain_tables._column_patterns import Columns, list_for, pick, sample_names
from skprot.io._plain_tables._column_roles import (
    GENE,
    PROTEIN,
    SAMPLE,
    Roles,
    are_peptides,
    are_repeated,
    check_unnamed,
    find_roles,
    find_text_columns,
    name_rows,
)
from skprot.io._plain_tables._hints import Hints
from skprot.io._plain_tables._long import is_long, read_plain_long
from skprot.io._plain_tables._multi_row_headers import multi_row_titles
from skprot.io._plain_tables._spectra import read_spectra_matrix
from skprot.io._precision import dtype_of_proteins
from skprot.io._tables._column_titles import declared_scale
from skprot.io._tables._export import Export, NoQuantities
from skprot.io._tables._sample_columns import note_lone_names
from skprot.io._tables._table import Table

_ACCESSION = re.compile(
    r"(sp\||tr\||[NXY]P_|ENS[A-Z]*P\d)|([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d[A-Z][A-Z\d]{2}\d)"
)
LANDMARKS = frozenset(
    ["protein", "proteins", "gene", "genes", "feature", "sample", "samples", "id"]
)
IN_ROWS = "plain matrix, samples in rows"
NO_PROTEINS = "These are peptides, and no column names their proteins."
# A table this much longer one way than the other has its proteins along that way.
_LOPSIDED = 3
_SAMPLE_VARIABLE = re.compile(
    r"age(years|at\w+)?|sex|gender|bmi|weight|height|dose|visit|day|week|time(point)?|(run)?order"
    r"|(batch|plate|plex|site|group|class|subject|patient|replicate)(id|no|number)?"
    r"|label|condition|treatment|status|outcome|diagnosis|stage|grade"
)
_FEWEST_SAMPLES = 6


def read_matrix(rows: Rows, table: Table, hints: Hints) -> Export:
    """Read one column of names, any more of text, and numbers of one quantity."""
    are_numbers = table.hold_matrix(partial(dtype_of_proteins, hints.dtype, table.is_single))
    cells = table.sample(range(len(table.header)))
    if spectra := read_spectra_matrix(table, hints):
        return spectra
    are_words = np.zeros_like(are_numbers)
    are_words[~are_numbers] = find_text_columns(cells[:, ~are_numbers])
    roles = find_roles(table, cells, are_words)
    unnamed = {str(place): place for place in roles.numeric if not table.header[place]}
    about = table.text({**roles.places, **unnamed})
    for name, place in unnamed.items():
        column = about.pop(name).tolist()
        if hints.columns is None:
            check_unnamed(table, place, column)
        roles.numeric.remove(place)
    if not roles.numeric:
        raise ValueError(
            f"{table.path} has no quantities: none of its columns ({listing(table.header)}) holds "
            "numbers. It needs one header row, and commas, semicolons or tabs between fields."
        )
    if hints.samples_in != "rows" and is_long(about):
        return read_plain_long(table, roles, about, hints.columns)
    names = multi_row_titles(rows, table.header, roles.numeric)
    title, down, notes = table.header[roles.places["id"]], about["id"].tolist(), list[str]()
    samples_in = hints.samples_in
    if "peptide" in about or (hints.columns is not None and not SAMPLE.fullmatch(key(title))):
        samples_in = samples_in or "columns"
    samples_in = samples_in or _orientation(
        table, title, down, list(names.values()), hints.expected, notes
    )
    if samples_in == "rows":
        export = _read_samples_in_rows(table, roles, cells, down, names, hints)
        left_out = roles.text
    else:
        export = _read_samples_in_columns(table, roles, cells, about, names, hints)
        left_out = [place for place in roles.text if place not in roles.places.values()]
    if export.quantity == "values":
        table.require_names(down, "has no name")
    if left_out:
        titles = listing(table.header[place] for place in left_out)
        notes.append(f"Left out {counted(len(left_out), 'column')} of text: {titles}.")
    if export.level == "peptide" and (export.about["protein"] == "").all():
        notes.append(NO_PROTEINS)
    export.notes[:0] = notes
    return export


def _read_samples_in_rows(
    table: Table,
    roles: Roles,
    cells: np.ndarray,
    samples: list[str],
    names: dict[int, str],
    hints: Hints,
) -> Export:
    if hints.columns is not None:
        names = {place: names[place] for place in _pick(table, cells, names, hints.columns)}
    # Measurements among words are a protein that was seldom seen, so let the words be reported.
    measured = [
        p for p in roles.text if any(is_number(c) and len(clean(c)) > 3 for c in cells[:, p])
    ]
    if measured and hints.columns is None:
        table.numbers(measured)
    about = {"id": np.array(list(names.values()), dtype=object)}
    if are_peptides(about["id"], 10):
        about["peptide"] = about["id"]
    values = _quantities(table, names, hints).T
    return Export(
        IN_ROWS,
        "values",
        run_names(samples),
        about,
        values,
        is_from_tool=False,
        level=name_rows(about),
    )


def _read_samples_in_columns(
    table: Table,
    roles: Roles,
    cells: np.ndarray,
    about: dict[str, np.ndarray],
    names: dict[int, str],
    hints: Hints,
) -> Export:
    level, notes = name_rows(about), list[str]()
    in_names = {"peptide": "charge", "site": "position"}.get(level, "")
    if len(names) > 1:
        names = {p: name for p, name in names.items() if p != roles.places.get(in_names)}
    if hints.level != level and are_repeated(about["id"]):
        raise ValueError(
            f"{table.path} has {len(about['id'])} rows for {len(set(about['id']))} names, such as "
            f"{listing(repeated(about['id']), 2)}, so a row is not one {level}. If a column "
            "has samples, peptides or positions of sites, rename it 'sample', 'peptide' or "
            f"'position'. To keep each row as it is, pass {option('level', level)}."
        )
    if hints.columns is not None:
        picked = _pick(table, cells, names, hints.columns)
        values = _quantities(table, picked, hints)
    else:
        places, values = _one_quantity(table, cells, names, hints, notes)
        picked = {place: names[place] for place in places}
    # A flag or a count that was taken for a sample is not also about the protein.
    about = {role: text for role, text in about.items() if roles.places.get(role) not in picked}
    return Export(
        "plain matrix, samples in columns",
        hints.columns if isinstance(hints.columns, str) else "values",
        sample_names(picked, names, hints.expected),
        about,
        values,
        notes,
        is_from_tool=False,
        level=level,
        scale=declared_scale([names[place] for place in picked]),
    )


def _quantities(table: Table, columns: Collection[int], hints: Hints) -> np.ndarray:
    dtype = dtype_of_proteins(hints.dtype, table.is_single, len(table.lines) * len(columns))
    return table.shared_numbers(list(columns), dtype)


def _one_quantity(
    table: Table,
    cells: np.ndarray,
    names: dict[int, str],
    hints: Hints,
    notes: list[str],
) -> tuple[list[int], np.ndarray]:
    """Give the columns that are samples and their values, or refuse to guess."""
    titled, expected = by_titles(names), hints.expected
    is_one = len(titled) == 1 and not titled[0].is_annotation
    values = _quantities(table, names, hints) if is_one else _rough_numbers(cells[:, list(names)])
    families = by_values(titled, names, values)
    if not is_one and sum(not family.is_empty for family in families) == 1:
        # Only all its rows show that a column is empty.
        values = _quantities(table, names, hints)
        families = by_values(titled, names, values)
    filled = [family for family in families if not family.is_empty]
    if len(filled) == 1 and not filled[0].is_annotation:
        kept = set(filled[0].places)
        kept |= {p for p in names.keys() - kept if count_matches([names[p]], expected)}
        if empty := [name for place, name in names.items() if place not in kept]:
            notes.append(
                f"Left out {counted(len(empty), 'empty column')}, not named like the samples: "
                f"{listing(empty, 20)}."
            )
            values = values[:, [place in kept for place in names]]
        note_lone_names(notes, {place: names[place] for place in sorted(kept)})
        return sorted(kept), values
    if places := named_by_sheet(families, names, expected):
        if others := [name for place, name in names.items() if place not in places]:
            notes.append(
                f"Left out {counted(len(others), 'column')} that the sheet does not name: "
                f"{listing(others)}."
            )
        return places, _quantities(table, places, hints)
    choices = describe(families, names)
    if all(family.is_annotation or len(family.places) == 1 for family in families):
        raise NoQuantities(f"{table.path} has no quantities for several samples. {choices}")
    raise ValueError(f"{table.path} has numbers of several kinds. {choices}")


def _pick(
    table: Table, cells: np.ndarray, names: dict[int, str], columns: Columns
) -> dict[int, str]:
    if picked := pick(columns, names):
        return picked
    rough = _rough_numbers(cells[:, list(names)])
    families = by_values(by_titles(names), names, rough)
    raise ValueError(
        f"{option('columns', columns)} matches no column of numbers in {table.path}. "
        + describe(families, names)
    )


def _rough_numbers(cells: np.ndarray) -> np.ndarray:
    """Convert well enough to tell kinds of column apart, and never refuse."""
    words = pd.Series(cells.ravel()).astype(str)
    words = words.str.replace(r"[\s'’]|[.,](?=\d{3}[.,])", "", regex=True).str.replace(",", ".")
    return pd.to_numeric(words, errors="coerce").to_numpy(float).reshape(cells.shape)


def _orientation(
    table: Table,
    title: str,
    down: list[str],
    across: list[str],
    expected: frozenset[str],
    notes: list[str],
) -> str:
    in_rows, in_columns = count_matches(down, expected), count_matches(across, expected)
    if max(in_rows, in_columns) > 1 and min(in_rows, in_columns) == 0:
        return "rows" if in_rows else "columns"
    if SAMPLE.fullmatch(key(title)):
        return "rows"
    if PROTEIN.fullmatch(key(title)) or GENE.fullmatch(key(title)):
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
        f"{table.path} has {counted(len(down), 'row')} and {counted(len(across), 'column')}, and "
        "either could be the samples. Rename the column of names to 'sample' or 'protein', or "
        f"pass {option('samples_in', 'rows', 'columns')}."
    )


def _are_fractional(values: np.ndarray) -> bool:
    some = values[:100, :: values.shape[1] // 1000 + 1]
    return bool((some > np.floor(some)).mean() > 0.5)


def warn_of_sample_variables(path: Path, export: Export, is_file: bool = True) -> None:
    """Warn of columns that seem to describe samples: a coded class would be the best marker."""
    names, values = export.about["id"], export.values
    is_variable = np.array([bool(_SAMPLE_VARIABLE.fullmatch(key(name))) for name in names])
    if values.shape[1] >= _FEWEST_SAMPLES and _are_fractional(values):
        rows = np.flatnonzero(np.isin(values[:, 0], (0, 1, 2)))
        is_code = np.isin(values[rows], (0, 1, 2)).all(axis=1) & (np.ptp(values[rows], axis=1) > 0)
        is_variable[rows[is_code]] = True
    if not is_variable.any() or is_variable.all():
        return
    pattern = "not " + list_for(np.flatnonzero(is_variable).tolist(), dict(enumerate(names)))
    cure = f", or pass {option('samples_in', 'rows')} and {option('columns', pattern)}"
    doubtful = listing(names[is_variable])
    read, them = (
        (f"column {doubtful} was read as a protein", "it")
        if is_variable.sum() == 1
        else (f"columns {doubtful} were read as proteins", "them")
    )
    warn(
        f"{path}: the {read}, but may describe the samples. If so, move {them} to the "
        f"sheet{cure if is_file else ''}.",
        StudyWarning,
    )
