"""Finding the sheet's columns that flags name."""

from collections.abc import Collection
from typing import Any

from skprot._core.messages import listing
from skprot.io import key


def find_column(name: str, titles: Collection[str], sheet: Any) -> str:
    """Find a column, also by what stands in SDRF's brackets."""
    found = [name] if name in titles else [title for title in titles if _is_called(title, name)]
    if not found:
        raise ValueError(f"{sheet} has no column {name!r}. It has {listing(titles, 12)}.")
    return found[0]


def find_columns(given: list[str] | None, titles: Collection[str], sheet: Any) -> list[str]:
    names = [part for one in given or [] for part in ([one] if one in titles else one.split(","))]
    return list(dict.fromkeys(find_column(name, titles, sheet) for name in names))


def names_column(given: list[str] | None, title: str) -> bool:
    return any(_is_called(title, name) for one in given or [] for name in [one, *one.split(",")])


def _is_called(title: str, name: str) -> bool:
    prefixes = ("", "characteristics", "comment", "factorvalue")
    return key(title) in [key(prefix + name) for prefix in prefixes]
