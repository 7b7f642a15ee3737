"""Which columns are samples: those that look like each other, in name and in values."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cache

import numpy as np

from skprot._core.messages import listing, option
from skprot.io._cells._numbers import is_text_column
from skprot.io._names import run_name
from skprot.io._tables._column_names import (
    Naming,
    in_series,
    is_control,
    is_run,
    named_like,
    series,
    shape,
)
from skprot.io._tables._column_titles import (
    could_be_sample,
    has_known_word,
    is_amount,
    is_annotation,
    kind_words,
    kinds_of,
    names_summary,
    own_words,
)
from skprot.io._tables._column_values import ENOUGH, MOST_COMPARED, ColumnValues, Peers
from skprot.io._tables._table import Table

LEFT_OUT = "Left out the columns that do not look like the samples"
# The titles that R and pandas give a column of row numbers when they read one.
_ROW_NAMES = ("X", "...1", "Unnamed: 0")


def annotations_among(names: dict[int, str]) -> set[int]:
    """Give the columns whose titles are all about the protein, and unlike the other titles."""
    found = {place for place, name in names.items() if is_annotation(name)}
    others = {place: name for place, name in names.items() if place not in found}
    # Initials such as MW or SD are samples where all the others are as short.
    if all(len(name) <= 3 for name in names.values()) and len(found) < len(others):
        return set()
    plain = {place: name for place, name in others.items() if not kind_words(name)}
    if plain and not in_series(plain):
        return {place for place in found if not could_be_sample(names[place])}
    return found


def group_alike(
    names: dict[int, str], columns: ColumnValues, is_declared: bool = False
) -> list[list[int]]:
    """Sort columns that have values into groups of one kind. A stray is a group of its own.

    ``is_declared`` says that the format calls them all samples, so that only plain evidence counts.
    """
    groups, left = [], list(names)
    while left:
        usual = columns.usual(left)
        odd = {
            place
            for place in left
            if (own := columns.profiles[place]).n >= ENOUGH
            and not own.is_constant
            and own.differs_in_kind(usual)
        }
        alike = {place: names[place] for place in left if place not in odd}
        strays = _group_summaries(alike, columns)
        alike = {place: name for place, name in alike.items() if place not in strays}
        strays |= _strays(alike, columns, is_declared)
        groups += [
            [place for place in alike if place not in strays],
            *([p] for p in sorted(strays)),
        ]
        left = [place for place in left if place in odd]
    return [group for group in groups if group]


def _strays(names: dict[int, str], columns: ColumnValues, is_declared: bool) -> set[int]:
    """Hold each column with a name of its own, or a few tallies, against the others' values."""
    measured = [place for place in names if not columns.profiles[place].is_tally] or list(names)
    fellows = in_series({place: names[place] for place in measured})
    known = {series(names[place]) for place in fellows}
    lone = [
        place
        for place, name in names.items()
        # A control may be filled in with one value, or hold only background.
        if series(name) not in known and (not is_control(name) or kind_words(name))
    ]
    samples = fellows or measured
    lone = [place for place in lone if samples != [place]]
    if not lone:
        return set()

    @cache
    def compared(without: int | None) -> tuple[Peers, Naming]:
        others = [place for place in samples if place != without]
        return Peers(columns, others), Naming([names[p] for p in others[:MOST_COMPARED]])

    # A word such as "total" casts no doubt on a title where many titles have one.
    worded = set() if fellows else {place for place in lone if has_known_word(names[place])}
    worded = worded if len(worded) <= MOST_COMPARED else set()
    strays, held_out = set(), set() if fellows else {*samples[:MOST_COMPARED], *worded}
    for place in lone:
        peers, naming = compared(place if place in held_out else None)
        if (
            peers.is_other_kind(place)
            or ((fellows or place in worded) and peers.is_summary(place))
            or (not is_declared and peers.is_unrelated(place, naming.fits(names[place])))
        ):
            strays.add(place)
    return strays


