"""Naming precursors, telling their channels, and counting the peptides of proteins."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from skprot.io._tables._wide import as_text

NO_ENTRY = ("", "NA", "#N/A", "NaN", "nan")
_CHARGED = re.compile(r"_?(.*?\D)_?\.?(\d+)")
_INNERMOST = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}")
_FLANKED = re.compile(r"[A-Z-]?\.(.+)\.[A-Z-]?")
# Before it had a column for them, DIA-NN wrote channels into the precursor, as label, site and
# channel: K(SILAC-K-H), or (Dimethyl-n-4) at the start. mTRAQ had a form of its own, (mTRAQ4).
_LABEL = re.compile(
    r"(?P<residue>[A-Z]?)\((?P<label>\w+(?=-)|mTRAQ(?=\d))(?:-(?:n|(?P=residue))-)?(?P<channel>\w+)\)"
)


def is_blank(words: np.ndarray) -> np.ndarray:
    return pd.Index(words, dtype=object).isin(NO_ENTRY)


def blanked(words: np.ndarray) -> np.ndarray:
    """Empty the words by which R, Skyline and Spectronaut spell a missing name."""
    return np.where(is_blank(words), "", words)


def find_labels(precursors: Iterable[str]) -> set[str]:
    """Give the labels that come in several channels. A mere modification has only one form."""
    channels = defaultdict(set)
    for precursor in precursors:
        for found in _LABEL.finditer(precursor):
            channels[found["label"]].add(found["channel"])
    return {label for label, names in channels.items() if len(names) > 1}


def split_channel(precursor: str, labels: set[str]) -> tuple[str, str]:
    """Give the name that a precursor has in every channel, and its channel if it has one."""
    tags = [found for found in _LABEL.finditer(precursor) if found["label"] in labels]
    for tag in tags:
        precursor = precursor.replace(tag[0], f"{tag['residue']}({tag['label']})")
    return precursor, tags[0]["channel"] if tags else ""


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
