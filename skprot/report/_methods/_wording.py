"""Numbers, lists and estimators, as a paper writes them."""

from collections.abc import Iterable
from inspect import signature
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def joined(items: Iterable[Any], word: str = "and") -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} {word} {last}" if others else last


def span(values: Any) -> str:
    """Give a setting that may change along the m/z axis."""
    low, high = (f"{float(f'{end:.3g}'):g}" for end in (np.min(values), np.max(values)))
    return low if low == high else f"{low} to {high}"


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def named(estimator: Any) -> str:
    """Name an estimator that has no sentence, with the plain settings that are not its defaults."""
    kind = type(estimator)
    settings = estimator.get_params(deep=False) if isinstance(estimator, BaseEstimator) else {}
    defaults = {name: one.default for name, one in signature(kind).parameters.items()}
    changed = [
        f"{name}={value!r}"
        for name, value in settings.items()
        if isinstance(value, str | int | float) and repr(value) != repr(defaults.get(name))
    ]
    return kind.__name__ + f"({', '.join(changed)})" * bool(changed)
