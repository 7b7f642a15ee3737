"""Matching and checking names that people typed, or that R and Excel changed."""

import re
import unicodedata
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from skprot._core.messages import listing
from skprot.io._export import run_name

_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}[a-z]*\.?([-./ ]\d+)?|{_MONTH}[- ]\d\d?|"
    r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{2,4}",
    re.IGNORECASE,
)


def loose(name: str) -> str:
    """Reduce a sample's name to what R's make.names, a path or a change of case would keep."""
    name = unicodedata.normalize("NFKC", run_name(name)).casefold()
    name = re.sub(r"^x(?=[\d.])", "", re.sub(r"[\W_]", ".", name))
    # Excel drops the leading zeros of a number.
    return re.sub(r"^0+(?=\d+$)", "", name)


def repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def with_near_matches(names: list[str], candidates: list[str]) -> str:
    """List names, each with the candidate that it most resembles."""
    by_loose = {loose(candidate): candidate for candidate in candidates}
    described = []
    for name in names[:5]:
        near = get_close_matches(loose(name), by_loose, n=1, cutoff=0.5)
        described.append(f"{name!r} (near {by_loose[near[0]]!r})" if near else repr(name))
    return ", ".join(described) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def distinct_ids(path: Path, ids: Iterable[str]) -> list[str]:
    """Number the repeats of a protein ID, with a warning."""
    ids, seen = list(ids), Counter[str]()
    if repeats := repeated(ids):
        warnings.warn(
            f"{path} has duplicate protein IDs: {listing(repeats)}. All rows are kept, and repeats "
            "are named like 'ID (2)'.",
            UserWarning,
            stacklevel=4,
        )
    taken, result = set(ids), []
    for name in ids:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result


def warn_of_dates(path: Path, names: Iterable[str]) -> None:
    if dates := [name for name in dict.fromkeys(names) if _DATE.fullmatch(name)]:
        warnings.warn(
            f"{path} has dates for gene names: {listing(dates)}. Excel does that to SEPT2 and "
            "MARCH1. Use the file as the search engine wrote it.",
            UserWarning,
            stacklevel=4,
        )


def warn_of_spellings(path: Path, labels: Iterable[str]) -> None:
    spellings = defaultdict(list)
    for label in dict.fromkeys(labels):
        # Signs tell classes apart, as in ER+ and ER-; case, spaces and a full stop seldom do.
        plain = re.sub(r"\s+|\.$", "", unicodedata.normalize("NFKC", label).casefold().strip())
        spellings[plain].append(unicodedata.normalize("NFC", label))
    for forms in (set(forms) for forms in spellings.values()):
        if len(forms) > 1:
            merged = len({form.strip() for form in forms}) == 1
            warnings.warn(
                f"{path} has classes that differ only in case, spaces or punctuation: "
                f"{listing(sorted(forms))}. They count as {'one' if merged else 'different'}; "
                "spell them alike if they are one.",
                UserWarning,
                stacklevel=4,
            )
