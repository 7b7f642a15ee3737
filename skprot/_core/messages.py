"""Naming samples, columns and options in errors and warnings."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

Speller = Callable[[str, tuple[Any, ...]], str]
_SPELLER: ContextVar[Speller | None] = ContextVar("speller", default=None)
_BATCHES: ContextVar[str] = ContextVar("batches", default="batch")


def listing(items: Iterable[Any], limit: int = 5) -> str:
    """Quote the first few items, and count the rest."""
    values = [item.item() if isinstance(item, np.generic) else item for item in items]
    shown = ", ".join(map(repr, values[:limit]))
    return shown if len(values) <= limit else f"{shown} and {len(values) - limit} more"


def name_samples(X: Any, rows: Iterable[int]) -> str:
    """Name rows by their index labels, or else by position."""
    return listing(X.index[row] if hasattr(X, "iloc") else row for row in rows)


def name_columns(X: Any, columns: Iterable[int]) -> str:
    """Name columns by their labels, or else by position."""
    return listing(X.columns[column] if hasattr(X, "columns") else column for column in columns)


def option(name: str, *values: Any) -> str:
    """Name an option, and any values to choose from, as the caller would type them."""
    if spell := _SPELLER.get():
        return spell(name, values)
    return f"{name}={' or '.join(map(repr, values))}" if values else name


def cure(in_python: str, name: str, *values: Any) -> str:
    """Give advice about code, or else the option that does the same for a caller with no code."""
    return f"pass {option(name, *values)}" if _SPELLER.get() else in_python


@contextmanager
def spelling_options(speller: Speller) -> Iterator[None]:
    """Let an interface other than Python say how its users set an option."""
    token = _SPELLER.set(speller)
    try:
        yield
    finally:
        _SPELLER.reset(token)


def name_of_batches() -> str:
    """Give the noun for what was passed as ``batches``."""
    return _BATCHES.get()


@contextmanager
def calling_batches(name: str) -> Iterator[None]:
    """Let a caller that passes something else as ``batches`` say what its users know it as."""
    token = _BATCHES.set(name)
    try:
        yield
    finally:
        _BATCHES.reset(token)
