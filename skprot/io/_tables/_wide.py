"""What the readers of tables with a column for each sample share."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from skprot._core.messages import counted, how_to_keep, listing
from skprot.io._cells._rows import Row, Rows
from skprot.io._names import clean, key, run_names
from skprot.io._tables._column_titles import could_be_sample, is_annotation
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._sample_columns import declared_samples, find_samples
from skprot.io._tables._table import Table

_UNIPROT_ENTRY = re.compile(r"(?:sp|tr)\|([^|;]+)\|[^;]*")
WELL_LOCALISED = 0.75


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
                found.setdefault(quantity, {})[place] = match[match.lastindex or 0]
    return with_samples(found)


def with_samples(found: dict[str, dict[int, str]]) -> dict[str, dict[int, str]]:
    """Drop a quantity such as that of a lone "Mean Intensity": no sample is called Mean."""

    def is_sample(name: str, count: int) -> bool:
        return len(name) <= 2 or not is_annotation(name) or (count > 1 and could_be_sample(name))

    return {
        quantity: names
        for quantity, names in found.items()
        if any(is_sample(name, len(names)) for name in names.values())
    }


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
    found = find_quantities(table, patterns, range(len(table.header)))
    return read_quantities(table, tool, found, about, wanted)


def read_quantities(
    table: Table,
    tool: str,
    found: dict[str, dict[int, str]],
    about: dict[str, list[str]],
    wanted: str | None,
) -> Export:
    """Read the wanted quantity, or the first with values. ``found`` has each one's samples."""
    notes: list[str] = []
    for quantity in choose_quantity(table, tool, list(found), wanted):
        samples, values = declared_samples(table, found[quantity], notes)
        if np.nan_to_num(values).any():
            break
        notes.append(f"Every {quantity} is empty or zero.")
    text = read_text(table, about)
    return Export(tool, quantity, run_names(list(samples.values())), text, values, notes)


def read_bare(
    table: Table,
    tool: str,
    quantity: str,
    about: dict[str, list[str]],
    wanted: str | None,
    start: int = 0,
    skip: Iterable[int] = (),
) -> Export:
    """Read a table of one quantity, whose columns are titled by the samples' bare names.

    The tool writes no samples before the column ``start``, nor in the columns to ``skip``.
    """
    notes: list[str] = []
    described = {table.find(name) for names in about.values() for name in names} | set(skip)
    samples, values = find_samples(table, described, notes, start)
    choose_quantity(table, tool, [quantity] if samples else [], wanted)
    text = read_text(table, about)
    return Export(tool, quantity, run_names(list(samples.values())), text, values, notes)


def shows_tool(table: Table, *titles: str) -> bool:
    """Tell whether two of a tool's titles are there as it or R spells them, or three loosely.

    A ``*`` stands for the name of a sample.
    """
    n_exact = n_loose = 0
    for title in titles:
        parts = title.split("*")
        if table.has_any("^x?" + ".+".join(map(key, parts)) + "$"):
            as_in_r = (re.sub(r"\W", ".", part) for part in parts)
            spelt = "|".join(".+".join(map(re.escape, one)) for one in (parts, as_in_r))
            # Versions and users differ in the capitals of a quantity, as in "LFQ Intensity".
            exact = re.compile(f"X?(?:{spelt})", re.IGNORECASE if len(parts) > 1 else 0)
            n_exact += any(map(exact.fullmatch, table.header))
            n_loose += 1
    return n_exact >= 2 or n_loose >= 3


def name_of_only_sample(path: Path, *usual: str) -> str:
    """Name a sample by its file, or by its folder if the file has one of the tool's usual names."""
    stem = Path(path.name.removesuffix(".gz")).stem
    return (path.absolute().parent.name or stem) if stem in usual else stem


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


def apply_filter(
    export: Export, doubtful: np.ndarray, noun: str, why: str, request: Request
) -> None:
    """Drop the rows that fail a filter, and say how many went."""
    if request.keep_unfiltered or not doubtful.any():
        return
    count = doubtful.sum()
    export.notes.append(
        f"Dropped {counted(count, noun)} {why}; {how_to_keep(count, 'keep_unfiltered')}."
    )
    export.keep(~doubtful)


def note_localisation(table: Table, export: Export, name: str) -> None:
    """Give each site its probability, and count those that may lie on another residue."""
    if (column := table.find(name)) is None:
        return
    probability = table.numbers([column])[:, 0]
    export.about["localization_probability"] = probability
    if doubtful := (probability < WELL_LOCALISED).sum():
        export.notes.append(
            f"Kept {counted(doubtful, 'site')}, of {len(probability):,}, with a localisation "
            f"probability below {WELL_LOCALISED}. Such a site may lie on another residue of its "
            "peptide."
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
                    f"{rows.path}, line {line} has {counted(len(row), 'field')}, but the header "
                    f"has {len(header):,}. The file is cut off or was edited: export it again."
                )
            yield line, row[: len(header)]

    part = Rows(rows.path, lambda: chain([(0, list(header))], checked()), rows.separator)
    return Table(part, {key(header[0])}, request.decimal)
