"""What the two Mahalanobis classifiers share."""

from abc import abstractmethod
from typing import Any

import numpy as np

from skprot._core.base import Classifier
from skprot._core.blocks import map_columns
from skprot._core.labels import Labels
from skprot._core.parameters import check_number
from skprot.stats import Placement, fit_placement


class CovarianceClassifier(Classifier):
    """A classifier of complete, standardised values, which it makes from input with NaN."""

    shrinkage: str | float

    def _standardise(self, X: Any, y: Any) -> tuple[np.ndarray, Labels]:
        check_number("shrinkage", self.shrinkage, 0, 1, options=("auto",))
        values = self._validate(X, reset=True)
        labels = self._validate_labels(X, y)
        placement = map_columns(lambda block: fit_placement(block, labels.codes), values)
        self.fill_values_ = placement.fill
        self._placement = placement._asdict()
        return self._place(values), labels

    def _place(self, values: np.ndarray) -> np.ndarray:
        placement = Placement(**self._placement)
        informative = placement.inverse_scale > 0
        # With no informative column, one of zeros leaves the decision to the class frequencies.
        placed = placement.apply(values)
        return placed if informative.all() else placed[:, informative if informative.any() else [0]]

    @abstractmethod
    def _probabilities(self, standardised: np.ndarray) -> np.ndarray:
        """Classify complete, standardised samples."""

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the probability of each class.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            NaN means not detected. A sample with nothing observed is named in a warning.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
        """
        values = self._validate(X, reset=False)
        return self._probabilities(self._place(values))
