"""One module for each file format. Each defines a ``FORMAT``, and is found by being here."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from skprot.io._cells._rows import Rows
from skprot.io._tables._export import Export, Request
from skprot.io._tables._table import Table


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
