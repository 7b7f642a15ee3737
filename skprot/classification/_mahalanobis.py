"""Probability scoring by a normal per class."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from scipy.special import softmax

from skprot._core.labels import Labels, check_class_sizes
from skprot._core.messages import listing
from skprot._core.parameters import check_option
from skprot.classification._base import CovarianceClassifier
from skprot.stats import ShrunkCovariance, class_moments, shrunk_covariance

# How many samples' worth of the pooled spread each class's own is blended with.
_POOLED_WEIGHT = 4


class MahalanobisClassifier(CovarianceClassifier):
    """Score by the Mahalanobis distance to each class, with a shrunk covariance per class.

    Parameters
    ----------
    priors : array-like of shape (n_classes,), dict or "uniform", optional
        Class probabilities, in the order of ``classes_`` or by label; by default the training
        frequencies. For screening, give the prevalence, as in ``{"cancer": 1 / 2500}``: one class
        may be left out, and gets the rest.
    covariance : {"per_class", "pooled"}, default="per_class"
        One pooled covariance makes it a linear discriminant, which needs fewer samples.
    shrinkage : "auto" or float, default="auto"
        How far each covariance moves towards a diagonal one, from 0 to 1.

    Attributes
    ----------
    priors_ : ndarray of shape (n_classes,)
    fill_values_ : ndarray of shape (n_features,)
        What a missing value counts as: neutral if the classes miss the feature equally often, and
        lower the more they differ.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import MahalanobisClassifier
    >>> X, y = [[1.0], [2.0], [3.0], [4.0], [5.0], [6.0]], ["well"] * 3 + ["ill"] * 3
    >>> MahalanobisClassifier().fit(X, y).predict([[4.5]]).tolist()
    ['ill']
    >>> MahalanobisClassifier(priors={"ill": 1 / 2500}).fit(X, y).predict([[4.5]]).tolist()
    ['well']
    """

    def __init__(
        self, priors: Any = None, *, covariance: str = "per_class", shrinkage: str | float = "auto"
    ) -> None:
        self.priors = priors
        self.covariance = covariance
        self.shrinkage = shrinkage

    def fit(self, X: Any, y: Any) -> Self:
        """Learn each class's mean and covariance from ``X`` (n_samples, n_features)."""
        check_option("covariance", self.covariance, ("per_class", "pooled"))
        values, labels = self._standardise(X, y)
        self.priors_ = self._check_priors(labels)
        moments = class_moments(values, labels.codes)
        self._means, residuals = moments.mean, values - moments.mean[labels.codes]
        df = labels.counts - 1
        if self.covariance == "pooled":
            covariances = [shrunk_covariance(residuals, df.sum(), self.shrinkage)] * len(df)
        else:
            check_class_sizes(type(self).__name__, labels, 2)
            spread = (moments.squares.mean(axis=1) + _POOLED_WEIGHT) / (df + _POOLED_WEIGHT)
            covariances = [
                shrunk_covariance(
                    residuals[labels.codes == code], df[code], self.shrinkage, spread[code]
                )
                for code in range(len(df))
            ]
        self._covariances = [covariance._asdict() for covariance in covariances]
        return self

    def _check_priors(self, labels: Labels) -> np.ndarray:
        if self.priors is None:
            return labels.counts / labels.counts.sum()
        classes, given = labels.classes.tolist(), self.priors
        if isinstance(given, str):
            given = [1 / len(classes)] * len(classes) if given == "uniform" else []
        elif isinstance(given, Mapping) or hasattr(given, "iloc"):
            given = dict(given)
            rest = 1 - sum(given.values()) if len(given) == len(classes) - 1 else np.nan
            known = set(given) <= set(classes)
            given = [given.get(label, rest) for label in classes] if known else []
        priors = np.asarray(given, dtype=float)
        if priors.shape != (len(classes),) or priors.min() <= 0 or not np.isclose(priors.sum(), 1):
            raise ValueError(
                f"priors must be positive and sum to 1, one for each of {listing(classes, 20)}; "
                f"got {self.priors!r}. For a prevalence, pass {{label: prevalence}}."
            )
        return priors

    def _probabilities(self, standardised: np.ndarray) -> np.ndarray:
        scores = []
        for mean, fields in zip(self._means, self._covariances, strict=True):
            covariance = ShrunkCovariance(**fields)
            distance = (covariance.whiten(standardised - mean) ** 2).sum(axis=1)
            scores.append(-(distance + covariance.log_determinant()) / 2)
        return softmax(np.transpose(scores) + np.log(self.priors_), axis=1)
