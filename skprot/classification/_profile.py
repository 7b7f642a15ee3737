"""Classification by the whole profile, with calibrated probabilities."""

from typing import Any, Self

import numpy as np

from skprot._core.classifier import Classifier
from skprot._core.priors import resolve_priors
from skprot._core.profile import ProfileMixin
from skprot._core.resampling import Subjects
from skprot.stats import ClassTargets, fit_calibration, indicators


class ProfileClassifier(ProfileMixin, Classifier):
    """Classify by all features, with probabilities that are calibrated on held-out subjects.

    It needs no selection, scaling, imputation or tuning, and draws no random numbers. The fitted
    model holds standardised training samples: all of them, or 500 of a very large study. A
    selector before it makes the probabilities overconfident; to select, use
    ``MarkerPanelCV(selector, ProfileClassifier())``.

    Parameters
    ----------
    priors : array-like of shape (n_classes,), dict or "uniform", optional
        Class probabilities, in the order of ``classes_`` or by label; by default the training
        frequencies. For screening, give the prevalence, as in ``{"cancer": 1 / 2500}``: one class
        may be left out, and gets the rest.
    cutoff : float, optional
        With two classes, ``predict`` gives ``classes_[1]`` from this probability on, in place of
        the likeliest class. It can be changed after ``fit``.

    Attributes
    ----------
    priors_ : ndarray of shape (n_classes,)
        The class probabilities that were used.
    feature_importances_ : ndarray of shape (n_features,)
        How much each feature's value and detection move the scores, as shares of 1. They rank
        features for ``RFE`` and ``SelectFromModel``, but are not evidence of a marker.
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

    def __init__(self, priors: Any = None, *, cutoff: float | None = None) -> None:
        self.priors = priors
        self.cutoff = cutoff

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
        self._check_cutoff()
        self.priors_ = resolve_priors(self.priors, labels)
        self._learn_from_empty_samples(values, labels)
        subjects, codes = Subjects.of(X, labels, groups), labels.codes
        subjects.require(type(self).__name__, 2)
        units = subjects.of_sample * len(labels.classes) + codes
        weights = 1 / np.bincount(units)[units]

        targets = ClassTargets(codes, weights)
        (rows, scores), _ = self._fit_profiles(X, values, targets, subjects, np.zeros(len(codes)))
        codes, weights = codes[rows], weights[rows]
        sizes = subjects.membership[np.unique(subjects.of_sample[rows])].sum(axis=0)
        # Scores lean towards the larger classes, which is for the priors alone to do.
        self._offset = (indicators(codes) * weights @ scores / sizes[:, None]).mean(axis=0)
        self._keep_slope(fit_calibration(scores - self._offset, codes, sizes))
        return self

    def _log_evidence(self, values: np.ndarray) -> np.ndarray:
        return self._slope * (self._scores(values) - self._offset)
