"""Tracing column names through the steps of a fitted model."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline


def flatten(model: Any) -> list[Any]:
    """List the fitted steps of nested pipelines and searches."""
    if isinstance(model, Pipeline):
        return [part for _, step in model.steps if hasattr(step, "fit") for part in flatten(step)]
    return flatten(model.best_estimator_) if hasattr(model, "best_estimator_") else [model]


def column_names(X: Any) -> np.ndarray:
    """Name columns as the estimators do: by their labels, or else x0, x1 and so on."""
    n_columns = X.shape[1]
    if hasattr(X, "columns") and not X.columns.equals(pd.RangeIndex(n_columns)):
        return np.array([str(label) for label in X.columns], dtype=object)
    return np.array([f"x{column}" for column in range(n_columns)], dtype=object)


def names_after(steps: list[Any], names: np.ndarray) -> np.ndarray:
    """Follow column names through fitted steps, some of which drop or replace columns."""
    for step in steps:
        if hasattr(step, "get_support"):
            support = step.get_support()
            if len(support) != len(names):
                raise ValueError(
                    f"A step before {type(step).__name__} changes the columns without naming "
                    "them, so markers cannot be traced. Give it get_feature_names_out."
                )
            names = names[support]
        elif hasattr(step, "get_feature_names_out"):
            known = getattr(step, "feature_names_in_", names)
            renamed = dict(zip(known, names, strict=False))
            names = np.array([renamed.get(n, n) for n in step.get_feature_names_out(known)], object)
    return names


def positions_after(steps: list[Any], n_features: int) -> np.ndarray:
    """Find which input columns come out of fitted steps."""
    if not steps:
        return np.arange(n_features)
    names = np.array([f"input {column}" for column in range(n_features)], dtype=object)
    positions = pd.Index(names).get_indexer(names_after(steps, names))
    if (positions < 0).any():
        raise ValueError(
            "The selector makes new columns, so it cannot say which input columns are markers. "
            "Move that step out, to before this estimator."
        )
    return positions
