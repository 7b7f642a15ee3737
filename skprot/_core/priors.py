"""The ``priors`` parameter of a classifier."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skprot._core.labels import Labels
from skprot._core.messages import listing


def resolve_priors(priors: Any, labels: Labels) -> np.ndarray:
    """Give each class's probability from None (as in training), "uniform", a mapping or a list."""
    if priors is None:
        return labels.counts / labels.counts.sum()
    classes, given = labels.classes.tolist(), priors
    if isinstance(given, str):
        given = [1 / len(classes)] * len(classes) if given == "uniform" else []
    elif isinstance(given, Mapping) or hasattr(given, "iloc"):
        given = dict(given)
        rest = 1 - sum(given.values()) if len(given) == len(classes) - 1 else np.nan
        known = set(given) <= set(classes)
        given = [given.get(label, rest) for label in classes] if known else []
    shares = np.asarray(given, dtype=float)
    if shares.shape != (len(classes),) or shares.min() <= 0 or not np.isclose(shares.sum(), 1):
        raise ValueError(
            f"priors must be positive and sum to 1, one for each of {listing(classes, 20)}; "
            f"got {priors!r}. For a prevalence, pass {{label: prevalence}}."
        )
    return shares
