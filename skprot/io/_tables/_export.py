"""What the reader of a format is asked for, and what it returns."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from skprot._core.messages import listing
from skprot.io._names import key
from skprot.io._tables._table import Table

PREFIXES = {
    "decoy": re.compile(r"rev_|decoy_|reverse_|#+decoy#|#+rev#", re.IGNORECASE),
    "contaminant": re.compile(r"con__|cont_|contam_|contaminant_|crap[-_]|#contam#", re.IGNORECASE),
}
_TRUE = ("+", "true", "1", "yes", "x")


class NoQuantities(ValueError):
    """A tool was recognised, but not its columns of quantities."""


@dataclass(frozen=True)
class Request:
    """What the user asked of a file, beyond how to open it."""

    quantity: str | None = None
    level: str | None = None
    keep_unfiltered: bool = False
    decimal: str | None = None


@dataclass
class Export:
    """Quantities, of shape (n_proteins, n_samples), before anything is dropped.

    ``about`` has text for each protein: ``id``, and ``gene``, ``description``, ``decoy``,
    ``contaminant`` and more where the format does. At the ``level`` of peptides or sites it also
    has each one's ``protein``, and a protein table may have ``n_peptides``. ``scale`` is what the
    format itself says that its values are, if it does. ``has_peptides_too`` says that a table
    of proteins can also be read as peptides.

    Where a tool gives a peptide to one of several proteins, ``about`` may list all those that it is
    ``mapped`` to, and say whether it is ``unique`` to its group. An assay may be a ``control``, or
    have a ``qc_warning``. ``flagged_samples`` says, by name, why a well may be no study sample, and
    ``normalized_by`` names the vendor that has normalised the values.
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
    flagged_samples: dict[str, str] = field(default_factory=dict)
    normalized_by: str | None = None

    def keep(self, rows: np.ndarray) -> "Export":
        self.about = {name: column[rows] for name, column in self.about.items()}
        self.values = self.values[rows]
        return self

    def drop_samples(self, names: Collection[str]) -> None:
        if dropped := set(names):
            kept = [place for place, name in enumerate(self.samples) if name not in dropped]
            self.samples, self.values = [self.samples[p] for p in kept], self.values[:, kept]


def is_marked(column: np.ndarray) -> np.ndarray:
    return np.array([cell.lower() in _TRUE for cell in column], dtype=bool)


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
