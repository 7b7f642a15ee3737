"""A quantity from a marker panel whose size is chosen by cross-validation."""

from functools import partial
from typing import Any, Self

import numpy as np

from skprot._core.cutting import labelled_like
from skprot._core.matrix import empty_rows
from skprot._core.outcomes import encode_quantity
from skprot._core.regressor import QuantityMixin
from skprot.evaluation._panel_outcome import OutcomePanel, Output
from skprot.stats import StandIns, divide, error_bounds


def _r2_of_study(variance: float, fitted: Any, X: Any, y: np.ndarray) -> float:
    """Give R² against the whole study's variance, as a small fold's own can be near zero."""
    return float(1 - np.mean((y - np.ravel(fitted.predict(X))) ** 2) / variance)


class RegressionPanelCV(QuantityMixin, OutcomePanel):
    """Predict a quantity from the smallest panel of markers that does about as well as the best.

    It chooses the size as :class:`~skprot.MarkerPanelCV` does. The folds' predictions then give the
    prediction intervals, and shrink the panel towards the mean as far as it overfits. Its
    cross-validated score was used for the choice, so get an honest one from
    :func:`~skprot.evaluate_markers`.

    Parameters
    ----------
    selector : estimator, optional
        Anything that ranks features, such as :class:`~skprot.ModeratedTSelector`, a model with
        weights, or a Pipeline that ends in one. By default a forward search chooses them jointly.
    estimator : estimator, optional
        Any regressor; by default a ridge regression, which has a :meth:`formula`.
        If it or ``selector`` refuses NaN, it gets missing values filled in.
    sizes : sequence of int, optional
        By default 1, 2, 3, 5, 7, 10, 15 and 20.
    cv : int, splitter or list of splits, optional
        By default five folds of whole subjects, twice, stratified by low and high values. The
        second pass is cut short with many thousands of subjects.
    scoring : str or callable, optional
        By default R², against the variance of the whole study.
    n_jobs : int, optional
        Processes that share the folds.
    random_state : int, RandomState or None, default=None
        Seeds the folds.
    progress : bool, default=False
        Count the folds on standard error.
    calibrate : bool, default=True
        False gives the estimator's predictions as they are.
    size_rule : {"one-standard-error", "every-fold"}, default="one-standard-error"
        As in :class:`~skprot.MarkerPanelCV`.

    Attributes
    ----------
    size_ : int
        The number of markers.
    markers_ : ndarray of str
        The panel's names, best first.
    cv_results_ : DataFrame
        ``mean_score`` and ``standard_error``, by size.
    selector_, estimator_ : estimator or None
        Fitted copies of those that you passed; the second on the panel's columns alone, in their
        original order. None for the defaults, which :meth:`formula` describes in full.
    calibration_ : float
        The factor on the estimator's predictions; near 0 if the folds did no better than chance.
    coef_ : ndarray of shape (n_features,)
        With a linear estimator, the weights in ``predict``; zero outside the panel.
    intercept_ : float

    Examples
    --------
    >>> import numpy as np
    >>> from skprot import RegressionPanelCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(20, 1, (100, 50))
    >>> age = 10 * X[:, 3] - 6 * X[:, 7] + rng.normal(0, 3, 100)
    >>> panel = RegressionPanelCV(random_state=0).fit(X[:80], age[:80])
    >>> panel.markers_.tolist()
    ['x3', 'x7']
    >>> panel.score(X[80:], age[80:]) > 0.8
    True
    """

    def fit(self, X: Any, y: Any, groups: Any = None, covariates: Any = None) -> Self:
        """Choose the panel, fit it, and learn from held-out subjects how far to trust it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Log intensities. NaN means not detected.
        y : array-like of shape (n_samples,)
            The quantity, in any unit. It may differ between a subject's samples.
        groups : array-like of shape (n_samples,), optional
            Each sample's subject. A subject's samples stay in one fold, and count as one.
        covariates : array-like of shape (n_samples, n_covariates), optional
            For the selector. The default one chooses markers for what they add beyond these, which
            prediction does not need.

        Returns
        -------
        self
        """
        table = labelled_like(X, self._validate(X, reset=True))
        self._require_subjects(X, table.shape[0], groups)
        quantity = encode_quantity(type(self).__name__, X, y)
        scorer = partial(_r2_of_study, quantity.var())
        held_out = self._fit_panel(table, quantity, groups, covariates, scorer)
        self._keep_errors(quantity[held_out.rows] - held_out.predicted, held_out.weights)
        return self

    def _uncalibrated_offset(self, output: Output) -> float:
        return 0.0

    def predict(self, X: Any, *, absent: Any = None) -> np.ndarray:
        """Predict the quantity from the panel's columns of ``X``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            NaN means not detected. A sample with nothing observed is named in a warning, and
            gets the training mean.
        absent : array-like, optional
            The columns that were not measured: their names, or a mask of shape (n_features,) or
            (n_samples, n_features). Such markers are estimated from the rest of the panel.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        return self._predict(X, self._validate(X, reset=False), absent)

    def _interval(self, X: Any, coverage: float, absent: Any) -> np.ndarray:
        """Widen each sample's interval by what its absent markers would have told."""
        values = self._validate(X, reset=False)
        stand_ins = StandIns(**self._stand_ins)

        def lost_variance(panel: Any, lacking: np.ndarray) -> np.ndarray:
            return np.full(len(panel), stand_ins.lost_variance(lacking))

        lost = self._map_markers(lost_variance, X, values, absent)
        lost[empty_rows(values)] = stand_ins.lost_variance(np.ones(self.size_, dtype=bool))
        errors, weights = self._errors["errors"], self._errors["weights"]
        widening = np.sqrt(1 + divide(lost, np.average(errors**2, weights=weights), 0.0))
        bounds = np.outer(widening, error_bounds(errors, weights, coverage))
        return self._predict(X, values, absent)[:, None] + bounds
