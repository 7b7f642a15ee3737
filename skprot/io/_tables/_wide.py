"""What the readers of tables with a column for each sample share."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
import pandas as pd

from skprot._core.messages import listing, option
from skprot.io._cells._rows import Row, Rows
from skprot.io._names import clean, key, run_names
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._table import Table

_UNIPROT_ENTRY = re.compile(r"(?:sp|tr)\|([^|;]+)\|[^;]*")
_WELL_LOCALISED = 0.75


def as_text(cells: Iterable[str]) -> np.ndarray:
    return np.array(list(cells), dtype=object)


def read_text(table: Table, about: dict[str, list[str]]) -> dict[str, np.ndarray]:
    """Read descriptive columns, each by the first of its names that the table has."""
    return table.text({role: table.find(*names) for role, names in about.items()})


def find_quantities(
    table: Table, patterns: dict[str, str], places: Sequence[int]
) -> dict[str, dict[int, str]]:
    """Give, for each quantity that has columns among these, the sample in each of its columns."""
    found: dict[str, dict[int, str]] = {}
    for quantity, pattern in patterns.items():
        for place in places:
            if match := re.fullmatch(pattern, table.header[place], re.IGNORECASE):
                found.setdefault(quantity, {})[place] = match[1]
    return found


def read_wide(
    table: Table,
    tool: str,
    patterns: dict[str, str],
    about: dict[str, list[str]],
    wanted: str | None,
) -> Export:
    """Read a table with a column for each sample and quantity.

    ``patterns`` are by quantity, best first, with the sample's name as their one group. ``about``
    gives the possible names of each descriptive column.
    """
    found, notes = find_quantities(table, patterns, range(len(table.header))), []
    for quantity in choose_quantity(table, tool, list(found), wanted):
        values = table.numbers(list(found[quantity]))
        if np.nan_to_num(values).any():
            break
        notes.append(f"Every {quantity} is empty or zero.")
    text = read_text(table, about)
    return Export(tool, quantity, run_names(list(found[quantity].values())), text, values, notes)


def first_filled(*columns: np.ndarray) -> np.ndarray:
    return as_text(next(filter(None, cells), "") for cells in zip(*columns, strict=True))


def with_endings(names: np.ndarray, separator: str, endings: Iterable[str]) -> np.ndarray:
    """Add to each name its ending, where there are both."""
    return as_text(
        f"{name}{separator}{ending}" if name and ending else name
        for name, ending in zip(names, endings, strict=True)
    )


def as_integer_text(cells: np.ndarray) -> np.ndarray:
    """Spell charges or positions without the ".0" that a trip through pandas gives them."""
    return as_text(cell.removesuffix(".0") for cell in cells)


def accessions(proteins: str) -> str:
    """Shorten each ``sp|P02768|ALBU_HUMAN`` of a list to its accession."""
    return _UNIPROT_ENTRY.sub(r"\1", proteins)


def add_peptide_counts(table: Table, export: Export, *names: str) -> None:
    """Add the tool's count of peptides, from the first of these columns that the table has."""
    if table.find(*names) is not None:
        export.about |= read_text(table, {"n_peptides": list(names)})


def apply_filter(export: Export, doubtful: np.ndarray, what: str, request: Request) -> None:
    """Drop the rows that fail a filter, and say how many went."""
    if request.keep_unfiltered or not doubtful.any():
        return
    export.notes.append(
        f"Dropped {doubtful.sum()} {what}; {option('keep_unfiltered', True)} keeps them."
    )
    export.keep(~doubtful)


def note_localisation(table: Table, export: Export, name: str) -> None:
    """Give each site its probability, and count those that may lie on another residue."""
    if (column := table.find(name)) is None:
        return
    probability = table.numbers([column])[:, 0]
    export.about["localization_probability"] = probability
    if doubtful := (probability < _WELL_LOCALISED).sum():
        export.notes.append(
            f"{doubtful} of {len(probability)} sites have a localisation probability below "
            f"{_WELL_LOCALISED}, and may lie on another residue of their peptide. They were kept."
        )


def note_names(notes: list[str], what: str, names: Iterable[str]) -> None:
    if names := list(dict.fromkeys(names)):
        notes.append(f"{what} ({len(names)}): {listing(names)}.")


def number_repeats(samples: Sequence[str], notes: list[str]) -> list[str]:
    """Tell apart the wells that hold a sample of one name, as controls on every plate do."""
    seen, names = Counter[str](), []
    for name in samples:
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    note_names(
        notes,
        "Samples that were measured more than once, whose repeats are named like 'ID (2)'",
        (name for name, count in seen.items() if count > 1),
    )
    return names


def is_repeated(names: np.ndarray) -> np.ndarray:
    return pd.Index(names).duplicated(keep=False)


def filled_rows(rows: Rows) -> Iterator[tuple[int, Row]]:
    return ((line, row) for line, row in rows.iterate() if any(map(clean, row)))


def table_within(
    rows: Rows, header: list[str], body: Callable[[], Iterable[tuple[int, Row]]], request: Request
) -> Table:
    """Make a table of some of a file's rows. Its format fixes their width, so that is checked."""

    def checked() -> Iterator[tuple[int, Row]]:
        for line, row in body():
            if len(row) < len(header) or any(map(clean, row[len(header) :])):
                raise ValueError(
                    f"{rows.path}, line {line} has {len(row)} fields, but the header has "
                    f"{len(header)}. The file is cut off or was edited: export it again."
                )
            yield line, row[: len(header)]

    part = Rows(rows.path, lambda: chain([(0, list(header))], checked()), rows.separator)
    return Table(part, {key(header[0])}, request.decimal)
