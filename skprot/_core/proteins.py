"""Which protein each column belongs to, and how many peptides each protein has."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import listing


def assign_proteins(proteins: Any, names: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's protein as a code, and the proteins in order of appearance."""
    if proteins is None:
        return np.arange(len(names)), names
    proteins = _by_position(proteins, names)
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


def peptide_counts(n_peptides: Any, names: np.ndarray) -> np.ndarray:
    """Return each column's number of peptides. A protein with none observed counts as one."""
    counts = pd.to_numeric(pd.Series(np.ravel(_by_position(n_peptides, names))), errors="coerce")
    if len(counts) != len(names):
        raise ValueError(
            f"n_peptides has {len(counts)} entries, but X has {len(names)} columns. Give one for "
            "each column, or a mapping from protein names, which survives steps that drop columns."
        )
    if (is_bad := ~counts.between(0, np.inf, inclusive="left").to_numpy(bool)).any():
        raise ValueError(
            f"n_peptides has no count for protein {listing(names[is_bad])}. Add it. A mapping "
            "needs column names: in a Pipeline, call set_output(transform='pandas')."
        )
    return np.maximum(counts.to_numpy(float), 1)


def _by_position(values: Any, names: np.ndarray) -> Any:
    is_numbered = isinstance(values, pd.Series) and pd.api.types.is_integer_dtype(values.index)
    if isinstance(values, Mapping | pd.Series) and not is_numbered:
        lookup = dict(values.items())
        return [lookup.get(name) for name in names]
    return values
