"""Which columns of a sheet can be tested, and whether each is a category or a number."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.categories import looks_like_codes
from skprot._core.outcomes import Outcome
from skprot._core.survival import Survival
from skprot._core.titles import names_batches, names_subjects, words_of
from skprot.evaluation._confounding import determines

_BLANKS = ["", "na", "n/a", "nan", "not available", "not applicable"]
_MIN_KNOWN = 4


@dataclass(frozen=True)
class Column:
    """A column of the sheet. ``values`` are numbers or codes from 0, and NaN where blank.

    It ``is_adjusted`` also if it is constant within each level of an adjusted category, as the site
    of a plate is. It ``is_bridged`` if it is a batch whose effect references have removed.
    """

    name: Any
    values: np.ndarray
    is_category: bool
    is_adjusted: bool
    is_bridged: bool

    @property
    def is_batch(self) -> bool:
        return self.is_category and names_batches(self.name)

    @property
    def is_subject(self) -> bool:
        """Whether it is named like subjects. With two values, it is rather a yes or no."""
        n_levels = len(np.unique(self.values[np.isfinite(self.values)]))
        return self.is_category and n_levels > 2 and names_subjects(self.name)


def read_columns(
    sheet: pd.DataFrame,
    outcome: Outcome | None,
    codes: np.ndarray,
    subjects: np.ndarray,
    adjusted: list[Any],
    bridged: list[Any],
) -> list[Column]:
    """Leave out identifiers, constants and other names for the target."""
    sheet = sheet.loc[:, ~sheet.columns.duplicated()]
    read = {name: _read(cells, subjects) for name, cells in sheet.items()}
    factors = [values for name, (values, is_code) in read.items() if is_code and name in adjusted]
    columns = []
    for name, (values, is_category) in read.items():
        is_adjusted = name in adjusted or any(determines(factor, values) for factor in factors)
        is_bridged = name in bridged or (
            is_category and any(_are_alike(values, read[other][0]) for other in bridged)
        )
        column = Column(name, values, is_category, is_adjusted or is_bridged, is_bridged)
        known = np.isfinite(values)
        n_levels = len(np.unique(values[known]))
        if n_levels < 2 or known.sum() < _MIN_KNOWN:
            continue
        is_subject = _are_alike(values, subjects)
        if is_category and (is_subject or n_levels > known.sum() / 2):
            continue
        if name not in adjusted and _numbers_the_samples(column):
            continue
        # A batch that coincides with the classes is no other name for them, but the worst case.
        if determines(codes, values) and not column.is_batch:
            continue
        if outcome is not None and _renames(column, outcome):
            continue
        columns.append(column)
    return columns


def _are_alike(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether two columns divide the samples in the same way."""
    return determines(first, second) and determines(second, first)


def _renames(column: Column, outcome: Outcome) -> bool:
    """Tell the outcome itself, on any scale, from a number that is merely unique as well."""
    if isinstance(outcome, Survival):
        is_event = determines(outcome.event, column.values) and not column.is_batch
        return is_event or _is_time(column, outcome.time)
    if not _are_alike(outcome, column.values):
        return False
    if column.is_category:
        return not column.is_batch
    steps = np.diff(column.values[np.argsort(outcome)])
    return not ((steps > 0).any() and (steps < 0).any())


def _is_time(column: Column, time: np.ndarray) -> bool:
    """Tell the time in any unit, also if it is rounded, or given only for those with the event."""
    if column.is_category:
        return _are_alike(time, column.values) and not column.is_batch
    known = np.isfinite(column.values)
    time, values = time[known], column.values[known]
    return bool(np.ptp(time) and (np.diff(values[np.lexsort((values, time))]) >= 0).all())


def _read(cells: pd.Series, subjects: np.ndarray) -> tuple[np.ndarray, bool]:
    """Give numbers or codes, and whether they are codes."""
    text = cells.astype(object).where(cells.notna(), "").map(str).str.strip()
    text = text.mask(text.str.lower().isin(_BLANKS))
    levels = pd.factorize(text)[0]
    codes, is_repeated = np.where(levels < 0, np.nan, levels), text.nunique() <= text.count() / 2
    numbers = pd.to_numeric(text, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    # A few cells such as ">89" do not make ages categories.
    if np.isfinite(numbers).sum() >= 0.9 * text.count():
        numbers = np.where(np.isfinite(numbers), numbers, np.nan)
        is_declared = isinstance(cells.dtype, pd.CategoricalDtype) or names_subjects(cells.name)
        is_coded = looks_like_codes(pd.Series(numbers, name=cells.name), subjects)
        if text.nunique() == 2 or is_coded or (is_declared and is_repeated):
            return codes, True
        return numbers, False
    if not is_repeated:
        dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        if dates.count() == text.count():
            return dates.rank().to_numpy(dtype=float), False
    return codes, True


def _numbers_the_samples(column: Column) -> bool:
    """Tell a serial number, which often follows the classes, from an order of runs."""
    words = set(words_of(column.name))
    if column.is_category or words & {"order", "injection", "run", "position", "day", "age"}:
        return False
    steps = np.diff(np.sort(column.values[np.isfinite(column.values)]))
    if words & {"id", "replicate", "rep"} or (steps == 1).all():
        return True
    return bool(words) and words <= {"sample", "subject", "patient", "donor", "no", "number"}
