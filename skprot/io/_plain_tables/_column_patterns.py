"""Picking columns by a pattern, and writing the pattern that picks some."""

import re
from collections.abc import Collection, Sequence
from itertools import takewhile

from skprot._core.messages import option
from skprot.io._names import count_matches, key, run_names

Columns = str | Sequence[str]
_EXCEPT = "not "
_EDGE = " _.:,-"


def pick(pattern: Columns, names: dict[int, str]) -> dict[int, str]:
    """Give each column that matches, with what is left of its name as that of a sample."""
    if not isinstance(pattern, str):
        if absent := [name for name in pattern if name not in names.values()]:
            raise ValueError(f"{option('columns')}: there is no column of numbers {absent[0]!r}.")
        return {place: name for place, name in names.items() if name in pattern}
    rest = pattern.removeprefix(_EXCEPT)
    # A class may be called "not treated".
    if rest != pattern and not any(name.startswith(_EXCEPT) for name in names.values()):
        unwanted = _by_wildcards(rest, names)
        return {place: name for place, name in names.items() if unwanted and place not in unwanted}
    found = _by_wildcards(pattern, names) or _by_expression(pattern, names)
    # What is left of "Sample_1" and "Sample_2" would be poor names.
    is_poor = "" in found.values() or all(map(str.isdigit, found.values()))
    is_ambiguous = len(set(found.values())) < len(found)
    return {place: names[place] for place in found} if is_poor or is_ambiguous else found


def _by_wildcards(pattern: str, names: dict[int, str]) -> dict[int, str]:
    choices = pattern.split("|")
    spelt = "|".join(re.escape(one).replace(r"\*", "(.*)").replace(r"\?", ".") for one in choices)
    for flags in (re.DOTALL, re.DOTALL | re.IGNORECASE):
        expression = re.compile(spelt, flags)
        matches = {p: match for p, name in names.items() if (match := expression.fullmatch(name))}
        if matches:
            is_named = len(choices) == 1 and expression.groups == 1
            return {p: _name(m, *m.span(1)) if is_named else names[p] for p, m in matches.items()}
    return {}


def _by_expression(pattern: str, names: dict[int, str]) -> dict[int, str]:
    try:
        expression = re.compile(pattern, re.IGNORECASE)
    except re.error:
        return {}
    found = {}
    for place, name in names.items():
        if not (match := expression.search(name)):
            continue
        if expression.groups == 1 and match[1] and match.span(1) != match.span():
            found[place] = match[1]
        elif match.start() == 0:
            found[place] = _name(match, match.end(), len(name))
        else:
            found[place] = _name(match, 0, match.start()) if match.end() == len(name) else name
    return found


def _name(match: re.Match[str], start: int, end: int) -> str:
    """Cut a name out of a title, unless that would split a word."""
    title = match.string
    is_split = any(0 < at < len(title) and title[at - 1 : at + 1].isalnum() for at in (start, end))
    return title if is_split else title[start:end].strip(_EDGE)


def sample_names(
    picked: dict[int, str], names: dict[int, str], expected: frozenset[str]
) -> list[str]:
    """Name the samples as picked, unless a sheet knows them by their whole or bare titles."""
    if not expected:
        return run_names(list(picked.values()))
    whole = [names[place] for place in picked]
    choices = [list(picked.values()), whole, bare_names(whole)]
    return run_names(max(choices, key=lambda found: count_matches(found, expected)))


def bare_names(titles: list[str]) -> list[str]:
    """Strip the words that all titles start or end with."""
    start, end = _shared_words(titles)
    return [title[len(start) : len(title) - len(end)].strip(_EDGE) or title for title in titles]


def _shared_words(titles: list[str]) -> tuple[str, str]:
    start = _shared_start(titles)
    return start, _shared_start([title[len(start) :][::-1] for title in titles])[::-1]


def _shared_start(titles: list[str]) -> str:
    same = takewhile(lambda letters: len(set(letters)) == 1, zip(*titles, strict=False))
    return re.sub(r"[^\W_]*$", "", "".join(letters[0] for letters in same))


def wildcard_for(places: list[int], names: dict[int, str], keep: Collection[str]) -> str | None:
    """Find the shortest pattern with one * that picks these columns and no others.

    It spells out any of the words to ``keep``, so that those are no part of a sample's name.
    """
    start, end = _shared_words([names[place] for place in places])
    starts = ["", *(start[: found.end()] for found in re.finditer(r"[\W_]+", start))]
    ends = ["", *(end[found.start() :] for found in re.finditer(r"[\W_]+", end))]
    fitting = [
        pattern
        for pattern in (f"{_literal(a)}*{_literal(b)}" for a in starts for b in ends if a or b)
        if list(_by_wildcards(pattern, names)) == places
    ]

    def rank(pattern: str) -> tuple[bool, int, int]:
        return "*" in pattern[1:-1], -sum(word in key(pattern) for word in keep), len(pattern)

    return min(fitting, key=rank, default=None)


def list_for(places: list[int], names: dict[int, str]) -> str:
    return "|".join(dict.fromkeys(_literal(names[place]) for place in places))


def all_but(patterns: list[str]) -> str:
    return _EXCEPT + "|".join(patterns)


def _literal(name: str) -> str:
    return re.sub(r"[*|\n\t\\'\"]", "?", name)
