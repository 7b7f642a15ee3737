"""Cutting rows and columns out of arrays, tables and whatever comes with each sample."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse


def take_rows(values: Any, rows: np.ndarray) -> Any:
    """Cut by position. An argument that was not given stays None."""
    if values is None:
        return None
    if hasattr(values, "iloc"):
        return values.iloc[rows]
    return values[rows] if hasattr(values, "shape") else np.asarray(values, dtype=object)[rows]


def take_columns(X: Any, columns: np.ndarray) -> Any:
    return X.iloc[:, columns] if hasattr(X, "iloc") else X[:, columns]


def labelled_like(X: Any, values: Any) -> Any:
    """Put the labels of a DataFrame back on its validated values."""
    if isinstance(X, pd.DataFrame) and not sparse.issparse(values):
        return pd.DataFrame(values, X.index, X.columns, copy=False)
    return values
