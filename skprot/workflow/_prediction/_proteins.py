"""Putting the proteins beside new sites, for a model of sites relative to their proteins."""

from dataclasses import replace
from typing import Any

import pandas as pd

from skprot._core.messages import option
from skprot._core.pipelines import fitted_steps
from skprot.io import LOG_BASES
from skprot.preprocessing import SiteAdjuster
from skprot.workflow._model._file import note_of
from skprot.workflow._study._proteins import ProteinTable


def new_proteins(model: Any, X: pd.DataFrame, given: Any, scale: str | None) -> ProteinTable | None:
    """Take the table of proteins, which must be given just if the model needs it."""
    adjusters = [step for step in fitted_steps(model) if isinstance(step, SiteAdjuster)]
    if given is None:
        if adjusters and not X.columns.isin(adjusters[0].protein_columns_).any():
            raise ValueError(
                "The model takes each site relative to its protein. Give the proteins of these "
                f"samples as {option('proteins')}."
            )
        return None
    if not adjusters:
        raise ValueError(f"The model was trained without {option('proteins')}. Leave it out.")
    table = ProteinTable.of(given, scale, {})
    trained = note_of(model).get("about", {}).get("protein_scale")
    # The base of logs hardly shows in their values.
    is_any_log = scale is None and table.scale == "log" and trained in LOG_BASES
    return replace(table, scale=trained) if is_any_log else table


def beside_proteins(
    X: pd.DataFrame, table: ProteinTable | None, stated: str | None, samples: Any = None
) -> tuple[pd.DataFrame, str | None]:
    """Give the table that the model takes, and what is still to be said of its scale."""
    if table is None:
        return X, stated
    return table.beside(
        X, stated or X.attrs["scale"], X.iloc[:, :0] if samples is None else samples
    ), None
