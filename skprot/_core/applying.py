"""Applying and scoring fitted models whose steps need metadata after fit too, such as batches.

scikit-learn routes nothing to a search's ``predict``, nor from a scorer to the model that it
scores. So the samples are taken past those steps here, and the rest of the model does without.
"""

from dataclasses import dataclass
from typing import Any

from sklearn import config_context
from sklearn.metrics import check_scoring
from sklearn.utils.metadata_routing import MetadataRequest

from skprot._core.pipelines import direct_steps, searches_in
from skprot._core.routing import needed_after_fit, plan_call


def apply_model(fitted: Any, method: str, X: Any, metadata: dict[str, Any]) -> Any:
    """Transform or predict, handing the metadata to every part that needs it."""
    rest, X = _run_leading_steps(fitted, X, metadata)
    if not (arguments := plan_call(rest, method, metadata)):
        return getattr(rest, method)(X)
    with config_context(enable_metadata_routing=True):
        return getattr(rest, method)(X, **arguments)


def _run_leading_steps(fitted: Any, X: Any, metadata: dict[str, Any]) -> tuple[Any, Any]:
    """Transform ``X`` while a step ahead needs metadata. Return the rest, and their input."""
    steps = direct_steps(fitted)
    if not steps or not needed_after_fit(fitted, metadata):
        return fitted, X
    if len(steps) == 1:
        return _run_leading_steps(steps[0], X, metadata)
    if hasattr(fitted[0], "transform"):
        X = apply_model(fitted[0], "transform", X, metadata)
    return _run_leading_steps(fitted[1:], X, metadata)


@dataclass
class _Scorer:
    """A search's own scorer, which also asks for the metadata of the samples that it scores."""

    scorer: Any
    names: list[str]

    def __call__(self, fitted: Any, X: Any, y: Any, **metadata: Any) -> Any:
        rest, X = _run_leading_steps(fitted, X, metadata)
        with config_context(enable_metadata_routing=False):
            return self.scorer(rest, X, y)

    def get_metadata_routing(self) -> MetadataRequest:
        request = MetadataRequest(owner=type(self).__name__)
        for name in self.names:
            request.score.add_request(param=name, alias=True)
        return request


def equip_searches(model: Any, metadata: dict[str, Any]) -> None:
    """Let the searches in a model score with metadata. This changes them, so pass a clone."""
    for search in searches_in(model):
        if not (names := needed_after_fit(search.estimator, metadata)):
            continue
        scoring = search.scoring
        if isinstance(scoring, list | tuple | set):
            scoring = {name: name for name in scoring}
        if isinstance(scoring, dict):
            search.scoring = {key: _Scorer(_scorer(one), names) for key, one in scoring.items()}
        else:
            search.scoring = _Scorer(_scorer(scoring), names)


def _scorer(scoring: Any) -> Any:
    return _own_score if scoring is None else check_scoring(scoring=scoring)


def _own_score(fitted: Any, X: Any, y: Any) -> Any:
    return fitted.score(X, y)
