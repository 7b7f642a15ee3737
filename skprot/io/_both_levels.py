"""Telling from its header that a report of proteins has peptide quantities too."""

from pathlib import Path
from typing import Any

from skprot.io._format import table_formats
from skprot.io._rows import FileOptions, open_rows
from skprot.io._table import Table, key

# By tool, the columns of quantities below the protein, as keys.
_QUANTITIES = {
    "DIA-NN": "^(precursor(normalised|quantity)|ms1(normalised|area))$",
    "Spectronaut": "(fg|pep)(ms[12])?quantity$|egtotalquantity|^f(normalized)?peakarea$",
}
_FILE_OPTIONS = ("encoding", "decimal", "sheet", "max_bytes")


def has_peptides_too(path: Any, tool: str, **options: Any) -> bool:
    """``tool`` is the format that the file was read as, with these ``options``."""
    if tool not in _QUANTITIES:
        return False
    given = FileOptions(**{name: options[name] for name in _FILE_OPTIONS if name in options})
    landmarks = {key(name) for one in table_formats() for name in one.landmarks}
    return Table(open_rows(Path(path), given), landmarks, given.decimal).has_any(_QUANTITIES[tool])
