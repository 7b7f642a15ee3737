"""Giving warnings, and naming samples, columns and options in them and in errors."""

import inspect
import logging
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, SupportsInt

import numpy as np

Speller = Callable[[str, tuple[Any, ...]], str]
_SPELLER: ContextVar[Speller | None] = ContextVar("speller", default=None)
_BATCHES: ContextVar[str] = ContextVar("batches", default="batch")
_SILENCED: ContextVar[tuple[type[Warning], ...]] = ContextVar("silenced", default=())
# The packages whose frames lie between a user's call and a warning.
_INSIDE = ("skprot", "sklearn", "joblib", "contextlib")
_PLURALS = {"batch": "batches", "class": "classes", "spectrum": "spectra"}

LOG = logging.getLogger("skprot")


def warn(message: str | Warning, category: type[Warning] = UserWarning) -> None:
    """Warn at the caller's line that entered skprot, however deep the cause lies."""
    if issubclass(type(message) if isinstance(message, Warning) else category, _SILENCED.get()):
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INSIDE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def silencing(*categories: type[Warning]) -> Iterator[None]:
    """Have ``warn`` drop these classes in this thread only, and in the jobs of ``run_jobs``.

    ``warnings.catch_warnings`` would swap the filters of the whole process.
    """
    token = _SILENCED.set((*_SILENCED.get(), *categories))
    try:
        yield
    finally:
        _SILENCED.reset(token)


def one_line(message: Any) -> str:
    """Also keeps the control characters in a user's names from reaching the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(message))


def plural(noun: str) -> str:
    return _PLURALS.get(noun, f"{noun}s")


def counted(number: SupportsInt, noun: str, nouns: str | None = None) -> str:
    """Give "1 sample" or "2,000 samples". ``nouns`` is for a plural that takes more than an s."""
    return f"1 {noun}" if number == 1 else f"{int(number):,} {nouns or plural(noun)}"


def each_of(noun: str, names: str, number: int) -> str:
    """Give "Batch 'a'" or "Each of the batches 'a', 'b'". Both take a singular verb."""
    return f"{noun.capitalize()} {names}" if number == 1 else f"Each of the {plural(noun)} {names}"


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
    return (_SPELLER.get() or _as_keyword)(name, values)


def _as_keyword(name: str, values: tuple[Any, ...]) -> str:
    return f"{name}={' or '.join(map(repr, values))}" if values else name


def how_to_keep(number: SupportsInt, name: str) -> str:
    """Name the switch that keeps what was left out."""
    return f"{option(name, True)} keeps {'it' if number == 1 else 'them'}"


def suggest_option(in_python: str, name: str, *values: Any) -> str:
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


def naming_options() -> AbstractContextManager[None]:
    """Have advice name an option, as the caller gave options and built no pipeline of its own."""

    def spell(name: str, values: tuple[Any, ...]) -> str:
        # With its equals sign, a name such as "scale" does not read as a word of the sentence.
        return _as_keyword(name, values) if values else f"{name}="

    return spelling_options(_SPELLER.get() or spell)


def renaming_option(old: str, new: str) -> AbstractContextManager[None]:
    """Have advice name another option, as when a second table has options of its own."""
    spell = _SPELLER.get() or _as_keyword
    return spelling_options(lambda name, values: spell(new if name == old else name, values))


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


def current_wording() -> tuple[Any, ...]:
    """Give what the contexts above have set, to take it along to another thread or process."""
    return _SPELLER.get(), _BATCHES.get(), _SILENCED.get()


@contextmanager
def using_wording(wording: tuple[Any, ...]) -> Iterator[None]:
    """Word and silence messages as they were where ``current_wording`` was called."""
    speller, batches, silenced = wording
    with spelling_options(speller), calling_batches(batches), silencing(*silenced):
        yield
