"""A sample sheet, as typed or as SDRF."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import counted, listing, option, warn
from skprot._core.runs import is_reference, is_reference_pool
from skprot.exceptions import StudyWarning
from skprot.io._cells._numbers import is_missing, is_number
from skprot.io._cells._rows import Rows
from skprot.io._names import (
    clean,
    count_matches,
    key,
    loose,
    repeated,
    run_name,
    warn_of_spellings,
    with_near_matches,
)
from skprot.io._tables._table import Table

_SAMPLE_COLUMNS = [
    "comment[data file]",
    "sample",
    "sample name",
    "sample id",
    "run",
    "file",
    "name",
    "id",
]
_TARGET_COLUMNS = ["group", "condition", "class"]
# "None" and "-" can be classes; these cannot.
_BLANKS = frozenset(["", "na", "nan", "n/a", "#n/a", "not available", "anonymized"])
_NO_NUMBER = _BLANKS | {"not applicable"}


class SampleSheet:
    """The cells of a sheet, which can be matched to the samples of a table."""

    def __init__(self, rows: Rows, target: str | None = None, decimal: str | None = None) -> None:
        landmarks = {*map(key, [*_SAMPLE_COLUMNS, *_TARGET_COLUMNS, target or "group"])}
        self.table = Table(rows, landmarks, decimal)
        self.path, self._unit = rows.path, "row" if rows.is_frame else "line"
        self._titles = listing(
            filter(None, self.table.header) if rows.is_frame else self.table.header, 12
        )
        self._cells = self.table.take(range(len(self.table.header)))
        self.text = np.vectorize(clean, otypes=[object])(self._cells)
        self.notes: list[str] = []
        # A clinic keeps one sheet for all its patients, and predicts a few at a time.
        self.may_list_others = False

    def write(self, rows: Any, place: int, text: Any) -> None:
        """Replace some cells of a column, as if they had been typed so."""
        self.text[rows, place] = self._cells[rows, place] = text

    def column(self, name: str | None) -> int:
        """Find a column, also by what stands in SDRF's brackets; with None, the classes."""
        header = self.table.header
        if name is None:
            factors = [column for column in header if key(column).startswith("factorvalue")]
            name = next(iter([*factors, *filter(self.table.has, _TARGET_COLUMNS)]), None)
            if name is None or len(factors) > 1:
                raise ValueError(
                    f"Say which column of {self.path} has the classes or outcome: {self._titles}. "
                    f"Pass it as {option('target')}."
                )
        if header.count(name) > 1:
            raise ValueError(f"{self.path} has more than one column {name!r}. Rename the others.")
        if name in header:
            return header.index(name)
        place = self.table.find(
            name, f"factor value[{name}]", f"characteristics[{name}]", f"comment[{name}]"
        )
        if place is None:
            raise ValueError(
                f"{self.path} has no column {with_near_matches([name], header)}. It has "
                f"{self._titles}."
            )
        return place

    def match(
        self, samples: list[str], source: Any, column: str | None, unwanted: Collection[int] = ()
    ) -> tuple[dict[int, int], list[str]]:
        """Give the sheet's row for each position in ``samples``, and the rows' names.

        The ``unwanted`` rows need no sample, and are left out with the samples that they have.
        """
        place = (
            self._name_column(samples, source, unwanted) if column is None else self.column(column)
        )
        typed = self.text[:, place].tolist()
        if nameless := [row for row, name in enumerate(typed) if not name and row not in unwanted]:
            line = f"{self._unit} {self.table.lines[nameless[0]]}"
            raise ValueError(
                f"{self.path}, {line} has no sample name. Fill it in, or delete the row."
            )
        if repeats := repeated(name for row, name in enumerate(typed) if row not in unwanted):
            listed = set(typed)
            others = with_near_matches(repeats, [name for name in samples if name not in listed])
            raise ValueError(f"{self.path} lists duplicate samples: {others}. Give each one row.")
        exact, alike = {name: position for position, name in enumerate(samples)}, defaultdict(list)
        names = [name if name in exact else run_name(name) for name in typed]
        listed = set(names)
        for position, name in enumerate(samples):
            if name not in listed:
                alike[loose(name)].append(position)
        rows: dict[int, int] = {}
        is_ambiguous = False
        # A row that is left out must not take the sample of another row of its name.
        for row, name in sorted(enumerate(names), key=lambda one: one[0] in unwanted):
            found = [exact[name]] if name in exact else alike[loose(name)]
            if len(found) == 1 and found[0] not in rows:
                rows[found[0]] = row
            elif found and row not in unwanted:
                is_ambiguous = True

        matched = {*rows.values(), *unwanted}
        unmatched = [name for row, name in enumerate(typed) if row not in matched]
        if unmatched and self.may_list_others and len(rows) == len(samples) and not is_ambiguous:
            warn(
                f"Passed over {len(unmatched)} of the {len(typed)} rows of {self.path}, whose "
                f"samples are not in {source}: {listing(unmatched)}.",
                StudyWarning,
            )
        else:
            self.check_match(samples, rows, unmatched, source)
        return {p: row for p, row in sorted(rows.items()) if row not in unwanted}, names

    def check_match(
        self,
        samples: list[str],
        found: Collection[int],
        unmatched: list[str],
        source: Any,
        advice: str = "",
    ) -> None:
        """Refuse ``unmatched`` names, and warn of the samples whose positions were not found."""
        unlisted = [name for position, name in enumerate(samples) if position not in found]
        if unmatched:
            raise ValueError(
                f"{self.path} lists samples that are not in {source}: "
                f"{with_near_matches(unmatched, unlisted or samples)}. Correct or delete those "
                f"rows. Samples without a row: {listing(unlisted) or 'none'}.{advice}"
            )
        if unlisted:
            warn(
                f"Left out {counted(len(unlisted), 'sample')} of {source} that {self.path} does "
                f"not list: {listing(unlisted)}.",
                StudyWarning,
            )

    def matches(self, samples: Collection[str]) -> list[int]:
        """Count, for each column, the samples that it names."""
        wanted = set(map(loose, samples))
        return [count_matches(column, wanted) for column in self.text.T]

    def titled_as_names(self) -> int | None:
        """Find the column with a title such as "sample" or "run"."""
        return self.table.find(*_SAMPLE_COLUMNS)

    def best_match(self, samples: Collection[str]) -> int:
        """Find the column that names most of the samples."""
        hits, usual = self.matches(samples), self.titled_as_names() or 0
        return usual if hits[usual] == max(hits) else int(np.argmax(hits))

    def _name_column(self, samples: list[str], source: Any, unwanted: Collection[int]) -> int:
        best = self.best_match(samples)
        names = [name for row, name in enumerate(self.text[:, best]) if row not in unwanted]
        # Numbered replicates can match a few numbered samples by chance.
        if self.titled_as_names() is None and (
            not self.matches(samples)[best] or len(set(names)) <= len(names) / 2
        ):
            raise ValueError(
                f"{self.path} has no column of sample names: none of "
                f"{self._titles} gives each row one of the samples of {source} "
                f"({listing(samples, 3)}). Add a column 'sample' with those names."
            )
        return best

    def name_pools(self, target: int) -> None:
        """Give the class "pool" to rows that have no class, if another column calls them so."""
        is_blank = np.array([cell.lower() in _BLANKS for cell in self.text[:, target]])
        if not is_blank.any():
            return
        for title, cells in zip(self.table.header, self.text.T, strict=True):
            is_pool = np.array([is_reference_pool(cell) or is_reference(cell) for cell in cells])
            # Plexes are sometimes called pools too, but then so are their samples.
            if 0 < is_pool.sum() <= len(cells) / 2 and is_blank[is_pool].all():
                self.write(is_pool, target, "pool")
                self.notes.append(f"Going by {title!r}, the rows without a class are pools.")
                return

    def labels(self, place: int, rows: list[int], names: Iterable[str]) -> np.ndarray:
        """Read the classes in these rows, as text."""
        labels, title = self.text[rows, place], self.table.header[place]
        if blank := [
            name for name, label in zip(names, labels, strict=True) if label.lower() in _BLANKS
        ]:
            raise ValueError(
                f"{self.path} gives no {title!r} for sample {listing(blank)}. Fill it in, or "
                "delete the row. For a run of a pooled sample, write 'pool'."
            )
        warn_of_spellings(self.path, map(str, self._cells[rows, place]))
        return labels

    def numbers(self, place: int) -> np.ndarray:
        """Read a column as numbers, with NaN for anything else."""
        is_numeric = np.array([is_number(cell) for cell in self.text[:, place]])
        cells = np.where(is_numeric, self._cells[:, place], "")
        return self.table.numbers([place], cells[:, None])[:, 0]

    def entries(self, place: int) -> np.ndarray:
        """Read a column as text, with None for a blank."""
        return np.array([None if cell.lower() in _BLANKS else cell for cell in self.text[:, place]])

    def frame(self, keep_as_text: int | None, without: Collection[int] = ()) -> pd.DataFrame:
        """Give the named columns, as numbers where all their entries are, by the rows' places."""
        columns: dict[str, Any] = {}
        rows = [row for row in range(len(self.text)) if row not in without]
        for place, title in enumerate(self.table.header):
            entries = [
                cell
                for cell in self.text[rows, place]
                if not is_missing(cell) and cell.lower() not in _NO_NUMBER
            ]
            # Leading zeros mark a code, such as a patient's number.
            is_numeric = all(is_number(cell) and not re.match(r"0\d", cell) for cell in entries)
            while title in columns:
                title += "+"
            if title and is_numeric and entries and place != keep_as_text:
                try:
                    numbers = self.numbers(place)[rows]
                except ValueError:
                    pass  # A column that may never be used is no reason to stop; it stays text.
                else:
                    is_whole = (numbers == numbers.round()).all() and np.abs(numbers).max() < 2**53
                    columns[title] = numbers.astype(np.int64) if is_whole else numbers
                    continue
            if title:
                columns[title] = self.entries(place)[rows].tolist()
        return pd.DataFrame(columns, rows)
