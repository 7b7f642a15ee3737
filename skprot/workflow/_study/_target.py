"""Whether the target is classes or a quantity, which classes are compared, and in what order."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from skprot._core.categories import FEW_VALUES
from skprot._core.messages import listing, option, warn
from skprot.exceptions import OptionError, StudyWarning
from skprot.io import label_numbers, with_near_matches
from skprot.workflow._options import Options
from skprot.workflow._study._columns import is_among
from skprot.workflow._study._quality_runs import classes_to_leave_out

_FEW_CODES = 12


@dataclass(frozen=True)
class TargetPlan:
    """What to do with a target. Classes are spelt as its text spells them."""

    compared: list[str]
    left_out: list[str]
    is_continuous: bool


def plan_target(target: pd.Series, options: Options, declared: str | None = None) -> TargetPlan:
    """Judge a target, which is given as numbers or NaN and is indexed by its text.

    ``declared`` is the outcome that the target's type implies, which only an option overrules.
    """
    compared = _find_compared(target, options.compare) if options.compare else []
    left_out = classes_to_leave_out(sorted(set(target.index)), compared, options.keep_qc)
    if outcome := _stated_outcome(str(target.name), options) or declared:
        return TargetPlan(compared, left_out, outcome == "continuous")
    return TargetPlan(compared, left_out, _is_quantity(target.drop(left_out)))


def _stated_outcome(title: str, options: Options) -> str | None:
    stated = {options.outcome} - {"auto"}
    if is_among(title, options.continuous):
        stated.add("continuous")
    if is_among(title, options.categorical) or options.compare:
        stated.add("classes")
    if len(stated) > 1:
        raise OptionError(
            f"{title!r} cannot be both continuous and classes. Leave out one of "
            f"{option('outcome')}, {option('continuous')}, {option('categorical')} and "
            f"{option('compare')}."
        )
    return next(iter(stated), None)


def _is_quantity(target: pd.Series) -> bool:
    """Judge a sheet's text, in which a few doses are classes even if they are fractional."""
    counts = target.value_counts()
    if target.index.str.match(r"0\d").any() or target.count() <= len(target) / 2:
        return False
    if len(counts) <= FEW_VALUES:
        # Values that hardly repeat cannot be compared as classes.
        return bool(target.notna().all() and len(counts) > 3 and counts.median() < 2)
    if len(counts) <= _FEW_CODES and counts.min() > 1:
        warn(
            f"{target.name!r} has {len(counts)} values that each repeat, and is tested as a "
            "straight line. If they are codes, or doses that act otherwise, pass "
            f"{option('outcome', 'classes')}.",
            StudyWarning,
        )
    return True


def _find_compared(target: pd.Series, given: tuple[str, ...]) -> list[str]:
    """Spell the compared classes as the sheet does: 1 may stand there as 1.0."""
    classes = list(dict.fromkeys(target.sort_index().sort_values(kind="stable").index))
    spelt = {number: text for text, number in target.dropna().items()}
    found = [
        name if name in classes else spelt.get(label_numbers([name])[0], name) for name in given
    ]
    if unknown := [name for name in found if name not in classes]:
        raise ValueError(
            f"{option('compare')}: there is no class {with_near_matches(unknown, classes)}. The "
            f"classes are {listing(classes, 20)}."
        )
    if target.nunique() > FEW_VALUES and target.index.value_counts()[found].min() < 2:
        raise ValueError(
            f"{option('compare')} needs classes of several samples, but {target.name!r} looks "
            f"continuous. Leave out {option('compare')} to test its slope."
        )
    return found


def labels_in_numeric_order(target: pd.Series) -> dict[str, Any]:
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
            f"measured from {min(numbers.index)}. {option('compare', ['A', 'B'])} chooses another.",
            StudyWarning,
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
