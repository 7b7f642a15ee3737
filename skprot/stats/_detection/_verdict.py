"""What one comparison of the detection-curve model found."""

from typing import Any, NamedTuple

import numpy as np

_TINY = 1e-300


class Verdict(NamedTuple):
    """Evidence by feature, and what was learned about all of them.

    ``fold_change`` has three rows: estimate, low and high. ``is_prior_bound`` has two: whether the
    data leave the low end open, and the high end, so that only a prior sets it.
    """

    log_odds: np.ndarray
    pvalues: np.ndarray
    fold_change: np.ndarray
    is_prior_bound: np.ndarray
    learned: dict[str, float | str]
    n_iter: int

    def reversed(self) -> "Verdict":
        """Exchange the case and the control."""
        signed = ("centre", "detection_offset")
        learned = {k: 0.0 - float(v) if k in signed else v for k, v in self.learned.items()}
        return self._replace(
            fold_change=-self.fold_change[[0, 2, 1]],
            is_prior_bound=self.is_prior_bound[::-1],
            learned=learned,
        )

    def blended(self, other: "Verdict", weight: float) -> "Verdict":
        """Move towards another model's verdict, by a weight from 0 to 1."""

        def between(ours: Any, theirs: Any) -> Any:
            mixed = (1 - weight) * ours + weight * theirs
            return np.where(np.isnan(mixed), np.fmax(ours, theirs), mixed)

        logs = (np.log(np.maximum(verdict.pvalues, _TINY)) for verdict in (self, other))
        return Verdict(
            between(self.log_odds, other.log_odds),
            np.exp(between(*logs)),
            between(self.fold_change, other.fold_change),
            self.is_prior_bound | other.is_prior_bound,
            {k: float(between(v, other.learned.get(k, v))) for k, v in self.learned.items()},
            max(self.n_iter, other.n_iter),
        )
