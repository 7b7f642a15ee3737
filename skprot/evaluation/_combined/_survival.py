"""The risk of an event from a marker panel together with known risk factors."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skprot._core.outcomes import stratified_subjects, subject_shares
from skprot._core.regressor import SurvivalMixin
from skprot._core.survival import encode_survival
from skprot.evaluation._combined._base import Target
from skprot.evaluation._combined._outcome import CombinedOutcome
from skprot.evaluation._panel_survival import SurvivalPanelCV
from skprot.stats import hazard_likelihood


class CombinedSurvival(SurvivalMixin, CombinedOutcome):
    """Predict the risk of an event from a marker panel together with known risk factors.

    It works as :class:`~skprot.CombinedClassifier` does, with Cox's regression.

    Parameters
    ----------
    panel : SurvivalPanelCV or "drop", optional
        By default ``SurvivalPanelCV(random_state=0)``. ``"drop"`` gives the baseline alone, and
        ignores the values of ``X``.

    Attributes
    ----------
    baseline_names_ : ndarray of str
        The columns that ``baseline`` must have in every prediction.
    bends_ : dict of float
        For each numeric risk factor with many values, the value at which its slope may change.
    panel_ : SurvivalPanelCV or None
        The panel of markers, fitted on all samples.
    markers_ : ndarray of str
        The panel's names, best first.
    max_time_ : float
        The longest follow-up in training, beyond which ``predict_survival`` refuses.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skprot import CombinedSurvival, SurvivalPanelCV
    >>> rng = np.random.default_rng(0)
    >>> X, known = rng.normal(20, 1, (100, 30)), pd.DataFrame({"age": rng.uniform(50, 90, 100)})
    >>> years = rng.exponential(3 * np.exp(27 - X[:, 3] - known["age"] / 10))
    >>> y = pd.DataFrame({"time": years.clip(max=5), "event": years < 5})
    >>> model = CombinedSurvival(SurvivalPanelCV(sizes=[1], cv=5, random_state=0))
    >>> model.fit(X, y, baseline=known).markers_.tolist()
    ['x3']
    >>> model.predict_survival(X[:4], times=[1, 3], baseline=known[:4]).shape
    (4, 2)
    """

    _panel_type = SurvivalPanelCV

    def fit(
        self, X: Any, y: Any, groups: Any = None, covariates: Any = None, baseline: Any = None
    ) -> Self:
        """Choose the panel for ``y``, with ``time`` and ``event``, and weigh it against the rest.

        The other arguments are those of :meth:`skprot.CombinedClassifier.fit`.
        """
        values = self._validate_proteins(X, reset=True)
        outcome = encode_survival(type(self).__name__, X, y)
        if not outcome.event.any():
            raise ValueError(
                "CombinedSurvival has no event to learn from. Check that the event is True, or 1, "
                "where it happened."
            )
        subjects = stratified_subjects(X, outcome, groups)
        weights = subject_shares(subjects.groups, len(outcome.time))
        target = Target(outcome.as_array(), hazard_likelihood(*outcome, weights))
        both = self._fit_sums(X, values, target, subjects, covariates, baseline)[1]
        self._keep_baseline(outcome, both.sums[:, 0], weights)
        return self

    def _as_weights(self, sums: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(sums, columns=["weight"])

    def predict(self, X: Any, *, baseline: Any = None, absent: Any = None) -> np.ndarray:
        """Predict the log hazard, relative to that of an average training subject.

        The arguments are those of :meth:`skprot.CombinedClassifier.predict_proba`.
        """
        return self._sums(X, self._validate_proteins(X, reset=False), baseline, absent)[:, 0]

    def predict_survival(
        self, X: Any, times: Any, *, baseline: Any = None, absent: Any = None
    ) -> np.ndarray:
        """Give the probability (n_samples, n_times) of being free of the event at each time."""
        return self._survival(X, times, baseline=baseline, absent=absent)

    def score(self, X: Any, y: Any, sample_weight: None = None, *, baseline: Any = None) -> float:
        """Return Harrell's concordance of :meth:`predict`."""
        return self._concordance(X, y, sample_weight, baseline=baseline)
