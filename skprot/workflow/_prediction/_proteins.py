"""Putting the proteins beside new sites, for a model of sites relative to their proteins."""

from typing import Any

import pandas as pd

from skprot._core.messages import option
from skprot._core.pipelines import fitted_steps
from skprot.preprocessing import SiteAdjuster
from skprot.workflow._study._proteins import ProteinTable


def beside_proteins(
    model: Any,
    X: pd.DataFrame,
    proteins: Any,
    stated: str | None,
    samples: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, str | None]:
    """Give the table that the model takes, and its scale if that is certain."""
    adjusters = [step for step in fitted_steps(model) if isinstance(step, SiteAdjuster)]
    if proteins is None:
        if adjusters and not X.columns.isin(adjusters[0].protein_columns_).any():
            raise ValueError(
                "The model takes each site relative to its protein. Give the proteins of these "
                f"samples as {option('proteins')}."
            )
        return X, stated
    if not adjusters:
        raise ValueError(f"The model was trained without {option('proteins')}. Leave it out.")
    table = ProteinTable.of(proteins, {})
    joined = table.beside(
        X, stated or X.attrs["scale"], X.iloc[:, :0] if samples is None else samples
    )
    return joined, None
