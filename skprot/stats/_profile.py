"""Kernel ridge regression of the classes on all features, weighted by their evidence."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from skprot.stats._moments import class_moments, divide, indicators

_CLIP = 2.5
_PENALTY = 0.5
# An even chance of detection then varies as much as a standardised value.
_DETECTION_SCALE = 2.0
# Among fewer features than this, an absence says more of the feature than of the run's depth.
_DEPTH_FEATURES = 20
_BLOCK_COLUMNS = 1024
_GAUSS = 1.0
_POWERS = (0, 1, 2)


class ProfileScale(NamedTuple):
    """A map from features with NaN to complete profiles; each field is (n_features,)."""

    centre: np.ndarray
    inverse_scale: np.ndarray
    detected: np.ndarray

    @property
    def sometimes_missing(self) -> np.ndarray:
        return (self.detected > 0) & (self.detected < 1)

    def apply(self, X: np.ndarray) -> np.ndarray:
        """Give each feature's clipped z-score, and then how unusual its detection is."""
        n_features, partial = X.shape[1], self.sometimes_missing
        profiles = np.empty((len(X), n_features + partial.sum()), dtype=np.float32)
        for row, values in zip(profiles, X, strict=True):
            observed = ~np.isnan(values) & (self.detected > 0)
            z = (values - self.centre) * self.inverse_scale
            row[:n_features] = np.where(observed, z, 0).clip(-_CLIP, _CLIP)
            depth = (observed.sum() + _DEPTH_FEATURES) / (self.detected.sum() + _DEPTH_FEATURES)
            row[n_features:] = _DETECTION_SCALE * (observed - depth * self.detected)[partial]
        return profiles

    def by_feature(self, per_column: np.ndarray) -> np.ndarray:
        """Add up what belongs to a feature's value and to its detection."""
        total = per_column[: len(self.centre)].copy()
        total[self.sometimes_missing] += per_column[len(self.centre) :]
        return total


def fit_profile_scale(X: np.ndarray) -> ProfileScale:
    """Learn each feature's mean, spread and rate of detection, without the labels."""
    count, mean, squares = (field[0] for field in class_moments(X, np.zeros(len(X), dtype=int)))
    return ProfileScale(np.nan_to_num(mean), np.sqrt(divide(count, squares, 0.0)), count / len(X))


class ProfileRidge(NamedTuple):
    """A linear score for each class, plus one from the likeness to each training profile."""

    slopes: np.ndarray  # (n_columns, n_classes)
    metric: np.ndarray  # (n_columns,)
    pulls: np.ndarray  # (n_training, n_classes)
    intercept: np.ndarray  # (n_classes,)

    def scores(self, profiles: np.ndarray, training: np.ndarray) -> np.ndarray:
        scores = np.tile(self.intercept, (len(profiles), 1))
        distances = np.zeros((len(profiles), len(training)))
        for (columns, new), (_, old) in zip(_blocks(profiles), _blocks(training), strict=True):
            metric = self.metric[columns]
            scores += new @ self.slopes[columns]
            distances += (new**2 @ metric)[:, None] + old**2 @ metric - 2 * (new * metric) @ old.T
        return scores + np.exp(-distances / 2) @ self.pulls


def _blocks(profiles: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield copies of a few columns at a time, in double precision."""
    for start in range(0, profiles.shape[1], _BLOCK_COLUMNS):
        columns = slice(start, start + _BLOCK_COLUMNS)
        yield columns, profiles[:, columns].astype(float)


def _column_weights(
    profiles: np.ndarray, members: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Weigh the columns for the linear kernel and for the Gaussian one."""
    shares = members * weights / weights.sum()
    sizes = shares.sum(axis=1)
    between, total = np.empty((2, profiles.shape[1]))
    for columns, block in _blocks(profiles):
        block -= block[0].copy()  # So that a constant column has no variance, exactly.
        sums = shares @ block
        squared_mean = sums.sum(axis=0) ** 2
        between[columns] = (1 / sizes) @ sums**2 - squared_mean
        total[columns] = shares.sum(axis=0) @ block**2 - squared_mean
    # One imaginary residual of the total spread keeps a perfect separation finite.
    f = divide(between.clip(0), total - between + total / weights.sum(), 0.0)
    by_power = [divide(f**power * (total > 0), f**power @ total, 0.0) for power in range(3)]
    return sum(by_power[p] for p in _POWERS) * 3 / len(_POWERS), by_power[1]


def fit_profile_ridge(profiles: np.ndarray, y: np.ndarray, weights: np.ndarray) -> ProfileRidge:
    """Regress the class indicators on the profiles, with all classes counting alike.

    ``weights`` is the share of one independent observation that each row stands for.
    """
    members = indicators(y)
    linear, metric = _column_weights(profiles, members, weights)
    kernel, likeness = np.zeros((2, len(y), len(y)))
    for columns, block in _blocks(profiles):
        for gram, column_weights in ((kernel, linear), (likeness, metric)):
            scaled = block * np.sqrt(column_weights[columns])
            gram += scaled @ scaled.T
    half_norms = likeness.diagonal() / 2
    likeness -= half_norms
    likeness -= half_norms[:, None]
    np.exp(likeness, out=likeness)
    shares = weights / weights.sum()
    # Each of the four kernels has a variance of one. At least a tenth, lest all rows be equal.
    gain = _GAUSS / max(1 - shares @ likeness @ shares, 0.1)
    likeness *= gain
    kernel += likeness
    balanced = weights * weights.sum() / (len(members) * (members @ weights)[y])
    kernel[np.diag_indices(len(y))] += (3 + _GAUSS) * _PENALTY / balanced
    factor = linalg.cho_factor(kernel.T, overwrite_a=True, check_finite=False)
    solved = linalg.cho_solve(factor, members.T, check_finite=False)
    # The indicators add up to the constant, whose coefficient is not penalised.
    intercept = solved.sum(axis=0) / solved.sum()
    dual = solved - solved.sum(axis=1, keepdims=True) * intercept
    slopes = np.vstack([block.T @ dual for _, block in _blocks(profiles)]) * linear[:, None]
    return ProfileRidge(slopes, metric, gain * dual, intercept)
