"""Classification by the whole profile, with calibrated probabilities."""

from typing import Any, Self

import numpy as np

from skprot._core.blocks import map_columns, row_slices, slices
from skprot._core.classifier import Classifier
from skprot._core.messages import name_samples, suggest_option, warn
from skprot._core.priors import resolve_priors
from skprot._core.resampling import Subjects
from skprot.exceptions import CalibrationWarning
from skprot.stats import (
    ProfileRidge,
    ProfileScale,
    divide,
    find_repeated_runs,
    fit_calibration,
    fit_profile_kernel,
    fit_profile_ridge,
    fit_profile_scale,
    held_out_scores,
    indicators,
)

_ROWS_AT_ONCE = 1024
# A few samples can be alike by chance, and hardly move the calibration.
_FEWEST_RUNS, _LEAST_SHARE_OF_RUNS = 6, 0.1
# The keys under which saved models hold the fields of ProfileRidge, in its order.
_RIDGE_KEYS = ("slopes", "heights", "metric", "pulls", "intercept")


class ProfileClassifier(Classifier):
    """Classify by all features, with probabilities that are calibrated on held-out subjects.

    It needs no selection, scaling, imputation or tuning, and draws no random numbers. The fitted
    model holds the standardised training samples. A selector before it makes the probabilities too
    sure; to select, use ``MarkerPanelCV(selector, ProfileClassifier())``.

    Parameters
    ----------
    priors : array-like of shape (n_classes,), dict or "uniform", optional
        Class probabilities, in the order of ``classes_`` or by label; by default the training
        frequencies. For screening, give the prevalence, as in ``{"cancer": 1 / 2500}``: one class
        may be left out, and gets the rest.

    Attributes
    ----------
    priors_ : ndarray of shape (n_classes,)
    feature_importances_ : ndarray of shape (n_features,)
        How much each feature's value and detection move the scores, as shares of 1. They rank
        features for ``RFE`` and ``SelectFromModel``, and are no evidence of a marker.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import ProfileClassifier
    >>> from skprot.datasets import make_study
    >>> X, y, _ = make_study(n_per_class=20, random_state=0)
    >>> ProfileClassifier().fit(X[::2], y[::2]).score(X[1::2], y[1::2])
    1.0
    """

    _min_class_size = 2
    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    def __init__(self, priors: Any = None) -> None:
        self.priors = priors

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Learn the scores of the classes, and how far to trust them.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Log intensities. NaN means not detected.
        y : array-like of shape (n_samples,)
            The classes, each with at least two subjects.
        groups : array-like of shape (n_samples,), optional
            Each sample's subject. A subject's runs are held out together, and count as one in
            each class. Without it, repeated runs make the probabilities too sure; rows that look
            like such runs get a ``CalibrationWarning``.

        Returns
        -------
        self
        """
        values = self._validate(X, reset=True)
        labels = self._validate_labels(X, y)
        self.priors_ = resolve_priors(self.priors, labels)
        self._learn_from_empty_samples(values, labels)
        subjects, codes = Subjects.of(X, labels, groups), labels.codes
        subjects.require(type(self).__name__, 2)
        units = subjects.of_sample * len(labels.classes) + codes
        weights = 1 / np.bincount(units)[units]

        scale = map_columns(fit_profile_scale, values)
        profiles = _profiles(scale, values)
        if groups is None:
            _warn_of_runs(X, find_repeated_runs(profiles, codes, values.shape[1]))
        kernel = fit_profile_kernel(profiles, codes, weights)
        scores = held_out_scores(profiles, codes, weights, subjects.of_sample, kernel)
        sizes = subjects.membership.sum(axis=0)
        # Scores lean towards the larger classes, which is for the priors alone to do.
        self._offset = (indicators(codes) * weights @ scores / sizes[:, None]).mean(axis=0)
        # Never quite zero, which would lose the order of the samples.
        self._slope = max(fit_calibration(scores - self._offset, codes, sizes), 1e-6)

        ridge = fit_profile_ridge(profiles, codes, weights, kernel)
        self._scale, self._training = scale._asdict(), profiles
        self._ridge = dict(zip(_RIDGE_KEYS, ridge, strict=True))
        influence = scale.by_feature(ridge.influence(profiles))
        self.feature_importances_ = divide(influence, influence.sum(), 0.0)
        return self

    def _log_evidence(self, values: np.ndarray) -> np.ndarray:
        scale = ProfileScale(**self._scale)
        ridge = ProfileRidge(*(self._ridge[key] for key in _RIDGE_KEYS))
        scores = [
            ridge.scores(_profiles(scale, values[rows]), self._training)
            for rows in slices(len(values), _ROWS_AT_ONCE)
        ]
        return self._slope * (np.vstack(scores) - self._offset)


def _warn_of_runs(X: Any, is_run: np.ndarray) -> None:
    if is_run.sum() < max(_FEWEST_RUNS, _LEAST_SHARE_OF_RUNS * len(is_run)):
        return
    advice = suggest_option(
        "pass groups=... to fit. A search or a Pipeline hands groups on only with metadata "
        "routing, so first call sklearn.set_config(enable_metadata_routing=True)",
        "groups",
    )
    warn(
        f"{is_run.sum()} of {len(is_run)} samples look like repeated runs of a subject "
        f"({name_samples(X, np.flatnonzero(is_run))}). Such runs vouch for each other, which makes "
        f"the probabilities of ProfileClassifier far too sure. To name each sample's subject, "
        f"{advice}. If they are all different subjects, give each its own group.",
        CalibrationWarning,
    )


def _profiles(scale: ProfileScale, values: np.ndarray) -> np.ndarray:
    return np.vstack([scale.apply(values[rows]) for rows in row_slices(values.shape)])
