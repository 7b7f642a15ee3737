"""Choosing among families of columns by a sheet, or else offering a pattern for each."""

from functools import partial

from skprot._core.messages import counted, listing, option
from skprot.io._names import count_matches
from skprot.io._plain_tables._column_families import Family
from skprot.io._plain_tables._column_patterns import (
    all_but,
    bare_names,
    list_for,
    pick,
    wildcard_for,
)
from skprot.io._tables._column_titles import is_amount

_RATIOS = frozenset(["ratio", "ratios"])


def named_by_sheet(
    families: list[Family], names: dict[int, str], expected: frozenset[str]
) -> list[int]:
    """Give the columns of the families that a sheet names, if that leaves no choice."""
    hits = partial(count_matches, loose_names=expected)
    titles = [[names[place] for place in family.places] for family in families]
    if hits(list(names.values())) > 1:
        places = [
            p for f, found in zip(families, titles, strict=True) if hits(found) for p in f.places
        ]
        return sorted(places)
    bare = [f for f, found in zip(families, titles, strict=True) if hits(bare_names(found)) > 1]
    return bare[0].places if len(bare) == 1 and is_amount(bare[0].words) else []


def describe(families: list[Family], names: dict[int, str]) -> str:
    """List the families that could be samples, likeliest first, each with its pattern."""
    choices = _choices(families, names)
    lines = []
    for family in choices:
        pattern = _pattern(family, names)
        rest = all_but([_pattern(other, names) for other in families if other is not family])
        # Where no word names the quantity, what the titles share may be part of the samples' names.
        is_bare = not family.words and (len(choices) == 1 or "*" not in pattern)
        is_short = len(rest) < max(80, len(pattern))
        if is_bare and is_short and list(pick(rest, names)) == family.places:
            pattern = rest
        examples = listing([names[place] for place in family.places], 2)
        size = counted(len(family.places), "column")
        lines.append(f"{option('columns', pattern)} for {size} ({examples})")
    listed = {place for family in choices for place in family.places}
    others = [name for place, name in names.items() if place not in listed]
    text = "Pick the samples: " + "; ".join(lines) + "." if lines else ""
    if others:
        text += f" These do not look like samples: {listing(others, 8)}."
    if not lines:
        text += f" If some are, give {option('columns')} their titles, with | between them."
    return text.strip()


def _choices(families: list[Family], names: dict[int, str]) -> list[Family]:
    """Give the likeliest family of samples, and the others that have a column for each of them."""
    choices = [f for f in families if not f.is_annotation and len(f.places) > 1]
    most = max((len(f.places) for f in choices if _is_named_amount(f)), default=0)
    choices = [f for f in choices if 2 * len(f.places) > most or _is_named_amount(f)]
    choices.sort(
        key=lambda f: (
            f.is_tally or not is_amount(f.words),
            not f.words.isdisjoint(_RATIOS),
            -len(f.places),
            not f.words,
            f.words.isdisjoint({"lfq", "maxlfq", "normalized", "normalised", "norm"}),
            "raw" in f.words,
        )
    )

    def samples(family: Family) -> set[str]:
        return set(bare_names([names[place] for place in family.places]))

    return [f for f in choices if _is_named_amount(f) or samples(f) == samples(choices[0])]


def _is_named_amount(family: Family) -> bool:
    """A ratio is left aside, as it mostly compares two classes."""
    return bool(family.words) and is_amount(family.words) and family.words.isdisjoint(_RATIOS)


def _pattern(family: Family, names: dict[int, str]) -> str:
    is_series = len(family.places) > 1 and not family.is_annotation
    found = wildcard_for(family.places, names, family.words) if is_series else None
    return found or list_for(family.places, names)
