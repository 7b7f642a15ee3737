"""Telling what another library's model does with censored times. It has no tag to say."""

from typing import Any

from sklearn.pipeline import Pipeline

from skprot._core.pipelines import is_search, nested_estimators


def last_step(model: Any) -> Any:
    """Give the estimator that will predict, inside unfitted pipelines and searches."""
    while isinstance(model, Pipeline) or is_search(model):
        model = model.estimator if is_search(model) else model.steps[-1][1]
    return model


def may_fit_survival(step: Any) -> bool:
    """Rule out what cannot predict, and what is made only of scikit-learn's estimators."""
    return hasattr(step, "predict") and not all(
        type(part).__module__.startswith("sklearn.") for part in nested_estimators(step)
    )


def predicts_times(step: Any) -> bool:
    """Tell the few models of scikit-survival whose prediction is a time, and not a risk."""
    return not getattr(step, "_predict_risk_score", True)


def gives_curves(step: Any) -> bool:
    """Tell scikit-survival's models that have survival curves, as they are set up."""
    return (
        hasattr(step, "predict_survival_function")
        and getattr(step, "fit_baseline_model", True)
        and getattr(step, "loss", "coxph") == "coxph"
        and not getattr(step, "low_memory", False)
    )
