"""Finding the estimators inside pipelines, searches and other wrappers.

There are two questions to ask of a model:

- What do the samples pass through, once it is fitted? See ``fitted_steps`` and ``fitted_branches``.
- What will be fitted with it? See ``nested_estimators``, which reads only the parameters.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.pipeline import FeatureUnion, Pipeline

_GRIDS = ("param_grid", "param_distributions")


def fitted_steps(model: Any, *, open_wrappers: bool = True) -> list[Any]:
    """List a fitted model's steps in order, through nested pipelines and searches.

    With ``open_wrappers``, a frozen, calibrated or thresholded model gives its steps too.
    """
    wrapped = _wrapped_model(model) if open_wrappers else None
    steps = direct_steps(model) if wrapped is None else [wrapped]
    if steps is None:
        return [model]
    return [inner for step in steps for inner in fitted_steps(step, open_wrappers=open_wrappers)]


def direct_steps(model: Any) -> list[Any] | None:
    """Open one level: a pipeline's steps, or a fitted search's best model. None for the rest."""
    if isinstance(model, Pipeline):
        # "passthrough" and None are not estimators.
        return [step for _, step in model.steps if hasattr(step, "fit")]
    return [model.best_estimator_] if hasattr(model, "best_estimator_") else None


def _wrapped_model(model: Any) -> Any:
    if isinstance(model, FrozenEstimator):
        return model.estimator
    if isinstance(model, FixedThresholdClassifier | TunedThresholdClassifierCV):
        return getattr(model, "estimator_", model.estimator)
    calibrated = getattr(model, "calibrated_classifiers_", [])
    return calibrated[0].estimator if len(calibrated) == 1 else None


def fitted_branches(step: Any) -> list[tuple[str, Any, Any]]:
    """List the models that a step runs side by side, each with its name and its input columns."""
    everything = slice(None)
    if isinstance(step, ColumnTransformer):
        return _column_branches(step)
    if isinstance(step, FeatureUnion):
        return [(key, one, everything) for key, one in step.transformer_list if one != "drop"]
    if hasattr(step, "calibrated_classifiers_"):
        return [("", one.estimator, everything) for one in step.calibrated_classifiers_]
    members = getattr(step, "estimators_", None)
    if not isinstance(members, list):
        return []
    columns = getattr(step, "estimators_features_", [everything] * len(members))
    return [("", one, own) for one, own in zip(members, columns, strict=True)]


def _column_branches(step: Any) -> list[tuple[str, Any, Any]]:
    positions = pd.Series(range(step.n_features_in_), getattr(step, "feature_names_in_", None))
    is_left, branches = np.ones(len(positions), dtype=bool), []
    for key, branch, wanted in step.transformers_:
        if key == "remainder":
            columns = np.flatnonzero(is_left)
        else:
            ends = [wanted.start, wanted.stop] if isinstance(wanted, slice) else np.ravel(wanted)
            by_name = any(isinstance(end, str) for end in ends)
            index = wanted if isinstance(wanted, slice) else ends.tolist()  # type: ignore[union-attr]
            columns = (positions.loc if by_name else positions.iloc)[index].to_numpy()
        is_left[columns] = False
        if branch != "drop" and len(columns):
            branches.append((key, branch, columns))
    return branches


def nested_estimators(model: Any) -> Iterator[Any]:
    """Go through a model, and every estimator in it that is fitted with it."""
    yield model
    for child in direct_estimators(model):
        yield from nested_estimators(child)


def direct_estimators(model: Any) -> list[Any]:
    """List the estimators among a model's own parameters, except in grids; none if it is frozen."""
    if isinstance(model, FrozenEstimator) or not hasattr(model, "get_params"):
        return []
    settings = model.get_params(deep=False)
    return list(estimators_in([value for key, value in settings.items() if key not in _GRIDS]))


def estimators_in(value: Any) -> Iterator[Any]:
    """Go through the estimators in a parameter's value, which may nest lists and dicts."""
    if isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from estimators_in(item)
    elif hasattr(value, "fit") and hasattr(value, "get_params") and not isinstance(value, type):
        yield value


def is_search(model: Any) -> bool:
    return hasattr(model, "refit") and hasattr(model, "estimator")


def searches_in(model: Any) -> Iterator[Any]:
    return filter(is_search, nested_estimators(model))


def parameter_grids(search: Any) -> list[dict[str, Any]]:
    grids = [getattr(search, key) for key in _GRIDS if hasattr(search, key)]
    return [one for grid in grids for one in ([grid] if isinstance(grid, dict) else grid)]


def search_candidates(model: Any) -> list[Any]:
    """List the estimators that the searches in a model will swap in."""
    return list(estimators_in([parameter_grids(search) for search in searches_in(model)]))
