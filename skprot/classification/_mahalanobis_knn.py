"""Nearest neighbours by Mahalanobis distance."""

from typing import Any, Self

import numpy as np

from skprot._core.blocks import slices
from skprot._core.classifier import between_classes
from skprot._core.labels import Labels
from skprot._core.parameters import check_integer
from skprot.classification._base import CovarianceClassifier, map_row_blocks
from skprot.stats import ShrunkCovariance, shrunk_covariance

_DISTANCES_AT_ONCE = 2**23


class MahalanobisKNNClassifier(CovarianceClassifier):
    """Vote among the nearest training samples, by the pooled within-class covariance.

    Parameters
    ----------
    n_neighbors : int, default=11
        Lowered to the mean class size in a smaller study, where more would outvote a whole class.
    shrinkage : "auto" or float, default="auto"
        How far the covariance moves towards its diagonal, from 0 to 1.
    priors : array-like of shape (n_classes,), dict or "uniform", optional
        Class probabilities, in the order of ``classes_`` or by label. Each vote is weighted by
        its class's prior, divided by that class's share of the training samples, so "uniform" lets
        a rare class win. Distances are then corrected for the noise in a small class's mean. By
        default all votes count alike.

    Attributes
    ----------
    n_neighbors_ : int
        The number of neighbours that vote.
    priors_ : ndarray of shape (n_classes,)
        The class probabilities that were used.
    fill_values_ : ndarray of shape (n_features,)
        What a missing value counts as: neutral if the classes miss the feature equally often, and
        lower the more they differ.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import MahalanobisKNNClassifier
    >>> X = [[3.0, 1.0], [float("nan"), 2.0], [7.0, 4.0], [8.0, 3.0]]
    >>> MahalanobisKNNClassifier().fit(X, ["a", "a", "b", "b"]).predict([[9.0, 5.0]]).tolist()
    ['b']
    """

    def __init__(
        self, n_neighbors: int = 11, *, shrinkage: str | float = "auto", priors: Any = None
    ) -> None:
        self.n_neighbors = n_neighbors
        self.shrinkage = shrinkage
        self.priors = priors

    def fit(self, X: Any, y: Any) -> Self:
        """Learn the metric, and store ``X`` (n_samples, n_features) with its labels."""
        check_integer("n_neighbors", self.n_neighbors, 1)
        values, labels = self._fit_placement(X, y)
        residuals, _ = self._residuals(values, labels)
        n_samples, n_classes = len(values), len(labels.classes)
        covariance = shrunk_covariance(residuals, n_samples - n_classes, self.shrinkage)
        self._covariance = covariance._asdict()
        self._head_starts = np.zeros(n_classes)
        if self.priors is not None:
            self._head_starts = _noise_of_class_means(covariance, residuals, labels)
        del residuals  # As large as the points.
        self._points = map_row_blocks(lambda block: covariance.whiten(self._place(block)), values)
        self._codes = labels.codes
        self.n_neighbors_ = min(self.n_neighbors, n_samples // n_classes)
        return self

    def _migrate(self) -> None:
        super()._migrate()
        if hasattr(self, "_codes"):
            self.__dict__.setdefault("priors_", self._training_shares())
            self.__dict__.setdefault("_head_starts", np.zeros(len(self.classes_)))

    def _training_shares(self) -> np.ndarray:
        return np.bincount(self._codes) / len(self._codes)

    def decision_function(self, X: Any, *, absent: Any = None) -> np.ndarray:
        """Return the lead in the vote, since a class with no vote has no finite log odds.

        With two classes it is the probability of ``classes_[1]`` less the other's, of shape
        (n_samples,). With more it is each class's probability less their mean.
        """
        return between_classes(self.predict_proba(X, absent=absent))

    def _log_evidence(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.log(self._votes(values)) - np.log(self._training_shares())

    def _votes(self, values: np.ndarray) -> np.ndarray:
        # Nearer votes weigh a trace more, which settles ties and nothing else.
        weights = 1 + 1e-10 * 0.5 ** np.arange(self.n_neighbors_)
        ballots = np.eye(len(self.classes_))[self._codes]
        lengths = np.einsum("np,np->n", self._points, self._points)
        covariance = ShrunkCovariance(**self._covariance)

        def vote(block: np.ndarray) -> np.ndarray:
            points = covariance.whiten(self._place(block))
            # By hand, as scikit-learn's distances swap the process's warning filters.
            distances = (points**2).sum(axis=1)[:, None] - 2 * points @ self._points.T + lengths
            distances -= self._head_starts[self._codes]
            # Rounded, so that equal distances tie whichever batch a sample comes in.
            distances = np.round(distances / points.shape[1], 9)
            return weights @ ballots[_nearest(distances, self.n_neighbors_)] / weights.sum()

        n_rows = max(_DISTANCES_AT_ONCE // max(self._points.shape), 1)
        return np.vstack([vote(values[rows]) for rows in slices(len(values), n_rows)])


def _nearest(distances: np.ndarray, count: int) -> np.ndarray:
    """Give the first ``count`` columns of a stable argsort of each row, without sorting it all."""
    limits = np.partition(distances, count - 1, axis=1)[:, [count - 1]]
    rows, columns = np.nonzero(~(distances > limits))
    ordered = columns[np.lexsort([distances[rows, columns], rows])]
    return ordered[np.searchsorted(rows, np.arange(len(distances)))[:, None] + np.arange(count)]


def _noise_of_class_means(
    covariance: ShrunkCovariance, residuals: np.ndarray, labels: Labels
) -> np.ndarray:
    """Estimate how much too far each class's samples seem, in squared distance.

    The metric shrinks the residuals that it was fitted to, but not the error of a class's mean,
    which is as a new sample's over the class size. With many features that hides a small class.
    """
    sizes = labels.counts[labels.codes]
    if not (varies := sizes > 1).any():
        return np.zeros(len(labels.classes))
    lengths = map_row_blocks(lambda block: (covariance.whiten(block) ** 2).sum(axis=1), residuals)
    fitted = lengths[varies] * sizes[varies] / (sizes[varies] - 1)
    # Sherman and Morrison give each distance as if its sample had been left out.
    leverage = (1 - covariance.floor) * fitted / (len(sizes) - len(labels.classes))
    left_out = fitted / np.maximum(1 - leverage, 1e-12)
    return np.mean(left_out - fitted) / labels.counts
