"""Naming samples and columns in errors and warnings."""

from collections.abc import Iterable
from typing import Any

import numpy as np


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