def _group_summaries(names: dict[int, str], columns: ColumnValues) -> set[int]:
    """Find a column such as ``ctrl`` that sums up ``ctrl_1``, ``ctrl_2`` and so on."""
    order = sorted(names, key=names.__getitem__)
    titles, found = [names[place] for place in order], set()
    for start, (place, title) in enumerate(zip(order, titles, strict=True), 1):
        longer = order[start : bisect_left(titles, title + "\uffff")]
        members = [p for p in longer if not re.match(r"\d\d", names[p][len(title) - 1 :])]
        if len(members) > 1 and Peers(columns, members).is_summary(place):
            found.add(place)
    return found


def odd_samples(names: dict[int, str], samples: list[int], columns: ColumnValues) -> list[int]:
    """Give those of the columns that were set apart which are samples after all.

    These are a sample with a title such as "Total" or "MW", and a control that is nearly empty.
    """
    if not samples:
        return []
    peers = Peers(columns, samples)

    def is_sample(place: int, name: str) -> bool:
        if kind_words(name):
            return False
        if is_annotation(name):
            is_likely = could_be_sample(name) or peers.is_followed_by(place)
            return is_likely and not names_summary(name) and peers.is_level_with(place)
        is_measured = not has_known_word(name) and not columns.profiles[place].is_tally
        return (is_measured or is_control(name)) and peers.is_background(place)

    return [place for place, name in names.items() if is_sample(place, name)]


def note_lone_names(notes: list[str], samples: dict[int, str]) -> None:
    """Name the samples that are such by their values alone."""
    fellows = [samples[place] for place in in_series(samples)]
    shapes = set(map(shape, fellows))
    lone = [name for name in samples.values() if shape(name) not in shapes and not is_control(name)]
    if lone and len(fellows) > 2 * len(lone):
        notes.append(
            f"Took {listing(lone)} for {'a sample' if len(lone) == 1 else 'samples'}, going by the "
            f"values, though the others are named like {listing(fellows[:1])}."
        )


def declared_samples(
    table: Table, names: dict[int, str], notes: list[str], can_pick: bool = True
) -> tuple[dict[int, str], np.ndarray]:
    """Read the columns that the format calls samples, but for any that plainly are none.

    ``names`` are the samples' names by place, such as ``a`` for a column ``Intensity a``.
    ``can_pick`` says that the option ``columns`` could bring back what is left out.
    """
    values = table.numbers(list(names))
    columns = ColumnValues(list(names), values)
    filled = {place: name for place, name in names.items() if place not in columns.empty}
    groups = _likeliest_first(group_alike(filled, columns, is_declared=True), columns)
    known = {series(names[place]) for group in groups[:1] for place in group}
    strays = {p for group in groups[1:] for p in group if series(names[p]) not in known}
    if strays:
        strays -= set(odd_samples({place: names[place] for place in strays}, groups[0], columns))
    _note(notes, [table.header[place] for place in sorted(strays)], can_pick)
    return _select(names, values, names.keys() - strays)


def find_samples(
    table: Table, described: Collection[int | None], notes: list[str], start: int = 0
) -> tuple[dict[int, str], np.ndarray]:
    """Read the samples of a tool that titles them by their bare names.

    ``described`` are the columns that the reader has another use for. Before ``start`` the tool
    writes no samples.
    """
    titles = {p: name for p, name in enumerate(table.header) if name and p not in described}
    if titles.get(0) in _ROW_NAMES:
        del titles[0]
    cells = list(table.sample(titles).T) if titles else []
    text = {place for place, some in zip(titles, cells, strict=True) if is_text_column(some)}
    names = {place: name for place, name in titles.items() if place not in text}
    values = table.numbers(list(names))
    columns = ColumnValues(list(names), values)
    samples = _filled_samples(names, columns, start)
    known = {series(names[place]) for place in samples}
    if worded := [place for place in sorted(text) if series(titles[place]) in known]:
        # This refuses the first word, by its line.
        table.numbers(worded)
    empty = {p: name for p, name in names.items() if p in columns.empty and p >= start}
    empty = {place: name for place, name in empty.items() if not is_annotation(name)}
    failed = named_like(empty, [names[place] for place in samples])
    others = sorted(names.keys() - {*samples, *failed})
    if samples:
        peers = Peers(columns, samples)
        _note(notes, [names[p] for p in others if _is_in_doubt(p, names[p], peers, columns)])
        note_lone_names(notes, {place: names[place] for place in samples})
    return _select(names, values, [*samples, *failed])


