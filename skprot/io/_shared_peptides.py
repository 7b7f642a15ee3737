"""Finding the peptides that belong to several proteins, and so measure none of them alone."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from skprot._core.messages import counted, how_to_keep, listing
from skprot.io._tables._export import PREFIXES, is_marked
from skprot.io._tables._precursors import NO_ENTRY

# A protein group: the accessions that the table does not tell apart.
Group = frozenset[str]

_BETWEEN_PROTEINS = re.compile(r";| / ")
_ACCESSION = re.compile(r"(?:sp|tr)\|([^|]+)(?:\|.*)?")
_SEQUENCE = re.compile(r"[AC-IK-NP-WY]+")
_FLANKED = re.compile(r"(?:\[[A-Z-]+\]|[A-Z-])\.(\S+)\.(?:\[[A-Z-]+\]|[A-Z-])(?=[ /]|$)")
_INNERMOST = re.compile(r"(?:^n|c(?=\[[^\]]*\]$))?(?:\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\})")
# After a short word, or the word "peptide", a digit numbers the features and is no charge.
_CHARGED = re.compile(r"(?!PEPTIDE[^A-Z])([A-Z]{6,})[_.+]{0,2}[1-6]\+?")
_NOT_UNIQUE = ("no", "false", "0", "0.0", "n")


def find_shared(
    peptides: np.ndarray,
    proteins: np.ndarray,
    mapped: np.ndarray | None = None,
    unique: np.ndarray | None = None,
) -> np.ndarray:
    """Mark the rows whose sequence, at any charge and with any modification, is shared.

    - The table lists it under several proteins.
    - Its protein is a list such as "A;B", of which some have peptides without the others.
    - It is also ``mapped`` to another protein of the table.

    Where the tool says whether it is ``unique``, that takes the place of the last two rules. Rows
    without a protein are never shared.
    """
    groups = {name: _members(name) for name in set(proteins)}
    rows = np.flatnonzero([bool(groups[name]) for name in proteins])
    owners = [groups[name] for name in proteins[rows]]
    sequences = _sequences(peptides[rows], proteins[rows])
    distinct = _distinct_groups(set(owners))
    is_shared = np.array([group not in distinct for group in owners], dtype=bool)
    if mapped is not None:
        known = frozenset().union(*owners)
        lists = {name: _members(name) & known for name in set(mapped[rows])}
        pairs = zip(mapped[rows], owners, strict=True)
        is_shared |= np.array([not lists[name] <= group for name, group in pairs], dtype=bool)
    if unique is not None:
        # The tool knows its protein groups, of which the table may show only some.
        verdicts = np.array([cell.lower() for cell in unique[rows]], dtype=object)
        is_shared = (is_shared & ~is_marked(verdicts)) | np.isin(verdicts, _NOT_UNIQUE)
    n_owners = Counter(sequence for sequence, _ in set(zip(sequences, owners, strict=True)))
    is_shared |= np.array([n_owners[sequence] > 1 for sequence in sequences], dtype=bool)
    shared = {sequence for sequence, found in zip(sequences, is_shared, strict=True) if found}
    marks = np.zeros(len(peptides), dtype=bool)
    marks[rows] = [sequence in shared for sequence in sequences]
    return marks


def choose_peptides(
    peptides: np.ndarray, proteins: np.ndarray, is_shared: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Mark the rows to keep, and say what goes with the others."""
    if is_shared.all():
        notes.append(
            "Every peptide is shared between proteins, so all were kept, and a protein's change "
            "may be that of another. Check the column of proteins."
        )
        return is_shared
    count = len(set(_sequences(peptides, proteins)[is_shared]))
    shared = counted(count, "shared peptide, which belongs", "shared peptides, which belong")
    note = f"Left out {shared} to several proteins"
    if is_shared.sum() > count:
        note += f" (listed {is_shared.sum():,} times)"
    note += f"; {how_to_keep(count, 'keep_shared')}."
    if lost := sorted(_all_members(proteins[is_shared]) - _all_members(proteins[~is_shared])):
        note += f" Proteins left without a unique peptide ({len(lost)}): {listing(lost, 10)}."
    notes.append(note)
    return ~is_shared


def _all_members(proteins: Iterable[str]) -> Group:
    return frozenset().union(*map(_members, set(proteins)))


def _members(proteins: str) -> Group:
    """Split a list into accessions. A decoy is no protein, and CON__P02768 is P02768."""
    members = set()
    for entry in _BETWEEN_PROTEINS.split(proteins):
        parts = [part.strip() for part in entry.split(",")]
        # A comma may also stand within a name, as in "Actin, cytoplasmic 1".
        for name in [entry.strip()] if any(" " in part for part in parts) else parts:
            if name in NO_ENTRY or PREFIXES["decoy"].match(name):
                continue
            if prefix := PREFIXES["contaminant"].match(name):
                name = name[prefix.end() :]
            members.add(found[1] if (found := _ACCESSION.fullmatch(name)) else name)
    return frozenset(members)


def _distinct_groups(groups: set[Group]) -> set[Group]:
    """Keep the groups that hold no smaller one, and then overlap no other."""
    by_member = defaultdict(list)
    for group in groups:
        for member in group:
            by_member[member].append(group)
    smallest = [
        group
        for group in groups
        if len(group) == 1 or not any(other < group for m in group for other in by_member[m])
    ]
    counts = Counter(member for group in smallest for member in group)
    return {group for group in smallest if all(counts[member] == 1 for member in group)}


def _sequences(peptides: np.ndarray, proteins: np.ndarray) -> np.ndarray:
    """Give names that are equal where the rows are of one sequence."""
    names = np.array(list(map(_bare, peptides, proteins)), dtype=object)
    pairs = [pair for pair in set(zip(names, proteins, strict=True)) if not _is_sequence(pair[0])]
    if 2 * len({name for name, _ in pairs}) <= len(pairs) and len(pairs) > len(set(proteins)):
        # Labels such as "pep1" that start again in each protein say nothing about sharing.
        is_label = np.array([not _is_sequence(name) for name in names], dtype=bool)
        names[is_label] += " of " + proteins[is_label]
    return names


def _is_sequence(name: str) -> bool:
    return _SEQUENCE.fullmatch(name) is not None


def _bare(peptide: str, protein: str) -> str:
    """Strip the protein, flanks, modifications and charge. Any other label stays as it is."""
    label = re.sub(r"/\d+$", "", peptide.removesuffix(f" ({protein})"))
    if _is_sequence(label):
        return label
    name = _without_protein(label, protein)
    name, n_removed = flanked[1] if (flanked := _FLANKED.match(name)) else name, 1
    while n_removed:
        name, n_removed = _INNERMOST.subn("", name)
    name, _, rest = name.partition(" ")
    if rest.isdigit():
        return label
    name = re.sub(r"/\d+$", "", name).strip("_.-")
    # Some tools write a modified residue in lower case.
    if sum(map(str.isupper, name)) > len(name) / 2:
        name = name.upper()
    name = charged[1] if (charged := _CHARGED.fullmatch(name)) else name
    return name if _is_sequence(name) and name not in ("PEP", "PEPTIDE") else label


def _without_protein(label: str, protein: str) -> str:
    """Take the peptide from "P02768_AEFAEVSK" or "AEFAEVSK_P02768"."""
    before, found, after = label.partition(protein) if protein else (label, "", "")
    if not found or before[-1:].isalnum() or after[:1].isalnum():
        return label
    name = (before + after).strip("_-|:@. ")
    # What is left of "P02768_A" only tells the protein's peptides apart.
    return name if len(name) > 3 else label
