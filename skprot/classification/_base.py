"""What the two Mahalanobis classifiers share."""

from typing import Any

import numpy as np

from skprot._core.blocks import map_columns
from skprot._core.classifier import Classifier
from skprot._core.labels import Labels
from skprot._core.parameters import check_number
from skprot._core.priors import resolve_priors
from skprot.stats import Placement, fit_placement


class CovarianceClassifier(Classifier):
    """A classifier of complete, standardised values, which it makes from input with NaN."""

    priors: Any
    shrinkage: str | float

    def _migrate(self) -> None:
        # 0.1.0 did not note whether a class lacked every marker, so it scores all samples.
        if hasattr(self, "fill_values_"):
            self.__dict__.setdefault("_empty_is_evidence", True)

    def _standardise(self, X: Any, y: Any) -> tuple[np.ndarray, Labels]:
        check_number("shrinkage", self.shrinkage, 0, 1, options=("auto",))
        values = self._validate(X, reset=True)
        labels = self._validate_labels(X, y)
        self.priors_ = resolve_priors(self.priors, labels)
        self._learn_from_empty_samples(values, labels)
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
