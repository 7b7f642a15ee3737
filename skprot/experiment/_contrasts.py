"""The ways to say which conditions to compare."""

from collections.abc import Mapping
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import listing


def contrast_matrix(contrasts: Any, conditions: list[Any]) -> tuple[list[str], np.ndarray]:
    """Return the contrasts' names, and their weights (n_contrasts, n_conditions)."""
    if len(conditions) < 2:
        raise ValueError(
            f"There is nothing to compare: the only Condition is {listing(conditions)}."
        )
    if contrasts is None:
        contrasts = [(second, first) for first, second in combinations(conditions, 2)]
    if isinstance(contrasts, pd.DataFrame):
        contrasts = contrasts.to_dict("index")
    named: list[tuple[Any, Any]]
    if isinstance(contrasts, Mapping) and not any(isinstance(v, Real) for v in contrasts.values()):
        named = list(contrasts.items())
    elif isinstance(contrasts, Mapping | str) or all(map(np.isscalar, contrasts)):
        named = [(None, contrasts)]
    else:
        named = [(None, contrast) for contrast in contrasts]
    weights = np.array([_weights(contrast, conditions) for _, contrast in named])
    names = [
        _name(row, conditions) if name is None else str(name)
        for (name, _), row in zip(named, weights, strict=True)
    ]
    return names, weights


def _weights(contrast: Any, conditions: list[Any]) -> np.ndarray:
    places = {str(condition): place for place, condition in enumerate(conditions)}
    if isinstance(contrast, Mapping | pd.Series):
        pairs = list(contrast.items())
    elif isinstance(contrast, str):
        pairs = []
    elif (
        len(contrast) == len(conditions)
        and all(isinstance(w, Real) for w in contrast)
        and not (len(contrast) == 2 and all(str(c) in places for c in contrast))
    ):
        pairs = list(zip(conditions, contrast, strict=True))
    else:
        pairs = list(zip(contrast, (1, -1), strict=True)) if len(contrast) == 2 else []
    weights = np.zeros(len(conditions))
    for condition, weight in pairs:
        if str(condition) not in places:
            raise ValueError(
                f"{condition!r} is not a Condition. Choose from {listing(conditions, 20)}."
            )
        weights[places[str(condition)]] += weight
    if not weights.any() or not abs(weights.sum()) < 1e-8:
        raise ValueError(
            f"The contrast {contrast!r} must be a pair of different conditions, "
            f"or weights that sum to zero for {listing(conditions, 20)}."
        )
    return weights


def _name(weights: np.ndarray, conditions: list[Any]) -> str:
    parts = []
    for place in np.argsort(-np.sign(weights), kind="stable"):
        if weight := weights[place]:
            factor = "" if abs(weight) == 1 else f"{abs(weight):g}*"
            parts.append(f"{'+' if weight > 0 else '-'}{factor}{conditions[place]}")
    return "".join(parts)[1:]
