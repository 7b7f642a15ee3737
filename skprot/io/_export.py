"""What a reader of one format returns, and what the readers share."""

import re
from dataclasses import dataclass, field

import numpy as np

from skprot._core.messages import listing
from skprot.io._table import Table, key

_RUN_SUFFIX = re.compile(
    r"(\.(raw|mzml|mzxml|wiff2?|d|dia|htrms|mgf|gz|mzdb(\.t\.xml)?))+$", re.IGNORECASE
)
PREFIXES = {
    "decoy": re.compile(r"rev_|decoy_|reverse_|#+decoy#|#+rev#", re.IGNORECASE),
    "contaminant": re.compile(r"con__|cont_|contam_|contaminant_|crap[-_]|#contam#", re.IGNORECASE),
}
_TRUE = ("+", "true", "1", "yes", "x")


class NoQuantities(ValueError):
    """A tool was recognised, but not its columns of quantities."""


@dataclass
class Export:
    """Quantities, of shape (n_proteins, n_samples), before anything is dropped.

    ``about`` has text for each protein: ``id``, and ``gene``, ``description``, ``decoy``,
    ``contaminant`` and more where the format does. At the ``level`` of peptides or sites it also
    has each one's ``protein``, and a protein table may have ``n_peptides``. ``scale`` is what the
    format itself says that its values are, if it does. ``has_peptides_too`` says that a table
    of proteins can also be read as peptides.
    """

    format: str
    quantity: str
    samples: list[str]
    about: dict[str, np.ndarray]
    values: np.ndarray
    notes: list[str] = field(default_factory=list)
    is_from_tool: bool = True
    is_linear: bool = False
    level: str = "protein"
    scale: str | None = None
    has_peptides_too: bool = False

    def keep(self, rows: np.ndarray) -> "Export":
        self.about = {name: column[rows] for name, column in self.about.items()}
        self.values = self.values[rows]
        return self


def run_name(path: str) -> str:
    """Drop the folders and the extension from the path of a run; leave other names alone."""
    stem = _RUN_SUFFIX.sub("", path.rstrip("/\\"))
    is_path = stem != path or re.match(r"[A-Za-z]:[\\/]|[\\/]|file:", path)
    return re.split(r"[\\/]", stem)[-1] if is_path else path


def run_names(paths: list[str]) -> list[str]:
    """Shorten paths to names, keeping the folders where they alone tell runs apart."""
    names = list(map(run_name, paths))
    if len(set(names)) == len(set(paths)):
        return names
    return ["/".join(re.split(r"[\\/]", _RUN_SUFFIX.sub("", path))[-2:]) for path in paths]


def is_marked(column: np.ndarray) -> np.ndarray:
    return np.array([cell.lower() in _TRUE for cell in column], dtype=bool)


def spaced(patterns: dict[str, str]) -> dict[str, str]:
    """Let a space in a pattern stand for whatever R or another export made of it."""
    return {name: pattern.replace(" ", r"[ ._:()]+") for name, pattern in patterns.items()}


def choose_quantity(table: Table, tool: str, offered: list[str], wanted: str | None) -> list[str]:
    """List the quantities to try, best first."""
    if not offered:
        raise NoQuantities(
            f"{table.path} is from {tool}, but has no quantities. Export it again with them."
        )
    if wanted is None:
        return offered
    for matches in (lambda name: key(name) == key(wanted), lambda name: key(wanted) in key(name)):
        if chosen := list(filter(matches, offered)):
            return chosen[:1]
    raise ValueError(f"{table.path} has no quantity {wanted!r}. It has {listing(offered, 10)}.")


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
    found = {
        quantity: {
            place: match[1]
            for place, name in enumerate(table.header)
            if (match := re.fullmatch(pattern, name, re.IGNORECASE))
        }
        for quantity, pattern in patterns.items()
    }
    notes = []
    for quantity in choose_quantity(table, tool, [name for name in found if found[name]], wanted):
        values = table.numbers(list(found[quantity]))
        if np.nan_to_num(values).any():
            break
        notes.append(f"Every {quantity} is empty or zero.")
    text = table.text({name: table.find(*names) for name, names in about.items()})
    return Export(tool, quantity, run_names(list(found[quantity].values())), text, values, notes)
