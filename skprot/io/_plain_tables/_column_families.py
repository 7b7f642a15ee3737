"""Sorting a table's columns of numbers into families that each hold one quantity."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from skprot.io._tables._column_names import is_control, named_like, series, shape
from skprot.io._tables._column_titles import is_amount, kinds_of, own_words
from skprot.io._tables._column_values import ColumnValues
from skprot.io._tables._sample_columns import annotations_among, group_alike, odd_samples


@dataclass
class Family:
    """Columns, by place. ``words`` are what their titles share; annotations are no samples."""

    places: list[int]
    words: frozenset[str] = frozenset()
    is_annotation: bool = False
    is_tally: bool = False
    is_empty: bool = False


def by_titles(names: dict[int, str]) -> list[Family]:
    kinds = dict(zip(names, kinds_of(list(names.values())), strict=True))
    is_one_amount = len(names) == 1 and all(words and is_amount(words) for words in kinds.values())
    annotations = set() if is_one_amount else annotations_among(names)
    bare = [names[place] for place in names if not kinds[place] and place not in annotations]
    shapes, known = set(map(shape, bare)), frozenset().union(*map(own_words, bare))
    groups, bare_series = defaultdict(list), set(map(series, bare))
    for place, name in names.items():
        # Beside "low_dose_1", "high_count_1" is a sample. "mean_low_1" would not be.
        is_sample = shape(name) in shapes and not own_words(name) <= known
        # Beside "log_1", "log_2" names no logarithm.
        is_sample |= series(name) in bare_series
        words = frozenset() if is_sample else kinds[place]
        groups[None if place in annotations else words].append(place)
    return [Family(places, words or frozenset(), words is None) for words, places in groups.items()]


def by_values(families: list[Family], names: dict[int, str], values: np.ndarray) -> list[Family]:
    """Split families whose columns are too unlike. ``values`` has a column for each name."""
    columns = ColumnValues(list(names), values)
    # The log ratios of a reference to itself are all zero.
    empty = columns.blank | {place for place in columns.empty if not is_control(names[place])}
    if len(empty) == len(names):
        return families
    split, unplaced = list[Family](), list[int]()
    for family in families:
        filled = {place: names[place] for place in family.places if place not in empty}
        waiting = {place: names[place] for place in family.places if place in empty}
        if family.is_annotation:
            split += [Family(list(filled), is_annotation=True)] * bool(filled)
        else:
            for group in sorted(group_alike(filled, columns), key=len, reverse=True):
                # A run that failed is known by its name alone.
                samples = [names[place] for place in group]
                failed = list(waiting) if family.words else named_like(waiting, samples)
                waiting = {place: name for place, name in waiting.items() if place not in failed}
                is_tally = all(columns.profiles[place].is_tally for place in group)
                split.append(Family(sorted(group + failed), family.words, is_tally=is_tally))
        unplaced += waiting
    split = _with_odd_samples(split, names, columns)
    return split + [Family(sorted(unplaced), is_annotation=True, is_empty=True)] * bool(unplaced)


def _with_odd_samples(
    families: list[Family], names: dict[int, str], columns: ColumnValues
) -> list[Family]:
    """Move to the largest family of bare names the columns that are samples after all."""
    bare = [f for f in families if not (f.words or f.is_annotation or f.is_tally)]
    if len(families) < 2 or not bare:
        return families
    main = max(bare, key=lambda family: len(family.places))
    apart = [f for f in families if f is not main and (f.is_annotation or len(f.places) == 1)]
    others = {place: names[place] for family in apart for place in family.places}
    moved = odd_samples(others, main.places, columns)
    main.places = sorted(main.places + moved)
    for family in apart:
        family.places = [place for place in family.places if place not in moved]
    return [family for family in families if family.places]
