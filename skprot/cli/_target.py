"""Whether the target is classes or a quantity, and the order of classes that are numbers."""

import re
from argparse import Namespace
from typing import Any

import pandas as pd

from skprot._core.messages import listing
from skprot.cli._columns import names_column
from skprot.cli._flags import UsageError
from skprot.cli._terminal import warn
from skprot.io import with_near_matches

_FEW_VALUES, _FEW_CODES = 6, 12


def is_quantity(target: pd.Series, options: Namespace) -> bool:
    """Judge the sheet's target, given as numbers or NaN and indexed by its text."""
    title = str(target.name)
    said = {options.outcome} - {"auto"}
    said |= {"continuous"} if names_column(options.continuous, title) else set()
    said |= {"classes"} if names_column(options.categorical, title) or options.compare else set()
    if len(said) > 1:
        raise UsageError(
            f"{title!r} cannot be both continuous and classes. Leave out one of --outcome, "
            "--continuous, --categorical and --compare."
        )
    if said:
        return said == {"continuous"}
    counts = target.value_counts()
    if target.index.str.match(r"0\d").any() or target.count() <= len(target) / 2:
        return False
    if len(counts) <= _FEW_VALUES:
        # Values that hardly repeat cannot be compared as classes.
        return bool(target.notna().all() and len(counts) > 3 and counts.median() < 2)
    if len(counts) <= _FEW_CODES and counts.min() > 1:
        warn(
            f"{title!r} has {len(counts)} values that each repeat, and is tested as a straight "
            "line. If they are codes, or doses that act otherwise, pass --outcome classes."
        )
    return True


def find_compared(target: pd.Series, given: list[str]) -> list[str]:
    """Spell the classes of --compare as the sheet does: 1 may stand there as 1.0."""
    classes = list(dict.fromkeys(target.sort_index().sort_values(kind="stable").index))
    spelt = {number: text for text, number in target.dropna().items()}
    found = [name if name in classes else spelt.get(as_number(name), name) for name in given]
    if unknown := [name for name in found if name not in classes]:
        raise ValueError(
            f"--compare: there is no class {with_near_matches(unknown, classes)}. The classes "
            f"are {listing(classes, 20)}."
        )
    if target.nunique() > _FEW_VALUES and target.index.value_counts()[found].min() < 2:
        raise ValueError(
            f"--compare needs classes of several samples, but {target.name!r} looks continuous. "
            "Leave out --compare to test its slope."
        )
    return found


def in_numeric_order(target: pd.Series) -> dict[str, Any]:
    """Give new labels for classes that are numbers, if as text they would sort otherwise."""
    numbers = target[~target.index.duplicated()].sort_index()
    if numbers.isna().any() or (numbers.is_monotonic_increasing and numbers.is_unique):
        return {}
    numbers = numbers.sort_values()
    if (numbers == numbers.round()).all():
        return {text: int(number) for text, number in numbers.items()}
    if numbers.min() < 0:
        warn(
            f"The classes of {target.name!r} are in the order of text, so fold changes are "
            f"measured from {min(numbers.index)}. --compare A B chooses another."
        )
        return {}
    # No classifier takes fractions for classes, so they stay text, padded to sort as numbers.
    width = len(str(int(numbers.max())))
    return {
        text: re.sub(r"^\d+", lambda whole: whole[0].zfill(width), f"{number:.12f}")
        .rstrip("0")
        .rstrip(".")
        for text, number in numbers.items()
    }


def as_number(text: Any) -> float | None:
    try:
        return float(str(text).replace(",", "."))
    except ValueError:
        return None
