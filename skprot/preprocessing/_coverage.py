"""Whether a table has enough of the training columns to be normalised as they were."""

from typing import Any

import numpy as np

from skprot._core.messages import suggest_option, warn
from skprot.exceptions import PredictionWarning

# A median of ratios is steady on this many proteins, whichever they are.
_ENOUGH_RATIOS = 100


def check_coverage(normalizer: Any, absent: np.ndarray, used: np.ndarray, by_ratio: bool) -> None:
    """Refuse to normalise on a handful of the ``used`` columns, and warn if many are absent.

    The sample with the most ``absent`` cells decides.

    Ratios compare each protein with itself. Medians and quantiles compare whole lists of proteins,
    so they move as soon as the list does.
    """
    total = used.sum()
    left = (used & ~absent).sum(axis=1).min()
    if left >= total * (0.5 if by_ratio else 0.95):
        return
    fact = (
        f"{type(normalizer).__name__} was fitted on {total} proteins, and the table has only "
        f"{left} of them"
    )
    if left < total / 2 and (left < _ENOUGH_RATIOS or not by_ratio):
        refit = suggest_option(
            "fit with MedianNormalizer(control_features=...)", "control_features"
        )
        raise ValueError(
            f"{fact}: normalising on those would shift the markers. Give the whole table. For a "
            f"targeted assay, {refit} in training, and measure those controls too."
        )
    advice = "" if by_ratio else " MedianNormalizer('ratio') depends less on which are there."
    warn(f"{fact}, which may shift every value.{advice}", PredictionWarning)
