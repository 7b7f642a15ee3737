"""The risk of an event from a marker panel whose size is chosen by cross-validation."""

from typing import Any, Self

import numpy as np

from skprot._core.cutting import labelled_like
from skprot._core.regressor import SurvivalMixin
from skprot._core.survival import encode_survival
from skprot.evaluation._panel_outcome import OutcomePanel, Output
from skprot.evaluation._survival_models import last_step, may_fit_survival, predicts_times
from skprot.stats import concordance

# One for each of the default folds. Fewer would not be spread evenly over them.
_FEWEST_EVENTS = 5


def _concordance(fitted: Any, X: Any, y: np.ndarray) -> float:
    return concordance(y["event"], y["time"], np.ravel(fitted.predict(X)))


class SurvivalPanelCV(SurvivalMixin, OutcomePanel):
    """Predict the risk of an event from the smallest panel that does about as well as the best.

    It chooses the size as :class:`~skprot.MarkerPanelCV` does. The folds' predictions then give the
    baseline hazard, and shrink the panel towards equal risks as far as it overfits. Its
    cross-validated score was used for the choice, so get an honest one from
    :func:`~skprot.evaluate_markers`.

    Parameters
    ----------
    selector : estimator, optional
        Anything that ranks features, such as :class:`~skprot.CoxSelector`, a model with weights,
        or a Pipeline that ends in one. By default a forward search chooses them jointly.
    estimator : estimator, optional
        Any model whose ``predict`` gives a risk, such as scikit-survival's; by default a weighted
        sum, which has a :meth:`formula`.
        If it or ``selector`` refuses NaN, it gets missing values filled in.
    sizes : sequence of int, optional
        By default 1, 2, 3, 5, 7, 10, 15 and 20.
    cv : int, splitter or list of splits, optional
        By default five folds of whole subjects, twice, stratified by the event. The second pass is
        cut short once thousands of subjects have the event, and thousands do not.
    scoring : callable, optional
        ``scoring(estimator, X, y)``, with scikit-survival's array as ``y``. By default concordance.
    n_jobs : int, optional
        Processes that share the folds.
    random_state : int, RandomState or None, default=None
        Seeds the folds.
    progress : bool, default=False
        Count the folds on standard error.
    calibrate : bool, default=True
        False gives the estimator's risks, less their mean in training.
    size_rule : {"one-standard-error", "every-fold"}, default="one-standard-error"
        As in :class:`~skprot.MarkerPanelCV`.

    Attributes
    ----------
    size_ : int
        The number of markers.
    markers_ : ndarray of str
        The panel's names, best first.
    cv_results_ : DataFrame
        ``mean_score`` and ``standard_error``, by size. With several sizes, the error leaves out
        what moves all sizes of a fold alike.
    selector_, estimator_ : estimator or None
        Fitted copies of those that you passed; the second on the panel's columns alone, in their
        original order. None for the defaults, which :meth:`formula` describes in full.
    calibration_ : float
        The factor on the estimator's predictions; near 0 if the folds did no better than chance.
    coef_ : ndarray of shape (n_features,)
        With a linear estimator, the weights in ``predict``; zero outside the panel.
    intercept_ : float
    max_time_ : float
        The longest follow-up in training, beyond which ``predict_survival`` refuses.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skprot import SurvivalPanelCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(20, 1, (100, 50))
    >>> years = rng.exponential(3 * np.exp(20 - X[:, 3]))
    >>> y = pd.DataFrame({"time": years.clip(max=5), "event": years < 5})
    >>> panel = SurvivalPanelCV(random_state=0).fit(X, y)
    >>> panel.markers_.tolist()
    ['x3']
    >>> panel.predict_survival(X[:4], times=[1, 3]).shape
    (4, 2)
    """

    # Folds of a few events differ far more than sizes do, so any size would seem near the best.
    _compares_within_folds = True

    def _why_unscored(self) -> str:
        if self.scoring is not None:
            return super()._why_unscored()
        return (
            "No fold tests an event beside a subject who outlived it, so there is no concordance. "
            "Use fewer folds, and check that the times differ."
        )

    def fit(self, X: Any, y: Any, groups: Any = None, covariates: Any = None) -> Self:
        """Choose the panel, fit it, and learn from held-out subjects how far to trust it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Log intensities. NaN means not detected.
        y : structured array or DataFrame of shape (n_samples,)
            The columns ``time`` and ``event``, or scikit-survival's array of both. At least five
            subjects must have had the event.
        groups : array-like of shape (n_samples,), optional
            Each sample's subject. A subject's samples stay in one fold, and count as one.
        covariates : array-like of shape (n_samples, n_covariates), optional
            For the selector. The default one chooses markers for what they add beyond these, which
            prediction does not need.

        Returns
        -------
        self
        """
        owner, table = type(self).__name__, labelled_like(X, self._validate(X, reset=True))
        subjects = self._require_subjects(X, table.shape[0], groups)
        outcome = encode_survival(owner, X, y)
        if (n_events := len(set(subjects[outcome.event]))) < _FEWEST_EVENTS:
            raise ValueError(
                f"{owner} needs at least {_FEWEST_EVENTS} subjects with the event, to choose "
                f"markers and test them, but has {n_events}. Check that the event is True, or 1, "
                "where it happened."
            )
        self._check_parts()
        held_out = self._fit_panel(table, outcome, groups, covariates, _concordance)
        self._keep_baseline(outcome.take(held_out.rows), held_out.clipped, held_out.weights)
        return self

    def _check_parts(self) -> None:
        if isinstance(self.scoring, str):
            raise ValueError(
                f"scoring={self.scoring!r} cannot judge censored times. Leave scoring out for "
                "concordance, or pass a function of (estimator, X, y)."
            )
        last = last_step(self.estimator)
        if last is not None and (predicts_times(last) or not may_fit_survival(last)):
            raise ValueError(
                f"{type(last).__name__} predicts no risks from censored times, which "
                f"{type(self).__name__} needs. Use a Cox model or a survival forest."
            )

    def _uncalibrated_offset(self, output: Output) -> float:
        return -output.centre

    def predict(self, X: Any, *, absent: Any = None) -> np.ndarray:
        """Predict the log hazard, relative to that of an average training subject.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            NaN means not detected. A sample with nothing observed is named in a warning, and
            gets zero.
        absent : array-like, optional
            The columns that were not measured: their names, or a mask of shape (n_features,) or
            (n_samples, n_features). Such markers are estimated from the rest of the panel.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        return self._predict(X, self._validate(X, reset=False), absent)
