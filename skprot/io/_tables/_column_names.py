"""Whether a column is named as the samples are."""

import re
from collections import Counter
from collections.abc import Collection
from functools import lru_cache

from skprot.io._names import run_name

_CONTROL = re.compile(
    r"(?<![a-z])(blank|control|ctrl|igg|beads?|mock|neg(ative)?|empty|pool(ed)?|ref(erence)?"
    r"|water|wash|buffer|solvent|gfp|ev|vector|untagged|unused|no.?(bait|ab|antibody|biotin))"
    r"(?![a-z])",
    re.IGNORECASE,
)
_BLANK = re.compile(r"(blank|empty|water|wash|buffer|solvent|igg|beads)[\W\d_]*", re.IGNORECASE)
_COUNTER = re.compile(r"(\d|(?<![^\W\d_])[^\W\d_](?![^\W\d_]))+")
_WORD = re.compile(r"[^\W\d_]{2,}")


def is_run(title: str) -> bool:
    return run_name(title) != title


def is_control(title: str) -> bool:
    return _CONTROL.search(title) is not None


@lru_cache(maxsize=2**16)
def series(title: str) -> str:
    """Blank out what counts the replicates: ``ctrl_1`` and ``ctrl_B`` are of one series."""
    return "a run" if is_run(title) else _COUNTER.sub("#", title.casefold())


def shape(title: str) -> str:
    """Also blank out the words: ``ctrl_1`` and ``treated_2`` have one shape."""
    return _WORD.sub("w", series(title))


def in_series(names: dict[int, str]) -> list[int]:
    """Give the columns that have a fellow in their series."""
    counts = Counter(map(series, names.values()))
    return [place for place, name in names.items() if counts[series(name)] > 1]


class Naming:
    """How some samples are named."""

    def __init__(self, samples: Collection[str]) -> None:
        self._series = Counter(map(series, samples))
        self._is_free = any(
            self._series[series(name)] == 1 and not is_control(name) for name in samples
        )
        self._traits = {trait for name in samples for trait in _traits(name)}

    def fits(self, name: str, has_fellow: bool = False) -> bool:
        """Where every sample is one of a series, a lone name must continue a series.

        Otherwise the same shape, first word or last word is enough.
        """
        return series(name) in self._series or (
            (self._is_free or has_fellow) and not self._traits.isdisjoint(_traits(name))
        )


def named_like(names: dict[int, str], samples: Collection[str]) -> list[int]:
    """Give the columns whose names fit among these samples', or are those of blanks."""
    if not names:
        return []
    naming, fellows = Naming(samples), set(in_series(names))
    return [
        place
        for place, name in names.items()
        if naming.fits(name, place in fellows) or _BLANK.fullmatch(name)
    ]


def _traits(title: str) -> list[tuple[str, str]]:
    words = _WORD.findall(title.casefold())
    edges = [("first", words[0]), ("last", words[-1])] if words else []
    return [("shape", shape(title)), *edges]
