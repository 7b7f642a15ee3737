"""Which protein each column belongs to."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import listing


def assign_proteins(proteins: Any, names: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's protein as a code, and the proteins in order of appearance."""
    if proteins is None:
        return np.arange(len(names)), names
    is_numbered = isinstance(proteins, pd.Series) and pd.api.types.is_integer_dtype(proteins.index)
    if isinstance(proteins, Mapping | pd.Series) and not is_numbered:
        lookup = dict(proteins.items())
        proteins = [lookup.get(name) for name in names]
    if np.shape(proteins) != names.shape:
        raise ValueError(
            f"proteins has {np.size(proteins)} entries, but X has {len(names)} columns. "
            "Give one for each column, or a mapping from column names, which survives steps that "
            "drop columns."
        )
    codes, distinct = pd.factorize(np.asarray(proteins, dtype=object))
    if (codes < 0).any():
        raise ValueError(
            f"proteins names no protein for column {listing(names[codes < 0])}. Add it. A mapping "
            "needs column names: in a Pipeline, call set_output(transform='pandas')."
        )
    return codes, distinct
