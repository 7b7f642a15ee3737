"""What SDRF-Proteomics declares of its rows: subjects, technical replicates and fractions."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from skprot._core.messages import counted, how_to_keep, listing
from skprot.io._names import key, number_shared_names
from skprot.io._sheets._sheet import SampleSheet
from skprot.io._tables._sdrf_header import has_sdrf_header

_INDIVIDUAL, _REPLICATE = "characteristics[individual]", "characteristics[biological replicate]"
_COLUMNS = {
    "source": ["source name", "comment[data file]"],
    "individual": [_INDIVIDUAL],
    "biological": [_REPLICATE, "comment[biological replicate]"],
    "technical": ["comment[technical replicate]", "characteristics[technical replicate]"],
    "fraction": ["comment[fraction identifier]"],
    "label": ["comment[label]"],
    "assay": ["assay name"],
    "file": ["comment[data file]"],
    "pooled": ["characteristics[pooled sample]"],
    "type": ["characteristics[sample type]", "comment[sample type]"],
}
# The format's words for a value that is not given. They name nobody.
_RESERVED = frozenset(["", "na", "notavailable", "notapplicable", "anonymized", "unknown"])
_TERM = re.compile(r"(?:^|;) ?NT=([^;]+)", re.IGNORECASE)
# Keys other than the name and accession, such as a quantity, tell values apart.
_OTHER_KEY = re.compile(r"(?:^|;) ?(?!NT|AC)[A-Z]{2}=", re.IGNORECASE)
# Sample types, as keys. A bare "control" is none of the format's, and may be a healthy subject.
_REFERENCE = re.compile(r"(reference|bridge|pooled|pool)(sample|channel)?")
_CONTROL = re.compile(
    r"((negative|positive|bulk|plate|buffer|quality)control|qc|calibrator|standard|carrier|empty"
    r"|blank|buffer)(sample|channel|well)?"
)


def is_sdrf(sheet: SampleSheet) -> bool:
    return has_sdrf_header(sheet.table)


def source_column(sheet: SampleSheet) -> int:
    """Find the names of the samples. A sheet that was cut down may have only their files."""
    return sheet.column("source name" if sheet.table.has("source name") else "comment[data file]")


def is_pool(rows: pd.DataFrame) -> pd.Series:
    return (rows["biological"] == "pooled") | rows["pooled"].str.match("pooled|sn=")


def unify_spellings(sheet: SampleSheet) -> None:
    """Spell each trait one way: the format ignores case, and a term may carry its accession."""
    for place, title in enumerate(sheet.table.header):
        if not key(title).startswith(("characteristics", "factorvalue")):
            continue
        spellings: dict[str, Counter[str]] = defaultdict(Counter)
        for cell in sheet.text[:, place]:
            spellings[_plain(cell).casefold()][cell] += 1
        for counts in (counts for counts in spellings.values() if len(counts) > 1):
            # Ties go to lower case, so that the order of the rows does not matter.
            usual = _plain(max(sorted(counts, reverse=True), key=counts.__getitem__))
            sheet.write(np.isin(sheet.text[:, place], list(counts)), place, usual)
            sheet.notes.append(f"Took {listing(sorted(counts))} in {title} for {usual!r}.")


def set_controls_apart(sheet: SampleSheet, target: int | None, keep: bool) -> frozenset[int]:
    """Give the rows to leave out for their sample type, and give pools the class "pooled".

    The reference channels of a labelled study stay, as such pools, since they bridge its plexes.
    """
    rows = _cells(sheet)
    types = rows["type"].map(term_name).to_numpy(object)
    is_reference, is_control = (
        np.array([bool(pattern.fullmatch(key(kind))) for kind in types])
        for pattern in (_REFERENCE, _CONTROL)
    )
    is_bridge = is_reference & (rows["label"].nunique() > 1)
    is_control |= is_reference & ~is_bridge
    # A sheet of nothing but standards or pools is a study of them.
    keep = keep or bool((is_control | is_bridge).all())
    names = sheet.text[:, source_column(sheet)]
    if target is not None:
        is_blank = np.array([key(cell) in _RESERVED for cell in sheet.text[:, target]])
        is_unclassed = is_control & is_blank
        sheet.write(is_unclassed, target, types[is_unclassed])
        sheet.write((is_pool(rows).to_numpy(bool) | is_bridge) & is_blank, target, "pooled")
        if not keep and (is_moved := is_bridge & (sheet.text[:, target] != "pooled")).any():
            sheet.write(is_moved, target, "pooled")
            moved = listing(dict.fromkeys(names[is_moved]))
            sheet.notes.append(f"Gave the class 'pooled' to the references {moved}.")
    if keep or not is_control.any():
        return frozenset()
    left_out = dict.fromkeys(names[is_control])
    sheet.notes.append(
        f"Left out {counted(len(left_out), 'control')}, whose sample type is "
        f"{listing(dict.fromkeys(types[is_control]))}: {listing(left_out, 20)}; "
        f"{how_to_keep(len(left_out), 'keep_controls')}."
    )
    return frozenset(np.flatnonzero(is_control).tolist())


def declared(sheet: SampleSheet, target: int | None) -> pd.DataFrame:
    """Describe each row, in the terms of ``_COLUMNS`` and with numbers that group the rows.

    Rows share a ``material`` if they are one biological sample, a ``plex`` if they are one
    labelled mixture, and a ``sample`` if they are fractions of one measurement.
    """
    rows, titles = _cells(sheet), list(map(key, sheet.table.header))
    factors = [p for p, title in enumerate(titles) if title.startswith("factor") or p == target]
    traits = [p for p, title in enumerate(titles) if title.startswith("characteristics")]
    traits = [p for p in traits if "technicalreplicate" not in titles[p]]
    rows["condition"] = _numbered(map(tuple, sheet.text[:, factors]))
    rows["traits"] = _numbered(map(tuple, sheet.text[:, traits]))
    rows["source"] = [name or f"line {row}" for row, name in enumerate(rows["source"])]
    rows["material"] = rows.groupby(["source", "condition", "biological"], sort=False).ngroup()

    runs = rows["file"].where(rows["file"] != "", rows["assay"])
    mixtures = defaultdict(set)
    for run, material, label in zip(runs, rows["material"], rows["label"], strict=True):
        mixtures[run].add((material, label))
    rows["plex"] = _numbered(frozenset(mixtures[run]) for run in runs)
    alike = ["material", "traits", "technical", "label", "plex"]
    # A fraction that comes again is another measurement, though its replicate number is the same.
    rows["turn"] = rows.groupby([*alike, "fraction"]).cumcount()
    rows["sample"] = rows.groupby([*alike, "turn"], sort=False).ngroup()
    return rows


def subjects(sheet: SampleSheet, rows: pd.DataFrame) -> pd.Series | None:
    """Name the subject of each of these rows, or give None if no subject repeats.

    The name of the result says which columns declare it.
    """
    own = pd.Series([f"row {row}" for row in rows.index], rows.index)
    # A source with several biological replicates is a condition or a cell line, and no subject.
    is_shared = rows.groupby(["source", "condition"])["biological"].transform("nunique") > 1
    links = {}
    if rows["individual"].nunique() > 1:
        links[_INDIVIDUAL] = rows["individual"].where(~rows["individual"].isin(["", "pooled"]), own)
    links["source name"] = rows["source"].where(~is_shared, rows["material"].map("#{}".format))
    # These numbers start again in each condition, and are often just 1 throughout. They join
    # sources only if those are numbered as technical replicates of each other.
    cells = rows.groupby(["condition", "traits", "biological"])
    is_series = cells["technical"].transform("nunique") == cells["sample"].transform("size")
    is_series &= ~rows["biological"].isin(["", "pooled"])
    links[f"{_REPLICATE} within a condition"] = cells.ngroup().astype(str).where(is_series, own)

    codes, used, n_rows = np.arange(len(rows)), [], len(rows)
    for title, names in links.items():
        joined = _join(codes, _numbered(names))
        if joined.max() < codes.max():
            used.append(title)
        codes = joined
    if codes.max() + 1 == n_rows:
        return None
    names = sheet.text[rows.index, source_column(sheet)]
    if _INDIVIDUAL in used:
        is_named = (links[_INDIVIDUAL] != own).to_numpy()
        names = np.where(is_named, sheet.text[rows.index, sheet.column(_INDIVIDUAL)], names)
    first = number_shared_names(pd.Series(names).groupby(codes).first())
    return pd.Series(first[codes].tolist(), name=" and ".join(used))


def _cells(sheet: SampleSheet) -> pd.DataFrame:
    """Read the columns that matter in lower case, as the format ignores case in values."""
    columns = {}
    for role, titles in _COLUMNS.items():
        place = sheet.table.find(*titles)
        cells = [""] * len(sheet.text) if place is None else sheet.text[:, place]
        columns[role] = ["" if key(cell) in _RESERVED else cell.casefold() for cell in cells]
    return pd.DataFrame(columns)


def term_name(cell: str) -> str:
    """Take the name from a term written as ``NT=name;AC=accession``."""
    return match[1].strip() if (match := _TERM.search(cell)) else cell


def _plain(cell: str) -> str:
    return cell if _OTHER_KEY.search(cell) else term_name(cell)


def _numbered(values: Iterable[object]) -> np.ndarray:
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(value, len(seen)) for value in values])


def _join(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Number the groups that arise when rows go together by either numbering."""
    n = len(first)
    edges = coo_array((np.ones(n), (first, second + n)), shape=(2 * n, 2 * n))
    return _numbered(connected_components(edges, directed=False)[1][first])
