"""Classification by the whole profile, with calibrated probabilities."""

from typing import Any, Self

import numpy as np
from sklearn.utils import check_random_state

from skprot._core.base import Classifier
from skprot._core.blocks import map_columns
from skprot._core.priors import resolve_priors
from skprot._core.resampling import Subjects
from skprot.stats import (
    ProfileRidge,
    ProfileScale,
    fit_calibration,
    fit_profile_ridge,
    fit_profile_scale,
)

_FOLDS = 5
_REPEATS = 1


class ProfileClassifier(Classifier):
    """Classify by all features, with probabilities that are calibrated on held-out samples."""

    _min_class_size = 2
    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    def __init__(self, priors: Any = None, *, random_state: Any = 0) -> None:
        self.priors = priors
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Learn from ``X`` (n_samples, n_features); ``groups`` names each sample's subject."""
        values = self._validate(X, reset=True)
        labels = self._validate_labels(X, y)
        self.priors_ = resolve_priors(self.priors, labels)
        subjects, codes = Subjects.of(X, labels, groups), labels.codes
        splits = subjects.splits(
            "ProfileClassifier", _FOLDS, _REPEATS, X, check_random_state(self.random_state)
        )
        units = subjects.of_sample * len(labels.classes) + codes
        weights = 1 / np.bincount(units)[units]
        scale = map_columns(fit_profile_scale, values)
        profiles = scale.apply(values)
        scores = []
        for train, test in splits:
            ridge = fit_profile_ridge(profiles[train], codes[train], weights[train])
            scores.append(ridge.scores(profiles[test], profiles[train]))
        held_out = np.concatenate([test for _, test in splits])
        self._slope = fit_calibration(
            np.vstack(scores), codes[held_out], subjects.membership.sum(axis=0)
        )
        ridge = fit_profile_ridge(profiles, codes, weights)
        self._scale, self._ridge, self._profiles = scale._asdict(), ridge._asdict(), profiles
        return self

    def _log_evidence(self, values: np.ndarray) -> np.ndarray:
        profiles = ProfileScale(**self._scale).apply(values)
        return self._slope * ProfileRidge(**self._ridge).scores(profiles, self._profiles)
