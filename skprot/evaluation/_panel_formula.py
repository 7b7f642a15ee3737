"""Writing a linear panel as a table of weights."""

from typing import Any

import numpy as np
import pandas as pd

from skprot.evaluation._panel_calibration import weighs_pairs


def has_formula(classifier: Any) -> bool:
    """Tell whether a fitted classifier gives each class one weighted sum of the markers' values."""
    if weighs_pairs(classifier):
        return False
    # BinDA's weights are on values that it has first turned into 0 and 1.
    return hasattr(classifier, "coef_") and not hasattr(classifier, "thresholds_")


def formula_table(panel: Any, names: list[str], fill_values: Any) -> pd.DataFrame:
    """Tabulate a fitted panel's weights under ``names``, with the fill values of its columns."""
    columns = panel._ranked
    weights = np.column_stack([np.atleast_2d(panel.coef_)[:, columns], panel.intercept_])
    fills = np.full(panel.n_features_in_, np.nan)
    fills[panel.support_] = fill_values
    terms = pd.Index([*panel.markers_, "(intercept)"], name="feature")
    table = pd.DataFrame(weights.T, terms, names)
    return table.assign(if_missing=np.append(fills[columns], np.nan))
