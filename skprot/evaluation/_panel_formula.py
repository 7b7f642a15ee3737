"""Writing a linear panel as a table of weights."""

from typing import Any

import numpy as np
import pandas as pd

from skprot.evaluation._panel_calibration import weighs_pairs
from skprot.stats import divide, low_fill_values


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


def linear_terms(model: Any, panel: Any) -> dict[str, Any] | None:
    """Read a fitted model's weights, intercept and fill values off its predictions.

    Its ``coef_`` would miss a scaler before it, or a link function after it. Return None unless the
    terms give its predictions for the training ``panel``, also when that is moved far out.
    """

    def predict(rows: np.ndarray) -> np.ndarray:
        table = pd.DataFrame(rows, columns=panel.columns) if hasattr(panel, "iloc") else rows
        return np.ravel(model.predict(table))

    values = np.asarray(panel, dtype=float)
    complete = np.where(np.isnan(values), low_fill_values(values, np.ones(len(values))), values)
    middle = complete.mean(axis=0)
    steps = np.where(np.ptp(complete, axis=0) > 0, complete.std(axis=0), 1.0)
    base = predict(middle[None])[0]
    weights = (predict(middle + np.diag(steps)) - base) / steps
    if_missing = predict(np.where(np.eye(len(middle)), np.nan, middle)) - base
    # A marker without weight may be filled with anything.
    fill_values = middle + divide(if_missing * np.sign(weights), np.abs(weights), 0.0)

    rows = np.vstack([values, middle + 3 * (values - middle)])
    expected = (np.where(np.isnan(rows), fill_values, rows) - middle) @ weights + base
    with np.errstate(all="ignore"):
        is_exact = np.abs(predict(rows) - expected).max() <= 1e-5 * np.ptp(expected)
    terms = {"weights": weights, "intercept": base - middle @ weights, "fill_values": fill_values}
    return terms if is_exact else None
