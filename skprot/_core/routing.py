"""Getting groups and covariates to the parts of a model that take them."""

from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from skprot._core.resampling import takes_groups


def routes(model: Any, name: str) -> list[str]:
    """List the keywords of ``model.fit`` through which ``name`` reaches those who take it."""
    if isinstance(model, Pipeline):
        return [f"{key}__{path}" for key, step in model.steps for path in routes(step, name)]
    if hasattr(model, "refit") and hasattr(model, "estimator"):
        inner = routes(model.estimator, name)
        is_for_splitter = name == "groups" and takes_groups(model.cv)
        return [path for path in inner if path != "groups"] + ["groups"] * is_for_splitter
    if not hasattr(model, "fit"):
        return []
    is_for_splitter = name == "groups" and takes_groups(getattr(model, "cv", None))
    return [name] if has_fit_parameter(model, name) or is_for_splitter else []


def require_route(models: list[Any], covariates: Any) -> None:
    if covariates is not None and not any(routes(model, "covariates") for model in models):
        raise ValueError(
            "No step of the model takes covariates. Leave them out, or select with "
            "DetectionCurveSelector or ModeratedTSelector."
        )
