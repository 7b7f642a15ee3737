"""Sorting a table's columns of numbers into families that each hold one quantity."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import listing, option
from skprot._core.scale import LARGEST_LOG_INTENSITY
from skprot.io._names import count_matches
from skprot.io._plain_tables._column_patterns import (
    all_but,
    bare_names,
    list_for,
    pick,
    wildcard_for,
)
from skprot.io._plain_tables._column_titles import is_amount, is_annotation, kinds_of

_ROWS = 500
# Fewer values than this show nothing of a column's kind.
_ENOUGH = 8
# The median protein has fewer peptides or spectra than this.
_MOST_COUNTS = 20
_CONTROL = re.compile(r"blank|control|ctrl|igg|bead|mock|neg|empty|pool|ref", re.IGNORECASE)


@dataclass
class Family:
    """Columns, by place. ``words`` are what their titles share; annotations are no samples."""

    places: list[int]
    words: frozenset[str] = frozenset()
    is_annotation: bool = False
    has_counts: bool = False


def by_titles(names: dict[int, str]) -> list[Family]:
    groups = defaultdict(list)
    notes = {place for place, name in names.items() if is_annotation(name)}
    # Initials such as MW or SD are samples where all the others are as short.
    if all(len(name) <= 3 for name in names.values()) and 2 * len(notes) < len(names):
        notes = set()
    if len(names) == 1 and is_amount(words := kinds_of(list(names.values()))[0]) and words:
        notes = set()
    for place, words in zip(names, kinds_of(list(names.values())), strict=True):
        groups[None if place in notes else words].append(place)
    return [Family(places, words or frozenset(), words is None) for words, places in groups.items()]


def by_values(families: list[Family], names: dict[int, str], values: np.ndarray) -> list[Family]:
    """Split families whose columns are too unlike. ``values`` has a column for each name."""
    values = values[:: max(1, len(values) // _ROWS)]
    frame = pd.DataFrame(np.where(np.isfinite(values) & (values != 0), values, np.nan))
    frame.columns = list(names)
    profiles = _profiles(frame)
    split = []
    for family in families:
        left = family.places
        while left and not family.is_annotation:
            odd = _odd_columns(profiles.loc[left], names) | _uncorrelated_columns(
                frame[left], profiles.loc[left], names
            )
            places = [place for place in left if not odd[place]]
            own = profiles.loc[places]
            has_counts = bool(((own["whole"] == 1) & (own["middle"] <= _MOST_COUNTS)).all())
            split.append(Family(places, family.words, has_counts=has_counts))
            left = [place for place in left if odd[place]]
        split += [family] * family.is_annotation
    return split


def _profiles(frame: pd.DataFrame) -> pd.DataFrame:
    ordered, counts = np.sort(frame.to_numpy(), axis=0), frame.count().to_numpy()
    shares = {"least": 0, "low": 0.05, "middle": 0.5, "high": 0.95, "most": 1}
    profiles = {
        name: ordered[np.round(share * (counts - 1)).astype(int), np.arange(len(counts))]
        for name, share in shares.items()
    }
    profiles["whole"] = (ordered == np.round(ordered)).sum(axis=0) / np.maximum(counts, 1)
    profiles["negative"] = (ordered < 0).sum(axis=0) / np.maximum(counts, 1)
    return pd.DataFrame(profiles | {"n": counts}, frame.columns)


def _odd_columns(profiles: pd.DataFrame, names: dict[int, str]) -> pd.Series:
    """Mark the columns of another kind than the middle one. Lower values alone are no reason."""
    is_known, is_constant = profiles["n"] >= _ENOUGH, profiles["least"] == profiles["most"]
    known = profiles[is_known & ~is_constant]
    if known.empty:
        return pd.Series(False, profiles.index)
    usual = known.sort_values("middle").iloc[len(known) // 2]
    odd = _differ_in_kind(known, usual) | _differ_in_kind(usual, known)
    # A reference channel, or a control that was filled in, has one value throughout.
    is_stray = (
        is_known & is_constant & np.array([_is_standalone_title(names[p]) for p in profiles.index])
    )
    return odd.reindex(profiles.index, fill_value=False) | is_stray


def _is_standalone_title(title: str) -> bool:
    """Tell whether a title is neither one of a numbered series nor that of a control."""
    return not re.search(r"\d", title) and not _CONTROL.search(title)


def _differ_in_kind(a: Any, b: Any) -> Any:
    is_whole, is_small = a["whole"] == 1, a["high"] <= LARGEST_LOG_INTENSITY
    are_logs = (b["high"] <= LARGEST_LOG_INTENSITY) & (b["low"] > 5) & (b["high"] < 3 * b["low"])
    counts = is_whole & (b["whole"] < 0.3) & ((a["middle"] <= _MOST_COUNTS) | (b["high"] <= 100))
    small_among_raw = (is_small | is_whole & (a["middle"] <= _MOST_COUNTS)) & (
        b["middle"] > 1000 * np.maximum(abs(a["middle"]), 1)
    )
    is_share = (a["least"] > 0) & (a["most"] <= 1)
    shares = is_share & (are_logs | (b["negative"] > 0.25) & (a["n"] >= 30) & (b["high"] > 0))
    among_logs = are_logs & ((a["negative"] > 0.2) | (a["high"] > 5 * b["high"]))
    return counts | small_among_raw | shares | among_logs


def _uncorrelated_columns(
    frame: pd.DataFrame, profiles: pd.DataFrame, names: dict[int, str]
) -> pd.Series:
    """Mark a column with a name of its own, far from samples that agree, and unrelated to them."""
    odd = pd.Series(False, frame.columns)
    lone = [place for place in frame if _is_standalone_title(names[place])]
    others = frame.drop(columns=lone).iloc[:, :50]
    if not lone or others.shape[1] < max(2, len(lone)):
        return odd
    usual, ranks = profiles.loc[others.columns].median(), others.rank(pct=True)
    pairs = ranks.corr(min_periods=20).to_numpy()[np.triu_indices(others.shape[1], 1)]
    if not (pairs > 0.6).mean() > 0.5:
        return odd
    for place in lone:
        pair = pd.concat([frame[place].rank(), ranks.mean(axis=1)], axis=1)
        is_far = not usual["low"] <= profiles.loc[place, "middle"] <= usual["high"]
        odd[place] = is_far and pair.corr(min_periods=20).iloc[0, 1] < 0.3
    return odd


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
    choices = [f for f in families if not f.is_annotation and len(f.places) > 1]
    most = max((len(f.places) for f in choices if f.words and is_amount(f.words)), default=0)
    choices = [f for f in choices if 2 * len(f.places) > most or (f.words and is_amount(f.words))]
    choices.sort(
        key=lambda f: (
            f.has_counts or not is_amount(f.words),
            -len(f.places),
            not f.words,
            f.words.isdisjoint({"lfq", "maxlfq", "normalized", "normalised", "norm"}),
            "raw" in f.words,
        )
    )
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
        lines.append(f"{option('columns', pattern)} for {len(family.places)} columns ({examples})")
    listed = {place for family in choices for place in family.places}
    others = [name for place, name in names.items() if place not in listed]
    text = "Pick the samples: " + "; ".join(lines) + "." if lines else ""
    if others:
        text += f" These do not look like samples: {listing(others, 8)}."
    if not lines:
        text += f" If some are, name them: {option('columns', 'first|second')}."
    return text.strip()


def _pattern(family: Family, names: dict[int, str]) -> str:
    is_series = len(family.places) > 1 and not family.is_annotation
    found = wildcard_for(family.places, names, family.words) if is_series else None
    return found or list_for(family.places, names)
