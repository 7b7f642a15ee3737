"""Finding the sheet's columns that options name."""

from collections.abc import Sequence
from typing import Any

from skprot._core.messages import listing
from skprot.io import Study, key


def name_of_sheet(study: Study) -> Any:
    return study.source.get("samples", "study.samples")


def find_column(name: str, study: Study) -> str:
    """Find a column, also by what stands in SDRF's brackets."""
    titles = study.samples.columns
    found = [name] if name in titles else [title for title in titles if _is_called(title, name)]
    if not found:
        raise ValueError(
            f"{name_of_sheet(study)} has no column {name!r}. It has {listing(titles, 12)}."
        )
    return found[0]


def find_columns(names: Sequence[str], study: Study) -> list[str]:
    parts = split_at_commas(names, study.samples.columns)
    return list(dict.fromkeys(find_column(name, study) for name in parts))


def split_at_commas(names: Sequence[str], known: Any) -> list[str]:
    """Take "age,sex" for two names, unless it is known as one."""
    return [part for name in names for part in ([name] if name in known else name.split(","))]


def is_among(title: str, names: Sequence[str]) -> bool:
    return any(_is_called(title, part) for name in names for part in [name, *name.split(",")])


def _is_called(title: str, name: str) -> bool:
    prefixes = ("", "characteristics", "comment", "factorvalue")
    return key(title) in [key(prefix + name) for prefix in prefixes]
