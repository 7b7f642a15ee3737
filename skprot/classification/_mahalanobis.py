"""Probability scoring by a normal per class."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skprot._core.classifier import between_classes
from skprot._core.labels import check_class_sizes
from skprot._core.parameters import check_option
from skprot.classification._base import CovarianceClassifier, map_row_blocks
from skprot.stats import Placement, ShrunkCovariance, shrunk_covariance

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
        The class probabilities that were used.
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
        values, labels = self._fit_placement(X, y)
        self._is_linear = self.covariance == "pooled"
        residuals, moments = self._residuals(values, labels)
        self._means = moments.mean
        df = labels.counts - 1
        if self._is_linear:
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

    def _migrate(self) -> None:
        super()._migrate()
        if hasattr(self, "_covariances"):
            self.__dict__.setdefault("_is_linear", self.covariance == "pooled")

    def _log_evidence(self, values: np.ndarray) -> np.ndarray:
        if not self._is_linear:
            return map_row_blocks(self._quadratic_scores, values)
        weights, offsets = self._discriminants()
        return map_row_blocks(lambda block: self._place(block) @ weights.T + offsets, values)

    def _quadratic_scores(self, values: np.ndarray) -> np.ndarray:
        standardised = self._place(values)
        scores = []
        for mean, fields in zip(self._means, self._covariances, strict=True):
            covariance = ShrunkCovariance(**fields)
            distance = (covariance.whiten(standardised - mean) ** 2).sum(axis=1)
            scores.append(-(distance + covariance.log_determinant()) / 2)
        return np.transpose(scores)

    def _discriminants(self) -> tuple[np.ndarray, np.ndarray]:
        """Give each class's weights on the standardised columns, and its offset."""
        covariance = ShrunkCovariance(**self._covariances[0])
        whitened = covariance.whiten(self._means)
        return covariance.whiten(whitened), -(whitened**2).sum(axis=1) / 2

    def _formula(self) -> tuple[np.ndarray, np.ndarray]:
        """Give the discriminants in the units of the input, with the priors in the offsets."""
        check_is_fitted(self)
        if not self._is_linear:
            raise AttributeError('coef_ and intercept_ need covariance="pooled", which is linear.')
        placement = Placement(**self._placement)
        informative = placement.inverse_scale > 0
        standardised, offsets = self._discriminants()
        weights = np.zeros((len(self.classes_), self.n_features_in_))
        weights[:, informative] = standardised * placement.inverse_scale[informative]
        return weights, offsets - weights @ placement.centre + np.log(self.priors_)

    @property
    def coef_(self) -> np.ndarray:
        """The weight of a unit of each feature in ``decision_function``, if pooled.

        Of shape (1, n_features) for two classes, and otherwise (n_classes, n_features).
        """
        return np.atleast_2d(between_classes(self._formula()[0].T).T)

    @property
    def intercept_(self) -> np.ndarray:
        """The constant in ``decision_function``, if pooled: one for each row of ``coef_``."""
        return np.atleast_1d(between_classes(self._formula()[1]))
