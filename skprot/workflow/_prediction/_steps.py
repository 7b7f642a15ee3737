"""Taking new samples through a model's steps, telling each which of its columns are absent."""

from inspect import signature
from typing import Any

import numpy as np

from skprot._core.applying import apply_model
from skprot._core.pipelines import fitted_steps
from skprot.preprocessing import absent_after


def predict_by_steps(model: Any, X: Any, absent: np.ndarray, metadata: dict[str, Any]) -> Any:
    """Give the probabilities. ``absent`` masks the training columns that the table lacks.

    Inside a wrapper, or after a step whose columns can't be followed, only FeatureAligner's marks
    tell what is absent.
    """
    *leading, last = fitted_steps(model, open_wrappers=False)
    columns = (fitted_steps(model)[0].feature_names_in_, absent) if absent.any() else None
    # A step without transform, such as a resampler, acts in fit only.
    for step in (step for step in leading if hasattr(step, "transform")):
        X = _apply(step, "transform", X, columns, metadata)
        columns = columns and _follow(step, *columns)
    return _apply(last, "predict_proba", X, columns, metadata)


def _apply(step: Any, method: str, X: Any, columns: Any, metadata: dict[str, Any]) -> Any:
    if columns and "absent" in signature(getattr(step, method)).parameters:
        return getattr(step, method)(X, absent=columns[1])
    return apply_model(step, method, X, metadata)


def _follow(step: Any, names: np.ndarray, absent: np.ndarray) -> Any:
    if not hasattr(step, "get_feature_names_out"):
        return None
    try:
        return absent_after(step, names, absent)
    except AttributeError:
        # A ColumnTransformer offers names even if one of its parts has none.
        return None
