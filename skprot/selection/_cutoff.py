"""The cut-off rules of the likelihood-ratio paper, shared by its two statistics."""

import numpy as np

from skprot._core.parameters import check_number


def check_cutoff(cutoff: str | float) -> None:
    check_number("cutoff", cutoff, options=("fdr", "gap"))


def apply_cutoff(scores: np.ndarray, cutoff: str | float) -> np.ndarray | None:
    """Mark the significant scores; None leaves that to the false discovery rate."""
    if cutoff == "fdr":
        return None
    return _above_sudden_drop(scores) if cutoff == "gap" else scores > float(cutoff)


def _above_sudden_drop(scores: np.ndarray) -> np.ndarray:
    """Mark the scores above the largest relative drop in the better half of the ranking.

    The largest absolute drop would nearly always lie between the first two or three markers.
    """
    ordered = np.sort(scores[scores > 0])[::-1]
    if len(ordered) < 2:
        return np.zeros(len(scores), dtype=bool)
    upper = ordered[: len(ordered) // 2 + 1]
    return scores > upper[np.argmax(upper[:-1] / upper[1:]) + 1]
