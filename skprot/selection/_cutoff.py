"""The cut-off rules of the likelihood-ratio paper, shared by its two statistics."""

import numpy as np

from skprot._core.parameters import check_number
from skprot.stats import above_sudden_drop


def check_cutoff(cutoff: str | float) -> None:
    check_number("cutoff", cutoff, options=("fdr", "gap"))


def apply_cutoff(scores: np.ndarray, cutoff: str | float) -> np.ndarray | None:
    """Mark the significant scores; None leaves that to the false discovery rate."""
    if cutoff == "fdr":
        return None
    return above_sudden_drop(scores) if cutoff == "gap" else scores > float(cutoff)
