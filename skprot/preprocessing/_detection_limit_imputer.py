"""Filling in missing values for estimators that refuse NaN."""

from typing import Any, Self

import numpy as np

from skprot._core.absent import absent_cells, name_absent, warn_of_absent
from skprot._core.base import Transformer
from skprot._core.blocks import map_rows, table_moments
from skprot._core.parameters import check_number, check_option
from skprot._core.scale import LARGEST_LOG_INTENSITY


class DetectionLimitImputer(Transformer):
    """Fill missing log intensities with a value just under the detection limit.

    Use it after selection, for a classifier that refuses NaN. Before a test it would invent
    measurements with no variance. A column that the table lacks gets its training mean instead,
    with a warning.

    Parameters
    ----------
    limit : {"feature", "global"}, default="feature"
        Each feature's lowest training value, or the median of the training samples' lowest
        values. A feature that was never observed gets the global limit.
    shift : float, default=1.0
        How far below the limit to fill. On the log2 scale, 1 is half the lowest intensity.

    Attributes
    ----------
    fill_values_ : ndarray of shape (n_features,)
        The value that replaces a missing one.

    Examples
    --------
    >>> from skprot import DetectionLimitImputer
    >>> DetectionLimitImputer().fit_transform([[20.0, 25.0], [float("nan"), 26.0]])
    array([[20., 25.],
           [19., 26.]])
    """

    _expect_logs = True
    _means: np.ndarray | None = None

    def __init__(self, limit: str = "feature", *, shift: float = 1.0) -> None:
        self.limit = limit
        self.shift = shift

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the detection limits from ``X`` (n_samples, n_features)."""
        check_option("limit", self.limit, ("feature", "global"))
        check_number("shift", self.shift, 0)
        values = self._validate(X, reset=True)
        sample_limits = np.fmin.reduce(values, axis=1)
        if np.isnan(sample_limits).all():
            raise ValueError("Nothing was observed in any sample, so there is no limit to learn.")
        limits = np.full(values.shape[1], np.nanmedian(sample_limits), dtype=float)
        if self.limit == "feature":
            lowest = np.fmin.reduce(values, axis=0)
            limits = np.where(np.isnan(lowest), limits, lowest)
        self.fill_values_ = limits - self.shift
        moments = table_moments(values)
        lift = np.nan_to_num(moments.mean - self.fill_values_) * moments.count / len(values)
        self._means = self.fill_values_ + lift
        return self

    def transform(self, X: Any, *, absent: Any = None) -> np.ndarray:
        """Return a complete matrix.

        ``absent`` gives the columns that were not measured: their names, or a mask of shape
        (n_features,) or (n_samples, n_features).
        """
        values = self._validate(X, reset=False)
        fill = self.fill_values_.astype(values.dtype)
        filled = map_rows(lambda rows: np.where(np.isnan(rows), fill, rows), values, double=False)
        lacking = absent_cells(self, X, values, absent)
        if lacking.any():
            columns = np.flatnonzero(lacking.any(axis=0))
            if self._means is None:
                raise ValueError(
                    f"{name_absent(self, columns)}, and a model from 0.1.0 has nothing to put "
                    "there. Fit it again."
                )
            warn_of_absent(self, columns, "What is absent gets its training mean, not a low value.")
            np.copyto(filled, self._means, where=lacking)
        return filled

    def _typical_values(self) -> np.ndarray | None:
        # The lowest of raw intensities say little about the rest, but those of logs do.
        return self.fill_values_ if self.fill_values_.max() < LARGEST_LOG_INTENSITY / 2 else None
