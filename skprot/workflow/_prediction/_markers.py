"""Finding a model's markers in a new table."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skprot._core.messages import listing, option, warn
from skprot._core.names import names_after, selection_of
from skprot.exceptions import AbsentFeatureWarning
from skprot.preprocessing import ProteinSummarizer
from skprot.workflow._study._features import level_of


def proteins_of_columns(steps: list[Any], columns: pd.Index) -> np.ndarray:
    """Name the protein that each training column is summarised into, or else the column."""
    names = columns.to_series()
    for place, step in enumerate(steps):
        if isinstance(step, ProteinSummarizer) and step.proteins is not None:
            names[names_after(steps[:place], columns.to_numpy(object))] = step.protein_of_columns()
            break
    return names.to_numpy(object)


def _by_protein(found: pd.DataFrame, proteins: np.ndarray) -> pd.DataFrame:
    """Say how many of each protein's peptides were found."""
    counts = (found["source"] != "").groupby(proteins, sort=False).agg(["sum", "size"])
    shares = counts["sum"].astype(str) + " of its " + counts["size"].astype(str) + " peptides"
    is_found = counts["sum"] > 0
    return pd.DataFrame(
        {"source": shares.where(is_found, ""), "how": np.where(is_found, "name", "absent")}
    ).rename_axis(found.index.name)


def find_markers(
    model: Pipeline, found: pd.DataFrame, proteins: np.ndarray, X: pd.DataFrame
) -> pd.DataFrame:
    """Keep the markers among the training columns, and name those that the table lacks."""
    selection = selection_of(model, found.index.to_numpy(object))
    if not np.array_equal(proteins, found.index):
        found = _by_protein(found, proteins)
    # A model that selects nothing, or only among columns of its own making, needs every protein.
    is_marker = found.index.isin([] if selection is None else selection.markers)
    markers = found[is_marker] if is_marker.any() else found
    absent = markers.index[markers["source"] == ""]
    if len(absent) == len(markers):
        raise ValueError(
            f"The table has none of the model's markers ({listing(absent, 3)}). Its "
            f"{level_of(X)}s are {listing(X.columns, 3)}. Name them as in training; if those are "
            f"samples, transpose the table, or read it with {option('samples_in')}."
        )
    if len(absent):
        warn(
            f"The table lacks {len(absent)} of the model's {len(markers)} markers: "
            f"{listing(absent, 20)}. An absent marker counts as no evidence, so the predictions "
            "are less reliable. If a marker was measured but not detected, add it as an empty "
            "column or row.",
            AbsentFeatureWarning,
        )
    return markers
