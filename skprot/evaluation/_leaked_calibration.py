"""Recognising a model that calibrates itself on features chosen with the same labels.

The samples that it holds out have already had a say in the choice, so they look too easy.
"""

from collections.abc import Iterator
from typing import Any

from sklearn.base import BaseEstimator, clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from skprot._core.messages import warn
from skprot._core.pipelines import (
    direct_estimators,
    estimators_in,
    is_search,
    nested_estimators,
    parameter_grids,
)
from skprot.classification import ProfileClassifier
from skprot.evaluation._panel import MarkerPanelCV
from skprot.evaluation._panel_outcome import OutcomePanel
from skprot.exceptions import CalibrationWarning
from skprot.preprocessing import DetectionFilter
from skprot.regression import ProfileRegressor, ProfileSurvival

# Each model that calibrates itself, and the panel that can repeat a selection for it.
_PANELS = {
    ProfileClassifier: "MarkerPanelCV",
    ProfileRegressor: "RegressionPanelCV",
    ProfileSurvival: "SurvivalPanelCV",
}


def warn_of_leaked_calibration(model: Any) -> None:
    """Warn once if a step that learns from the labels feeds a model that calibrates itself."""
    if (leak := next(_leaks(model, None), None)) is None:
        return
    step, last = leak
    first, second = type(step).__name__, type(last).__name__
    has_classes = isinstance(last, ProfileClassifier | MarkerPanelCV)
    if isinstance(step, DetectionFilter):
        cure = "Leave its within at the default, which favours no class."
    elif not hasattr(step, "get_support"):
        wrap = (
            ", or wrap the whole pipeline in CalibratedClassifierCV, which save_model cannot write"
        )
        cure = f"Leave {first} out{wrap * has_classes}."
    elif isinstance(last, MarkerPanelCV | OutcomePanel):
        cure = f"Move it inside the panel: {second}(selector={first}(...))."
    else:
        panel = next(name for kind, name in _PANELS.items() if isinstance(last, kind))
        cure = (
            f"Leave {first} out, or let calibrated folds repeat the choice: "
            f"{panel}({first}(...), {second}(), sizes=[number of markers])."
        )
    warn(
        f"{first} has seen the labels of the samples that {second} then holds out to calibrate "
        f"itself, so the {'probabilities' if has_classes else 'predictions'} are too sure, even on "
        f"noise. {cure}",
        CalibrationWarning,
    )


def _leaks(model: Any, supervised: Any) -> Iterator[tuple[Any, Any]]:
    """Yield each leaking step with its model. ``supervised`` is such a step further up."""
    if isinstance(model, Pipeline):
        *earlier, last = (step for _, step in model.steps)
        parts = (part for step in estimators_in(earlier) for part in nested_estimators(step))
        yield from _leaks(last, next(filter(_learns_from_labels, parts), supervised))
    # An OutcomePanel takes its intervals or its baseline hazard from its folds even uncalibrated.
    elif isinstance(model, (*_PANELS, OutcomePanel)) or (
        isinstance(model, MarkerPanelCV) and model.calibrate
    ):
        if supervised is not None:
            yield supervised, model
    elif isinstance(model, MarkerPanelCV):
        selector, classifier = model._selector_and_classifier()
        yield from _leaks(Pipeline([("selector", selector), ("last", classifier)]), supervised)
    # Its folds repeat all that is inside it, which mends any leak but one from further up.
    elif supervised is not None or not isinstance(model, CalibratedClassifierCV):
        for part in _candidates(model) if is_search(model) else direct_estimators(model):
            yield from _leaks(part, supervised)


def _learns_from_labels(step: Any) -> bool:
    # A frozen step has the tags of its estimator, but learns nothing here.
    if isinstance(step, FrozenEstimator) or not isinstance(step, BaseEstimator):
        return False
    if isinstance(step, DetectionFilter):
        return step.within == "any_class"
    # SelectKBest allows for scores without labels, so its tags don't say.
    if hasattr(step, "score_func"):
        return True
    # Nor do SelectFromModel's, and the advice should name it and not the model inside it.
    parts = [step, *direct_estimators(step)] if hasattr(step, "get_support") else [step]
    return any(get_tags(part).target_tags.required for part in parts)


def _candidates(search: Any) -> Iterator[Any]:
    """Go through the models that a search makes by swapping whole steps."""
    for grid in parameter_grids(search) or [{}]:
        swaps = {key: values for key, values in grid.items() if list(estimators_in(values))}
        for setting in ParameterGrid(swaps):
            yield clone(search.estimator).set_params(**clone(setting, safe=False))
