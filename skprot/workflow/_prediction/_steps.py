"""Taking new samples through a model's steps, telling each which of its columns are absent."""

from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any

import numpy as np

from skprot._core.applying import apply_model
from skprot._core.pipelines import fitted_steps
from skprot.preprocessing import absent_after


def up_to_last_step(
    model: Any, X: Any, absent: np.ndarray, metadata: dict[str, Any]
) -> Callable[..., Any]:
    """Transform ``X``, and give a function that calls a method of the last step on the result.

    ``absent`` masks the training columns that the table lacks. Inside a wrapper, or after a step
    whose columns can't be followed, only FeatureAligner's marks tell what is absent.
    """
    *leading, last = fitted_steps(model, open_wrappers=False)
    columns = (fitted_steps(model)[0].feature_names_in_, absent) if absent.any() else None
    # A step without transform, such as a resampler, acts in fit only.
    for step in (step for step in leading if hasattr(step, "transform")):
        X = _apply(step, X, columns, metadata, "transform")
        columns = columns and _follow(step, *columns)
    return partial(_apply, last, X, columns, metadata)


def _apply(
    step: Any, X: Any, columns: Any, metadata: dict[str, Any], method: str, *more: Any
) -> Any:
    if columns and "absent" in signature(getattr(step, method)).parameters:
        return getattr(step, method)(X, *more, absent=columns[1])
    return getattr(step, method)(X, *more) if more else apply_model(step, method, X, metadata)


def _follow(step: Any, names: np.ndarray, absent: np.ndarray) -> Any:
    if not hasattr(step, "get_feature_names_out"):
        return None
    try:
        return absent_after(step, names, absent)
    except AttributeError:
        # A ColumnTransformer offers names even if one of its parts has none.
        return None
