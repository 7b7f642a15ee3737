"""What the steps on spectra share: the m/z axis, and missing points."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from skprot._core.absent import with_marks
from skprot._core.base import Transformer
from skprot._core.blocks import map_rows
from skprot._core.matrix import empty_rows, numeric_labels
from skprot._core.messages import each_of, name_samples, warn
from skprot._core.parameters import check_integer
from skprot.exceptions import StudyWarning
from skprot.spectra._unmeasured import unmarked_ends, unmeasured_cells, warn_of_unmeasured
from skprot.stats import measured_span, peak_widths, representative_spectra

_SPECTRA_FOR_WIDTHS = 12
_FALLBACK_POINTS_PER_FWHM = 4

Filter = Callable[[np.ndarray, np.ndarray], np.ndarray]


class SpectrumTransformer(Transformer):
    """A step on spectra × points. The axis comes from ``mz``, or from numeric column labels."""

    mz: Any
    n_jobs: int | None

    def _check_parameters(self) -> None:
        """Refuse parameters that are out of range."""

    def _learn(self, spectra: np.ndarray) -> None:
        """Learn from the training spectra, which most steps need not do."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Read the axis, and learn what the step needs.

        Parameters
        ----------
        X : array-like of shape (n_spectra, n_points)
            Columns in order of m/z.
        y : ignored

        Returns
        -------
        self
        """
        self._check_parameters()
        spectra = self._validate(X, reset=True)
        self.mz_ = self._read_axis(X)
        self._learn(spectra)
        return self

    def _validate(self, X: Any, *, reset: bool) -> np.ndarray:
        spectra = super()._validate(X, reset=reset)
        if not reset:
            # A step marks these ends in its output, so only the first step of a pipeline warns.
            warn_of_unmeasured(X, unmarked_ends(spectra), self._axis(), self.mz_ is not None)
        return spectra

    def _read_axis(self, X: Any) -> np.ndarray | None:
        labels = mz_labels(X)
        axis = labels if self.mz is None else np.array(self.mz, dtype=float)
        if axis is None:
            return None
        if axis.shape != (self.n_features_in_,):
            raise ValueError(
                f"mz has shape {axis.shape}, but needs shape ({self.n_features_in_},). "
                "Give one m/z for each column of X."
            )
        if labels is not None and not np.allclose(axis, labels, rtol=1e-6):
            raise ValueError("mz differs from the column labels of X. Give the axis only once.")
        if (disorder := np.flatnonzero(~(np.diff(axis) > 0))).size:
            first = disorder[0]
            raise ValueError(
                f"m/z must rise from column to column, but {axis[first + 1]:g} follows "
                f"{axis[first]:g} (column {first + 1}). Sort the columns, and drop repeats."
            )
        return axis

    def _axis(self) -> np.ndarray:
        """Give m/z, or without it the positions of the points."""
        return np.arange(self.n_features_in_, dtype=float) if self.mz_ is None else self.mz_

    def _steps(self) -> np.ndarray:
        """Give the distance between points at every point, in the units of ``_axis``."""
        return np.gradient(self._axis()) if self.n_features_in_ > 1 else np.ones(1)

    def _peak_fwhm(self, spectra: np.ndarray) -> np.ndarray:
        """Estimate the peaks' FWHM at every point, in the units of ``_axis``."""
        chosen = spectra[representative_spectra(spectra, _SPECTRA_FOR_WIDTHS)]
        if (widths := peak_widths(chosen, self._axis())) is not None:
            return widths
        warn(
            f"{type(self).__name__} finds almost no peaks in the training spectra, so it cannot "
            f"learn their width, and takes it to be {_FALLBACK_POINTS_PER_FWHM} points. Plot a "
            "few spectra: they may be empty, or be peak lists instead of whole spectra.",
            StudyWarning,
        )
        return _FALLBACK_POINTS_PER_FWHM * self._steps()

    def _in_points(self, widths: np.ndarray) -> np.ndarray:
        """Turn a width at every point from m/z into points, smoothly even if m/z was rounded."""
        axis, points = self._axis(), np.arange(self.n_features_in_)
        knots = np.unique(np.linspace(0, points[-1], 65).astype(int))
        steps = np.gradient(axis[knots], knots) if len(knots) > 1 else 1
        return np.interp(points, knots, widths[knots] / steps)

    def _input_names(self, input_features: Any = None) -> np.ndarray:
        names = super()._input_names(input_features)
        if (
            input_features is None
            and self.mz is not None
            and not hasattr(self, "feature_names_in_")
        ):
            return np.array([repr(mz) for mz in self._axis().tolist()], dtype=object)
        return names

    def _map_spectra(
        self, spectra: np.ndarray, function: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Apply a point-for-point function to blocks of rows, and mark what was not measured."""

        def apply(rows: np.ndarray) -> np.ndarray:
            result = function(rows)
            return with_marks(result, unmeasured_cells(rows)) if np.isnan(rows).any() else result

        return map_rows(apply, spectra, self.n_jobs)

    def _filter(self, spectra: np.ndarray, function: Filter, windows: Any) -> np.ndarray:
        """Apply ``function(complete rows, each point's window)``; missing points stay missing.

        A spectrum ends where its measured range does, and gaps within that are bridged.
        """
        windows = np.broadcast_to(windows, self.n_features_in_)

        def apply(rows: np.ndarray) -> np.ndarray:
            if not (missing := np.isnan(rows)).any():
                return function(rows, windows)
            result = np.empty(rows.shape)
            for row in np.flatnonzero(~missing.all(axis=1)):
                span, measured = measured_span(rows[row])
                result[row, span] = function(measured[None], windows[span])[0]
            result[missing] = np.nan
            return result

        return self._map_spectra(spectra, apply)


def mz_labels(X: Any) -> np.ndarray | None:
    """Give the column labels if they are m/z: numbers, but not the columns' positions."""
    labels = numeric_labels(X)
    return None if labels is None or np.array_equal(labels, np.arange(len(labels))) else labels


def check_window(name: str, value: Any, minimum: int) -> None:
    """Require a whole number of points, or "auto"."""
    if isinstance(value, str) and value != "auto":
        raise ValueError(f"{name} must be 'auto' or a whole number; got {value!r}.")
    if not isinstance(value, str):
        check_integer(name, value, minimum)


def warn_of_emptied(X: Any, spectra: np.ndarray, result: np.ndarray, problem: str) -> None:
    """Name the spectra that had values before a step, and have none in its result."""
    if (lost := np.flatnonzero(empty_rows(result) & ~empty_rows(spectra))).size:
        which = each_of("spectrum", name_samples(X, lost), len(lost))
        warn(f"{which} {problem}. Check the run, or drop it.", StudyWarning)


def mz_names(mz: np.ndarray) -> np.ndarray:
    """Spell m/z values with four decimals, or as many more as tell them apart."""
    decimals = 4
    while len(set(names := [f"{value:.{decimals}f}" for value in mz])) < len(set(mz)):
        decimals += 2
    return np.array(names, dtype=object)
