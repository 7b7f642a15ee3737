"""Checks of parameters, with messages that say what is allowed."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


def check_option(name: str, value: Any, options: Collection[str]) -> None:
    """Require one of a few strings."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")


def check_integer(name: str, value: Any, minimum: int) -> None:
    """Require a whole number."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}; got {value!r}.")


def check_number(
    name: str,
    value: Any,
    low: float = -np.inf,
    high: float = np.inf,
    *,
    inclusive: bool = True,
    options: Collection[str] = (),
) -> None:
    """Require a finite number between two bounds, or one of ``options``."""
    if isinstance(value, str) and value in options:
        return
    if isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value)):
        number = float(value)
        if low <= number <= high if inclusive else low < number < high:
            return
    left = "[" if inclusive and np.isfinite(low) else "("
    right = "]" if inclusive and np.isfinite(high) else ")"
    allowed = "".join(f"{option!r} or " for option in options)
    raise ValueError(
        f"{name} must be {allowed}a number in {left}{low:g}, {high:g}{right}; got {value!r}."
    )
