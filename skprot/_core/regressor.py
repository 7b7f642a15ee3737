"""What every model of a quantity, or of the time to an event, makes of its ``predict``.

Both mixins go before ``Estimator``, and need ``predict(X, *, absent=None)``. In their ``fit``, a
row's weight is its share of one subject.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skprot._core.messages import listing
from skprot._core.survival import TIME_ROUNDING, Survival, encode_survival
from skprot.stats import Steps, baseline_hazard, concordance, error_bounds


class QuantityMixin(RegressorMixin):
    """Gives ``score`` and ``predict_interval``. ``fit`` must call ``_keep_errors``."""

    predict: Callable[..., np.ndarray]

    def _keep_errors(self, errors: np.ndarray, weights: np.ndarray) -> None:
        """Keep the outcome less its held-out prediction, for each row."""
        self._errors = {"errors": errors, "weights": weights}

    def predict_interval(self, X: Any, coverage: float = 0.9, *, absent: Any = None) -> np.ndarray:
        """Give the range in which each sample's outcome lies, from the errors on held-out subjects.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            NaN means not detected.
        coverage : float, default=0.9
            The share of new samples whose outcome the range holds.
        absent : array-like, optional
            The columns that were not measured, as in :meth:`predict`.

        Returns
        -------
        ndarray of shape (n_samples, 2)
            The lower and the upper end.
        """
        return self._interval(X, checked_coverage(coverage), absent)

    def _interval(self, X: Any, coverage: float, absent: Any) -> np.ndarray:
        predicted = self.predict(X, absent=absent)
        return predicted[:, None] + error_bounds(**self._errors, coverage=coverage)


class SurvivalMixin:
    """Gives ``score`` and ``predict_survival``. ``fit`` must call ``_keep_baseline``."""

    predict: Callable[..., np.ndarray]

    def _keep_baseline(self, outcome: Survival, risk: np.ndarray, weights: np.ndarray) -> None:
        """Keep the hazard at a risk of zero, from held-out risks on the scale of ``predict``."""
        self._baseline = baseline_hazard(*outcome, risk, weights)._asdict()
        self.max_time_ = float(outcome.time.max())

    def predict_survival(self, X: Any, times: Any, *, absent: Any = None) -> np.ndarray:
        """Give the probability of being free of the event at each time.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            NaN means not detected.
        times : float or array-like of shape (n_times,)
            In the unit of the training times, from zero to ``max_time_``.
        absent : array-like, optional
            The columns that were not measured, as in :meth:`predict`.

        Returns
        -------
        ndarray of shape (n_samples, n_times)
        """
        return self._survival(X, times, absent=absent)

    def _survival(self, X: Any, times: Any, **known: Any) -> np.ndarray:
        check_is_fitted(self)
        hazard = Steps(**self._baseline).at(_checked_times(times, self.max_time_))
        risk = self.predict(X, **known)
        # In logs, so that a risk that overflows leaves a hazard of zero at zero.
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(-np.exp(risk[:, None] + np.log(hazard)))

    def score(self, X: Any, y: Any, sample_weight: None = None) -> float:
        """Give Harrell's concordance: 0.5 for guessing, and 1 if earlier events have higher risks.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        y : structured array or DataFrame of shape (n_samples,)
            As in :meth:`fit`.
        sample_weight : None
            Weights are refused. With metadata routing, a Pipeline needs the argument to exist.

        Returns
        -------
        float
        """
        return self._concordance(X, y, sample_weight)

    def _concordance(self, X: Any, y: Any, sample_weight: None, **known: Any) -> float:
        if sample_weight is not None:
            raise ValueError("Concordance takes no sample_weight. Leave it out.")
        risk = self.predict(X, **known)
        found = concordance(*encode_survival(type(self).__name__, X, y), risk)
        if np.isnan(found):
            raise ValueError(
                "Concordance needs an event that another sample outlives, and these samples have "
                "none. In a search, pass folds that are stratified by the event, such as "
                "cv=list(StratifiedKFold().split(X, y['event']))."
            )
        return found

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.target_tags.required = True
        return tags


def checked_coverage(coverage: Any) -> float:
    if not (isinstance(coverage, float | np.floating) and 0 < coverage < 1):
        raise ValueError(f"coverage must lie between 0 and 1, such as 0.9; got {coverage!r}.")
    return float(coverage)


def _checked_times(times: Any, longest: float) -> np.ndarray:
    given = np.atleast_1d(times)
    if given.ndim != 1 or given.dtype.kind not in "fiu":
        raise ValueError(f"times must be a number or a list of numbers; got {times!r:.60}.")
    # The caller's longest time may have been tied to a slightly shorter one.
    latest = longest * (1 + TIME_ROUNDING)
    if (outside := given[~((given >= 0) & (given <= latest))]).size:
        raise ValueError(
            f"Horizons and times must lie between 0 and {longest:g}, the longest follow-up in "
            f"training; got {listing(outside)}. Check that the unit is that of the training times."
        )
    return given
