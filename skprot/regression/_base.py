"""What the profile models of a quantity and of a time to an event share."""

from typing import Any

import numpy as np

from skprot._core.absent import absent_cells, map_alike, name_absent, warn_of_absent
from skprot._core.base import Estimator
from skprot._core.labels import Labels
from skprot._core.matrix import empty_rows
from skprot._core.profile import ProfileMixin
from skprot._core.resampling import Subjects
from skprot.stats import QuantityTarget

_FEWEST_SUBJECTS = 3


class ProfileModel(ProfileMixin, Estimator):
    """A profile model with one score, which is zero for a sample of which nothing is known."""

    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    def _subjects(self, X: Any, n_samples: int, groups: Any) -> Subjects:
        subjects = Subjects.of(X, Labels(np.array([0]), np.zeros(n_samples, dtype=int)), groups)
        if (n_subjects := subjects.of_sample.max() + 1) < _FEWEST_SUBJECTS:
            raise ValueError(
                f"{type(self).__name__} needs at least {_FEWEST_SUBJECTS} subjects, so that each "
                f"can be predicted from others, but X has {n_samples} sample(s) of {n_subjects}."
            )
        self._weights = 1 / np.bincount(subjects.of_sample)[subjects.of_sample]
        return subjects

    def _fit_score(
        self, X: Any, values: np.ndarray, target: QuantityTarget, subjects: Subjects
    ) -> np.ndarray:
        """Fit the regression, and give each row's centred score from the other subjects."""
        # An empty sample is a failed run, unless a small panel often detects nothing.
        n_empty = self._weights @ empty_rows(values)
        self._empty_is_evidence = bool(n_empty >= max(2, self._weights.sum() / 8))
        scores = self._fit_profiles(X, values, target, subjects)[:, 0]
        self._offset = float(np.average(scores, weights=self._weights))
        return scores - self._offset

    def _calibrated_score(self, X: Any, absent: Any) -> np.ndarray:
        values = self._validate(X, reset=False)
        scores = map_alike(self._score_alike, values, absent_cells(self, X, values, absent))
        if not self._empty_is_evidence:
            scores[empty_rows(values)] = 0
        return self._slope * scores

    def _score_alike(self, values: np.ndarray, absent: np.ndarray) -> np.ndarray:
        if not absent.any():
            return self._scores(values)[:, 0] - self._offset
        columns = np.flatnonzero(absent)
        if absent.all():
            raise ValueError(f"{name_absent(self, columns)}. That leaves nothing to predict from.")
        warn_of_absent(
            self,
            columns,
            "What is absent counts as average, so the predictions rest on the other "
            f"{np.count_nonzero(~absent)} and are less reliable than in validation.",
        )
        return self._scores_without(values, absent, self._weights)[:, 0]


def standardise(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Give z-scores, the mean and the SD."""
    mean = float(np.average(values, weights=weights))
    sd = float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
    return (values - mean) / (sd or 1), mean, sd
