"""What a model remembers of its training table, and how new samples compare with that."""

import hashlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_FEWEST_FOR_A_MEAN = 3
_FEWEST_FOR_A_BATCH = 5
_FEWEST_FOR_A_SHAPE = 30
_FINGERPRINT_VALUES = 12


@contextmanager
def _allowing_empty_rows() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def digests(texts: Any) -> np.ndarray:
    return np.array([hashlib.sha256(str(text).encode()).hexdigest()[:16] for text in texts])


def fingerprints(logs: pd.DataFrame) -> np.ndarray:
    """Digest each sample's largest values, which outlast renaming, reordering and taking logs."""
    ordered = -np.sort(-logs.to_numpy(float), axis=1)[:, :_FINGERPRINT_VALUES]
    prints = digests(np.round(row, 3).tolist() for row in ordered)
    # Few or tied values, as in counts, could be another sample's too.
    return np.where((np.diff(ordered, axis=1) < 0).sum(axis=1) >= 3, prints, "")


@dataclass(frozen=True)
class Profile:
    """The usual sample of a study, in log2, and how far its samples strayed from that.

    Only proteins that most samples had take part, so no entry is one sample's value.
    """

    mean: np.ndarray
    spread: np.ndarray
    detection: np.ndarray
    usual_distance: float
    distance_limit: float
    usual_correlation: float
    depth_limit: float

    @classmethod
    def of(cls, logs: pd.DataFrame) -> "Profile":
        values = logs.to_numpy(float)
        count = (~np.isnan(values)).sum(axis=0)
        is_usual = count >= max(len(values) / 2, _FEWEST_FOR_A_MEAN)
        with _allowing_empty_rows():
            mean = np.where(is_usual, np.nanmean(values, axis=0), np.nan)
            variance = np.nanvar(_levelled(values - mean), axis=0, ddof=1)
            # Few samples give some proteins too small a variance by chance.
            spread = np.sqrt((count * variance + 4 * np.nanmedian(variance)) / (count + 4))
            spread[~(spread > 0)] = np.nan
            draft = cls(mean, spread, np.where(is_usual, count / len(values), 0), *[np.nan] * 4)
            # A training sample is nearer to the mean than a new one, having helped to make it.
            distances = draft.distances(values) * (len(values) + 1) / max(len(values) - 1, 1)
            usual, wide = np.nanquantile(distances, [0.5, 0.9])
            correlation = np.nanmedian(draft._correlations(values))
            depth = np.nanquantile(draft._depths(values, is_usual), 0.1)
        limits = usual, max(2 * usual, 1.6 * wide), correlation, 0.6 * depth
        return cls(mean, spread, draft.detection, *map(float, limits))

    def distances(self, values: np.ndarray, levelled: bool = True) -> np.ndarray:
        """Give each sample's mean distance from the usual values, in standard deviations."""
        with _allowing_empty_rows():
            residuals = _levelled(values - self.mean) if levelled else values - self.mean
            return np.nanmean(np.abs(residuals) / self.spread, axis=1)

    def misfit(self, values: np.ndarray, levelled: bool = True) -> float:
        """Say by what factor a table's samples are further away, or nearer, than is usual."""
        with _allowing_empty_rows():
            ratio = np.nanmedian(self.distances(values, levelled)) / self.usual_distance
            return float(np.maximum(ratio, 1 / ratio))

    def relative_spread(self, values: np.ndarray) -> float:
        """Compare how much proteins vary with training, whatever their levels. NaN if few do."""
        with _allowing_empty_rows():
            ratios = np.nanstd(_levelled(values - self.mean), axis=0, ddof=1) / self.spread
            is_known = (~np.isnan(values)).sum(axis=0) >= _FEWEST_FOR_A_BATCH
            return float(np.nanmedian(ratios[is_known])) if is_known.sum() >= 5 else np.nan

    def _depths(self, values: np.ndarray, in_file: np.ndarray) -> np.ndarray:
        """Count the usual proteins that were detected, as a share of those to be expected."""
        counted = in_file & (self.detection > 0)
        return (~np.isnan(values[:, counted])).sum(axis=1) / self.detection[counted].sum()

    def _correlations(self, values: np.ndarray) -> np.ndarray:
        return pd.DataFrame(values.T).corrwith(pd.Series(self.mean)).to_numpy()

    def oddities(
        self, values: np.ndarray, in_file: np.ndarray, batches: np.ndarray | None, levelled: bool
    ) -> np.ndarray:
        """Say why each sample is unlike those in training, or give "".

        What the model takes out is no oddity: a sample's level if it is ``levelled``, and what the
        samples of a batch share if there are ``batches``.
        """
        n_compared = np.maximum((~np.isnan(values - self.mean)).sum(axis=1), 1)
        distances = self.distances(values, levelled)
        with _allowing_empty_rows():
            for batch in [] if batches is None else pd.unique(batches):
                if (rows := batches == batch).sum() >= _FEWEST_FOR_A_BATCH:
                    offsets = np.nanmedian(_levelled(values[rows] - self.mean), axis=0)
                    distances[rows] = np.fmin(
                        distances[rows], self.distances(values[rows] - offsets)
                    )
            depths, correlations = self._depths(values, in_file), self._correlations(values)
        # Among few proteins, chance moves both measures further.
        n_expected = max(self.detection[in_file].sum(), 1)
        is_shallow = depths < self.depth_limit - 1 / n_expected
        is_far = distances > self.distance_limit * (1 + 1.5 / np.sqrt(n_compared))
        is_other = (
            (self.usual_correlation > 0.7)
            & (n_compared >= _FEWEST_FOR_A_SHAPE)
            & (correlations < 0.7 * self.usual_correlation)
        )
        return np.select(
            [is_shallow, is_other, is_far],
            [
                "few of the usual proteins were detected",
                "other proteins are abundant than in training",
                "its values are far from those in training",
            ],
            "",
        ).astype(object)


def _levelled(residuals: np.ndarray) -> np.ndarray:
    return residuals - np.nanmedian(residuals, axis=1, keepdims=True)
