"""A classifier on a marker panel whose size is chosen by cross-validation.

What all panels share, the ranking, the calibration and the formula are in the ``_panel_*`` modules.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.metrics import check_scoring
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from skprot._core.blocks import map_columns
from skprot._core.classifier import Classifier, between_classes
from skprot._core.cutting import labelled_like
from skprot._core.matrix import empty_rows
from skprot._core.priors import resolve_priors
from skprot._core.refitting import Samples, all_accept_sparse
from skprot._core.resampling import Split, Subjects
from skprot._core.routing import require_route
from skprot.classification import MahalanobisClassifier
from skprot.evaluation._panel_base import Panel
from skprot.evaluation._panel_calibration import (
    assumed_priors,
    calibration_factor,
    held_out_evidence,
    log_evidence,
    needs_own_folds,
)
from skprot.evaluation._panel_formula import formula_table, has_formula
from skprot.evaluation._panel_sizes import Method, Trial
from skprot.selection import StepwiseDiscriminantSelector
from skprot.stats import class_moments


def _classifier_has(method: str) -> Any:
    return lambda panel: hasattr(panel._selector_and_classifier()[1], method)


def _test(
    scorer: Any, n_classes: int, fitted: Any, train: Samples, test: Samples
) -> tuple[float, np.ndarray | None]:
    """Score a fold's classifier, and give its evidence if that is of use for calibration."""
    evidence = None
    if hasattr(fitted, "predict_proba") and len(set(train.y)) == n_classes:
        evidence = held_out_evidence(fitted, train, test.X)
    return scorer(fitted, test.X, test.y), evidence


