"""Naming precursors, and counting the peptides of proteins."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from skprot.io._tables._wide import as_text

NO_ENTRY = ("", "NA", "#N/A", "NaN", "nan")
_CHARGED = re.compile(r"_?(.*?)_?\.?(\d+)")
_INNERMOST = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}")
_FLANKED = re.compile(r"[A-Z-]?\.(.+)\.[A-Z-]?")


def whole(word: str) -> str:
    """Spell 2.0 as 2: a column of whole numbers with a gap is often saved as floats."""
    return re.sub(r"^(\d+)\.0$", r"\1", word)


def precursor_names(
    proteins: np.ndarray, precursors: np.ndarray, sequences: np.ndarray, charges: np.ndarray
) -> np.ndarray:
    """Write ``PEPTIDEK/2`` from a tool's own ID, or else from the sequence and charge.

    A precursor that is listed under several proteins has the protein in its name.
    """
    names = list(map(_name, precursors, sequences, charges))
    owners = Counter(name for name, _ in set(zip(names, proteins, strict=True)))
    return as_text(
        f"{name} ({protein})" if name and owners[name] > 1 else name
        for name, protein in zip(names, proteins, strict=True)
    )


def _name(precursor: str, sequence: str, charge: str) -> str:
    if precursor:
        parts = _CHARGED.fullmatch(precursor)
        return f"{parts[1]}/{parts[2]}" if parts else precursor
    sequence = sequence.strip("_")
    if not sequence or charge in NO_ENTRY:
        return sequence
    return f"{sequence}/{whole(charge)}"


def count_peptides(
    proteins: np.ndarray, owners: Iterable[str], peptides: Iterable[str]
) -> np.ndarray:
    """Count each protein's distinct sequences, whatever their charges and modifications."""
    pairs = {(owner, _stripped(peptide)) for owner, peptide in zip(owners, peptides, strict=True)}
    counts = Counter(owner for owner, sequence in pairs if sequence)
    return np.array([counts.get(protein, np.nan) for protein in proteins], dtype=float)


def _stripped(peptide: str) -> str:
    n_removed = 1
    while n_removed:
        peptide, n_removed = _INNERMOST.subn("", peptide)
    inner = _FLANKED.fullmatch(peptide)
    return re.sub(r"^[_.\-]+|_?[./]?\d*$", "", inner[1] if inner else peptide)
