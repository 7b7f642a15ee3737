"""Panels of several sizes from one fit of any selector."""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from skprot._core.names import positions_after
from skprot._core.pipelines import fitted_steps
from skprot._core.refitting import Samples
from skprot.stats import best_first

_SIZE_PARAMETERS = ("k", "n_features_to_select", "max_features")


def choose_panels(
    selector: Any, samples: Samples, sizes: list[int], seed: int
) -> tuple[list[np.ndarray], Any]:
    """Return the columns of a panel of each size, best first, and the fitted selector."""
    fitted = samples.fit(selector, seed, **_size_setting(selector, max(sizes)))
    *earlier, last = fitted_steps(fitted)
    columns = positions_after(earlier, samples.X.shape[1])
    order = _order(last)
    if order is not None:
        if not order.size:
            raise ValueError(f"{type(last).__name__} could test no feature, so there is no panel.")
        return [columns[order[:size]] for size in sizes], fitted
    if not _size_setting(selector, 1):
        raise TypeError(
            f"{type(last).__name__} neither ranks features (ranking_, scores_, coef_ or "
            f"feature_importances_) nor takes a size ({', '.join(_SIZE_PARAMETERS)})."
        )
    # It can only say in or out, so each size needs a fit of its own.
    smaller = [samples.fit(selector, seed, **_size_setting(selector, size)) for size in sizes[:-1]]
    panels = [positions_after(fitted_steps(one), samples.X.shape[1]) for one in [*smaller, fitted]]
    return panels, fitted


def _size_setting(selector: Any, size: int) -> dict[str, int]:
    if isinstance(selector, Pipeline):
        key, last = selector.steps[-1]
        return {f"{key}__{name}": size for name in _size_setting(last, size)}
    # A forest's max_features is something else, so only true selectors are resized.
    names = selector.get_params(deep=False) if hasattr(selector, "get_support") else {}
    return {name: size for name in _SIZE_PARAMETERS if name in names}


def _order(selector: Any) -> np.ndarray | None:
    strength = _strength(selector)
    if not hasattr(selector, "ranking_"):
        return None if strength is None else best_first(strength)[: (~np.isnan(strength)).sum()]
    ranking = selector.ranking_
    if strength is None:
        return np.argsort(ranking, kind="stable")
    if len(strength) < len(ranking):
        # Recursive elimination ranks all its survivors first; their weights break the tie.
        strength = np.bincount(np.flatnonzero(ranking == 1), strength, len(ranking))
    order = np.lexsort((-strength, ranking))
    return order[~np.isnan(strength[order])]


def _strength(selector: Any) -> np.ndarray | None:
    for name in ("scores_", "feature_importances_", "variances_"):
        if hasattr(selector, name):
            return np.asarray(getattr(selector, name), dtype=float)
    if hasattr(selector, "coef_"):
        return np.linalg.norm(np.atleast_2d(selector.coef_), axis=0)
    if hasattr(selector, "estimator_"):
        return _strength(fitted_steps(selector.estimator_)[-1])
    return None
