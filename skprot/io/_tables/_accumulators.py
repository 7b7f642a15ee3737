"""Gathering pieces of a long table in memory that grows with the result, not with the rows."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

_GROWTH = 1.25


def distinct(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Give a column of text as codes, and the words that they stand for."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(), column.cat.categories.to_numpy(object)
    codes, words = pd.factorize(column)
    return codes, words.to_numpy(object)


def flag_rows(
    piece: pd.DataFrame, role: str, test: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Test each distinct word of a column once. A column that is absent flags no row."""
    if role not in piece:
        return np.zeros(len(piece), dtype=bool)
    codes, words = distinct(piece[role])
    return test(words)[codes]


class Codes:
    """Numbers the combinations of some text columns, in the order in which they first appear.

    The columns ``beside`` are remembered from each combination's first row. A column that the
    pieces lack counts as empty.
    """

    def __init__(self, keys: Iterable[str], beside: Iterable[str] = ()) -> None:
        self._keys = list(keys)
        self._known: dict[tuple[str, ...], int] = {}
        self._text: dict[str, list[str]] = {name: [] for name in [*self._keys, *beside]}

    def __len__(self) -> int:
        return len(self._known)

    def __getitem__(self, name: str) -> np.ndarray:
        return np.array(self._text.get(name) or [""] * len(self), dtype=object)

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame({name: self[name] for name in self._text}, dtype=object)

    def encode(self, piece: pd.DataFrame) -> np.ndarray:
        columns = {name: distinct(piece[name]) for name in self._keys if name in piece}
        local = np.zeros(len(piece), dtype=np.int64)
        for codes, words in columns.values():
            local = pd.factorize(local * len(words) + codes)[0]
        # Codes rise by one at each first appearance.
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(local), prepend=-1))
        known, before = self._known, len(self)
        keys = zip(*(words[codes[firsts]] for codes, words in columns.values()), strict=True)
        found = np.array([known.setdefault(key, len(known)) for key in keys], dtype=np.int64)
        if len(new := firsts[found >= before]):
            for name in self._text.keys() & set(piece):
                self._text[name] += piece[name].iloc[new].tolist()
        return found[local]


class Grid:
    """A matrix of features × samples that grows as they appear, with NaN where nothing was put."""

    def __init__(self) -> None:
        self._values = np.empty((0, 0))

    def reserve(self, *shape: int) -> None:
        old = self._values
        sizes = [
            size if needed <= size else max(needed, int(size * _GROWTH))
            for needed, size in zip(shape, old.shape, strict=True)
        ]
        if tuple(sizes) != old.shape:
            self._values = np.full(sizes, np.nan)
            self._values[: len(old), : old.shape[1]] = old

    def put(self, cells: tuple[np.ndarray, np.ndarray], values: np.ndarray) -> np.ndarray:
        """Store values, and flag those whose cell is given another one too."""
        earlier = self._values[cells]
        self._values[cells] = values
        return (~np.isnan(earlier) & (earlier != values)) | (self._values[cells] != values)

    def add(self, cells: tuple[np.ndarray, np.ndarray], values: np.ndarray) -> None:
        self._values[cells] = np.nan_to_num(self._values[cells], neginf=-np.inf)
        np.add.at(self._values, cells, values)

    def keep_largest(self, cells: tuple[np.ndarray, np.ndarray], values: np.ndarray) -> None:
        np.fmax.at(self._values, cells, values)

    def release(self, n_features: int, n_samples: int) -> np.ndarray:
        values, self._values = self._values[:n_features, :n_samples], np.empty((0, 0))
        return values.copy()