def _filled_samples(names: dict[int, str], columns: ColumnValues, start: int) -> list[int]:
    filled = {place: name for place, name in names.items() if place not in columns.empty}
    runs = [place for place, name in filled.items() if is_run(name)]
    unlikely = annotations_among(names) | _statistics_among(filled) | {*runs, *range(start)}
    rest = {place: name for place, name in filled.items() if place not in unlikely}
    likeliest = next(iter(_likeliest_first(group_alike(rest, columns), columns)), [])
    if runs:
        measured = [place for place in runs if not columns.profiles[place].is_tally] or runs
        runs = sorted({*measured, *(place for place in runs if not kind_words(names[place]))})
        peers = Peers(columns, measured)
        renamed = {place: names[place] for place in likeliest if not peers.is_other_kind(place)}
        if len(renamed) > len(runs):
            return runs + list(renamed)
        # Where most runs keep their files' names, another needs more than its values to be one.
        stems = {place: run_name(names[place]) for place in runs}
        fellows = set(in_series(stems | renamed))
        return runs + [p for p, name in renamed.items() if p in fellows or is_control(name)]
    if _has_several_quantities([names[place] for place in likeliest]):
        return []
    known = {series(names[place]) for place in likeliest}
    others = {p: name for p, name in filled.items() if series(name) not in known and p >= start}
    samples = [place for place, name in filled.items() if series(name) in known]
    return sorted(samples + odd_samples(others, samples, columns))


def _has_several_quantities(titles: list[str]) -> bool:
    """Tell whether the same samples recur, as in "Area a" and "Normalized area a"."""
    samples = defaultdict(list)
    for title, kind in zip(titles, kinds_of(titles), strict=True):
        samples[kind].append(sorted(own_words(title)))
    first, *others = [*map(sorted, samples.values())] or [[]]
    return len(first) > 1 and first in others


def _statistics_among(names: dict[int, str]) -> set[int]:
    """Find titles such as "Mean ctrl" and "Precursor intensity" among the names of samples."""
    plain = [name for name in names.values() if not kind_words(name)]
    words, fellows = frozenset().union(*map(own_words, plain)), set(in_series(names))
    return {
        place
        for place, name in names.items()
        if plain
        and kind_words(name)
        and (place not in fellows or (own_words(name) <= words and not is_amount(kind_words(name))))
    }


def _likeliest_first(groups: list[list[int]], columns: ColumnValues) -> list[list[int]]:
    def rank(group: list[int]) -> tuple[bool, int, float]:
        usual = columns.usual(group)
        return usual.is_tally, -len(group), -usual.middle

    return sorted(groups, key=rank)


def _is_in_doubt(place: int, title: str, peers: Peers, columns: ColumnValues) -> bool:
    """There is none if the title and the values both say that a column is no sample."""
    is_unlike = peers.is_other_kind(place) or peers.is_unrelated(place)
    return not (has_known_word(title) and (is_unlike or place in columns.empty))


def _select(
    names: dict[int, str], values: np.ndarray, places: Iterable[int]
) -> tuple[dict[int, str], np.ndarray]:
    kept = set(places)
    if len(kept) < len(names):
        values = values[:, [place in kept for place in names]]
    return {place: name for place, name in names.items() if place in kept}, values


def _note(notes: list[str], titles: list[str], can_pick: bool = True) -> None:
    if titles:
        cure = f" If some are samples, name all the samples with {option('columns')}."
        notes.append(f"{LEFT_OUT}: {listing(titles, 20)}.{cure * can_pick}")