class MarkerPanelCV(Classifier, Panel):
    """Classify with the smallest panel of markers that does about as well as the best.

    In each fold the features are ranked once, and a classifier is scored on each panel size. By
    default, the smallest size within one standard error of the best is refitted on all samples. Its
    probabilities are calibrated on the folds' predictions. Its cross-validated score was used for
    the choice, so get an honest one from :func:`~skprot.evaluate_markers`.

    Parameters
    ----------
    selector : estimator, optional
        Anything that ranks features: a selector of skprot or scikit-learn, a model with weights,
        or a Pipeline that ends in one. The default chooses markers jointly:
        ``StepwiseDiscriminantSelector(shrinkage=0.5, max_correlation=0.8)``.
    classifier : estimator, optional
        By default ``MahalanobisClassifier(priors="uniform", covariance="pooled")``, a linear
        discriminant that weighs all classes equally.
    sizes : sequence of int, optional
        By default 1, 2, 3, 5, 7, 10, 15 and 20.
    cv : int, splitter or list of splits, optional
        By default five stratified folds of whole subjects, twice; fewer for tiny classes. The
        second pass is cut short once every class has thousands of subjects.
    scoring : str or callable, optional
        By default balanced accuracy.
    n_jobs : int, optional
        Processes that share the folds.
    random_state : int, RandomState or None, default=None
        Seeds the folds.
    progress : bool, default=False
        Count the folds on standard error.
    priors : array-like of shape (n_classes,), dict or "uniform", optional
        Class probabilities, as in :class:`~skprot.MahalanobisClassifier`. By default the
        classifier's own.
    calibrate : bool, default=True
        False gives the classifier's probabilities as they are.
    cutoff : float, optional
        With two classes, ``predict`` gives ``classes_[1]`` from this probability on, in place of
        the likeliest class. It can be changed after ``fit``.
    size_rule : {"one-standard-error", "every-fold"}, default="one-standard-error"
        The default gives up some accuracy for a small panel. ``"every-fold"`` keeps the largest
        size, unless a smaller one scores at least as well in every fold. It predicts better on
        patients, and :func:`~skprot.discover` uses it.

    Attributes
    ----------
    size_ : int
        The number of markers.
    markers_ : ndarray of str
        The panel's names, best first.
    cv_results_ : DataFrame
        ``mean_score`` and ``standard_error``, by size.
    selector_ : estimator
        The selector, fitted on all samples.
    classifier_ : estimator
        Fitted on the panel's columns alone, in their original order.
    calibration_ : float
        The factor on the classifier's evidence; near 0 if the folds did no better than chance.
    priors_ : ndarray of shape (n_classes,)
        The class probabilities that were used.
    coef_, intercept_ : ndarray
        With a linear classifier, the terms of ``decision_function``; zero outside the panel.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import MarkerPanelCV
    >>> from skprot.datasets import make_study
    >>> X, y, is_marker = make_study(n_per_class=20, missing=0, random_state=0)
    >>> panel = MarkerPanelCV(random_state=0).fit(X, y)
    >>> bool(is_marker[panel.markers_].all())
    True
    """

    __metadata_request__fit = {"groups": True, "covariates": True}  # noqa: RUF012

    classifier_: Any

    def __init__(
        self,
        selector: Any = None,
        classifier: Any = None,
        sizes: Any = None,
        cv: Any = None,
        scoring: Any = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        *,
        progress: bool = False,
        priors: Any = None,
        calibrate: bool = True,
        cutoff: float | None = None,
        size_rule: str = "one-standard-error",
    ) -> None:
        self.size_rule = size_rule
        self.cutoff = cutoff
        self.priors = priors
        self.calibrate = calibrate
        self.selector = selector
        self.classifier = classifier
        self.sizes = sizes
        self.cv = cv
        self.scoring = scoring
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    def _migrate(self) -> None:
        if (results := self.__dict__.pop("cv_results_", None)) is not None:
            self._results = results.reset_index().to_dict("list")
            self._description = {}
            self._ranked = pd.Index(self._input_names()).get_indexer(self.markers_)
            self.calibrate, self.calibration_ = False, 1.0
            uniform = np.full(len(self.classes_), 1 / len(self.classes_))
            self.priors_ = self._assumed = getattr(self.classifier_, "priors_", uniform)

    def _selector_and_classifier(self) -> tuple[Any, Any]:
        selector, classifier = self.selector, self.classifier
        if selector is None:
            selector = StepwiseDiscriminantSelector(shrinkage=0.5, max_correlation=0.8)
        if classifier is None:
            classifier = MahalanobisClassifier(priors="uniform", covariance="pooled")
        return selector, classifier

    def _takes_sparse(self) -> bool:
        return all_accept_sparse(self.selector, self.classifier)

    def fit(self, X: Any, y: Any, groups: Any = None, covariates: Any = None) -> Self:
        """Choose the panel from ``X`` (n_samples, n_features), and fit its classifier.

        ``groups`` names each run's subject, and keeps subjects within a fold. It and ``covariates``
        reach a selector that takes them, whether metadata routing is on or off. The default one
        chooses markers for what they add beyond the covariates, which prediction does not need.
        """
        values = self._validate(X, reset=True)
        subjects = Subjects.of(X, self._validate_labels(X, y), groups)
        selector, classifier = self._selector_and_classifier()
        require_route([selector, classifier], covariates, groups=subjects.groups)
        self._check_cutoff()
        for name in ("priors", "cutoff"):
            if getattr(self, name) is not None and not hasattr(classifier, "predict_proba"):
                raise ValueError(
                    f"{name} needs probabilities, and {type(classifier).__name__} gives none."
                )
        scorer = check_scoring(classifier, self.scoring or "balanced_accuracy")
        samples = Samples.of(labelled_like(X, values), subjects, covariates)
        needs_names = self.classifier is not None or callable(self.scoring)
        test = partial(_test, scorer, len(self.classes_))
        method = Method(selector, classifier, test, needs_names)
        self.selector_, self.classifier_, splits, trials = self._choose(method, samples, subjects)
        self._calibrate(trials, splits, subjects, samples.columns(self.get_support(True)).X)
        if hasattr(classifier, "predict_proba"):
            self._learn_class_profiles(values[:, self.support_], subjects.labels)
        else:
            self._class_profiles = None
        self._describe(values, subjects.labels.codes)
        return self

    def _needs_own_folds(self, splits: list[Split], subjects: Subjects) -> bool:
        calibrates = self.calibrate and hasattr(self._selector_and_classifier()[1], "predict_proba")
        return calibrates and needs_own_folds(splits, subjects)

    def _calibrate(
        self, trials: list[Trial], splits: list[Split], subjects: Subjects, panel: Any
    ) -> None:
        labels = subjects.labels
        self._assumed = assumed_priors(self.classifier_, labels.codes)
        self.priors_ = self._assumed if self.priors is None else resolve_priors(self.priors, labels)
        self.calibration_ = 1.0
        if self.calibrate:
            held_out = [trial.held_out for trial in trials]
            self.calibration_ = calibration_factor(
                self.classifier_, panel, held_out, splits, subjects
            )

    def _describe(self, values: Any, codes: np.ndarray) -> None:
        moments = map_columns(lambda block: class_moments(block, codes), values[:, self._ranked])
        for name, rows in (("mean", moments.mean), ("n_observed", moments.count.astype(int))):
            for label, row in zip(self.classes_, rows, strict=True):
                self._description[f"{name}_{label}"] = row

    @property
    def _is_adjusted(self) -> bool:
        return self.calibration_ != 1 or not np.array_equal(self.priors_, self._assumed)

    def _respond(
        self, method: str, X: Any, absent: Any, from_log_posterior: Callable[[Any], np.ndarray]
    ) -> np.ndarray:
        """Ask the classifier itself about the samples for which nothing needs adjusting."""

        def respond(panel: Any, lacking: np.ndarray) -> np.ndarray:
            if self._is_adjusted or lacking.any() or self.cutoff is not None:
                return from_log_posterior(self._calibrated_log_posterior(panel, lacking))
            return getattr(self.classifier_, method)(panel)

        return self._map_markers(respond, X, self._validate(X, reset=False), absent)

    def _calibrated_log_posterior(self, panel: Any, absent: np.ndarray) -> np.ndarray:
        def weigh(part: Any) -> np.ndarray:
            if hasattr(panel, "columns"):
                part = pd.DataFrame(part, columns=panel.columns)
            return log_evidence(self.classifier_, part, self._assumed)

        if absent.any():
            values = panel.to_numpy() if hasattr(panel, "iloc") else panel
            evidence = self._without_absent(weigh, values, absent, self.get_support(indices=True))
            if not getattr(self.classifier_, "_empty_is_evidence", True):
                evidence[empty_rows(values)] = 0
        else:
            evidence = log_evidence(self.classifier_, panel, self._assumed)
        return self.calibration_ * evidence + np.log(self.priors_)

    def predict(self, X: Any, *, absent: Any = None) -> np.ndarray:
        """Predict each sample's class from the panel's columns of ``X``."""
        return self._respond("predict", X, absent, lambda logs: self._called(softmax(logs, axis=1)))

    @available_if(_classifier_has("predict_proba"))
    def predict_proba(self, X: Any, *, absent: Any = None) -> np.ndarray:
        """Return calibrated probabilities, of shape (n_samples, n_classes).

        ``absent`` gives the columns of ``X`` that were not measured, so that their NaN counts for
        no class: their names, or a mask of shape (n_features,) or (n_samples, n_features).
        """
        return self._respond("predict_proba", X, absent, lambda logs: softmax(logs, axis=1))

    @available_if(_classifier_has("decision_function"))
    def decision_function(self, X: Any, *, absent: Any = None) -> np.ndarray:
        """Return the calibrated log odds, or the decision values of a classifier that has none."""
        return self._respond("decision_function", X, absent, between_classes)

    @property
    def coef_(self) -> np.ndarray:
        weights = self.calibration_ * np.atleast_2d(self.classifier_.coef_)
        coef = np.zeros((len(weights), self.n_features_in_))
        coef[:, self.support_] = weights
        return coef - coef.mean(axis=0) if len(coef) > 1 and self._is_adjusted else coef

    @property
    def intercept_(self) -> np.ndarray:
        # A model without an intercept gives a single zero.
        intercept = self.classifier_.intercept_ + np.zeros(len(self.coef_))
        if not self._is_adjusted:
            return intercept
        by_class = np.append(0, intercept) if len(intercept) == 1 else intercept
        evidence = self.calibration_ * (by_class - np.log(self._assumed))
        return np.atleast_1d(between_classes(evidence + np.log(self.priors_)))

    def _has_formula(self) -> bool:
        return has_formula(self.classifier_)

    def formula(self) -> pd.DataFrame:
        """Tabulate the arithmetic of a prediction, for use outside Python.

        Multiply each marker's value, or its ``if_missing``, by its ``weight``, and add the
        intercept. That is the log odds of ``classes_[1]``. With more classes each has a
        ``weight_<class>``, and the probabilities are the softmax of the sums. A sample that lacks
        every marker gets ``priors_`` instead, unless that was common in a class in training.

        Returns
        -------
        DataFrame
            A row for each marker, best first, and a last row ``(intercept)``.
        """
        check_is_fitted(self, "support_")
        if not self._has_formula():
            raise ValueError(
                f"{type(self.classifier_).__name__} is not linear in the markers' values, with one "
                "sum for each class, so the panel has no formula. Leave classifier at its default."
            )
        is_binary = len(self.classes_) == 2
        names = ["weight"] if is_binary else [f"weight_{label}" for label in self.classes_]
        return formula_table(self, names, getattr(self.classifier_, "fill_values_", np.nan))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        parts = self._selector_and_classifier()
        tags.input_tags.allow_nan = all(get_tags(part).input_tags.allow_nan for part in parts)
        return tags
