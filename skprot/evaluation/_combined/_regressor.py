"""A quantity from a marker panel together with known risk factors."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from skprot._core.matrix import empty_rows
from skprot._core.messages import silencing
from skprot._core.outcomes import (
    encode_quantity,
    require_subjects,
    stratified_subjects,
    subject_shares,
)
from skprot._core.regressor import checked_coverage
from skprot.evaluation._combined._base import Target
from skprot.evaluation._combined._outcome import CombinedOutcome
from skprot.evaluation._panel_regression import RegressionPanelCV
from skprot.exceptions import AbsentFeatureWarning, EmptySampleWarning, ScaleWarning
from skprot.stats import error_bounds, quantity_likelihood


class CombinedRegressor(RegressorMixin, CombinedOutcome):
    """Predict a quantity from a marker panel together with known factors, such as age and sex.

    It works as :class:`~skprot.CombinedClassifier` does, with a linear regression.

    Parameters
    ----------
    panel : RegressionPanelCV or "drop", optional
        By default ``RegressionPanelCV(random_state=0)``. ``"drop"`` gives the baseline alone, and
        ignores the values of ``X``.

    Attributes
    ----------
    baseline_names_ : ndarray of str
        The columns that ``baseline`` must have in every prediction.
    bends_ : dict of float
        For each numeric risk factor with many values, the value at which its slope may change.
    panel_ : RegressionPanelCV or None
        The panel of markers, fitted on all samples.
    markers_ : ndarray of str
        The panel's names, best first.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skprot import CombinedRegressor, RegressionPanelCV
    >>> rng = np.random.default_rng(0)
    >>> X, known = rng.normal(20, 1, (100, 30)), pd.DataFrame({"age": rng.uniform(50, 90, 100)})
    >>> pressure = known["age"] + 5 * X[:, 3] + rng.normal(0, 3, 100)
    >>> model = CombinedRegressor(RegressionPanelCV(sizes=[1], cv=5, random_state=0))
    >>> model.fit(X, pressure, baseline=known).formula()["weight"][:2].round().to_dict()
    {'x3': 5.0, 'age': 1.0}
    """

    _panel_type = RegressionPanelCV

    def fit(
        self, X: Any, y: Any, groups: Any = None, covariates: Any = None, baseline: Any = None
    ) -> Self:
        """Choose the panel for the quantity ``y``, and weigh it against the baseline.

        The other arguments are those of :meth:`skprot.CombinedClassifier.fit`.
        """
        values = self._validate_proteins(X, reset=True)
        n_samples = np.shape(X if values is None else values)[0]
        require_subjects(type(self).__name__, X, n_samples, groups, 3, "to fit a line")
        quantity = encode_quantity(type(self).__name__, X, y)
        subjects = stratified_subjects(X, quantity, groups)
        weights = subject_shares(subjects.groups, len(quantity))
        self._mean, self._unit = float(quantity.mean()), float(quantity.std())
        z = (quantity - self._mean) / self._unit
        target = Target(quantity, quantity_likelihood(z, weights))
        self._errors = []
        for sums, leverage in self._fit_sums(X, values, target, subjects, covariates, baseline):
            # The errors of a fit without the subject, as a model errs less on its own samples.
            kept = 1 - np.bincount(subjects.of_sample, leverage)[subjects.of_sample]
            errors = self._unit * (z - sums[:, 0]) / np.maximum(kept, 1e-3)
            self._errors.append({"errors": errors, "weights": weights})
        return self

    def _as_weights(self, sums: np.ndarray) -> pd.DataFrame:
        weights = self._unit * sums[:, 0]
        weights[-1] += self._mean
        return pd.DataFrame({"weight": weights})

    def _predict(self, X: Any, values: Any, baseline: Any, absent: Any) -> np.ndarray:
        return self._mean + self._unit * self._sums(X, values, baseline, absent)[:, 0]

    def predict(self, X: Any, *, baseline: Any = None, absent: Any = None) -> np.ndarray:
        """Predict the quantity.

        The arguments are those of :meth:`skprot.CombinedClassifier.predict_proba`.
        """
        return self._predict(X, self._validate_proteins(X, reset=False), baseline, absent)

    def predict_interval(
        self, X: Any, coverage: float = 0.9, *, baseline: Any = None, absent: Any = None
    ) -> np.ndarray:
        """Give the ends (n_samples, 2) of the range that holds this share of new outcomes."""
        coverage, values = checked_coverage(coverage), self._validate_proteins(X, reset=False)
        predicted = self._predict(X, values, baseline, absent)[:, None]
        alone, both = (error_bounds(**errors, coverage=coverage) for errors in self._errors)
        if values is None:
            return predicted + alone
        # The panel widens its own interval by what its absent markers would have told.
        with silencing(AbsentFeatureWarning, EmptySampleWarning, ScaleWarning):
            widths = np.diff(self.panel_.predict_interval(X, coverage, absent=absent))
        usual = np.diff(error_bounds(**self.panel_._errors, coverage=coverage))
        lost = (self._unit * self._both["weight"]) ** 2 * np.maximum(widths**2 - usual**2, 0)
        more = (np.sqrt(np.diff(both) ** 2 + lost) - np.diff(both)) / 2
        return predicted + np.where(empty_rows(values)[:, None], alone, both + more * [-1, 1])

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, baseline: Any = None) -> float:
        """Return the R² of :meth:`predict`."""
        return r2_score(y, self.predict(X, baseline=baseline), sample_weight=sample_weight)
