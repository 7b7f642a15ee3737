"""What a file format must supply, and how the formats are found."""

import importlib
import pkgutil
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache

from skprot.io import _formats
from skprot.io._export import Export
from skprot.io._rows import Rows
from skprot.io._table import Table


@dataclass(frozen=True)
class Request:
    """What the user asked of a file, beyond how to open it."""

    quantity: str | None = None
    level: str | None = None
    keep_unfiltered: bool = False
    decimal: str | None = None


@dataclass(frozen=True)
class TableFormat:
    """A table under one header, known by the columns that only its tool writes.

    ``landmarks`` are names of columns by which its header can be found below titles. Formats with
    a lower ``rank`` are asked first, so a special table can precede its tool's general one.
    """

    recognises: Callable[[Table], bool]
    read: Callable[[Table, Request], Export]
    landmarks: Collection[str] = ()
    rank: int = 0


@dataclass(frozen=True)
class LayoutFormat:
    """A file with a layout of its own, such as sections or several header rows."""

    recognises: Callable[[Rows], bool]
    read: Callable[[Rows, Request], Export]


@cache
def _all_formats() -> list[TableFormat | LayoutFormat]:
    names = sorted(module.name for module in pkgutil.iter_modules(_formats.__path__))
    return [importlib.import_module(f"{_formats.__name__}.{name}").FORMAT for name in names]


def layout_formats() -> list[LayoutFormat]:
    return [found for found in _all_formats() if isinstance(found, LayoutFormat)]


def table_formats() -> list[TableFormat]:
    tables = [found for found in _all_formats() if isinstance(found, TableFormat)]
    return sorted(tables, key=lambda found: found.rank)
