"""A classifier on a marker panel whose size is chosen by cross-validation.

Ranking, choosing the size, calibration and the formula are in the ``_panel_*`` modules.
"""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.metrics import check_scoring
from sklearn.utils import Tags, check_random_state, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from skprot._core.absent import absent_cells, map_alike
from skprot._core.blocks import map_columns
from skprot._core.classifier import Classifier, between_classes
from skprot._core.cutting import labelled_like, take_columns
from skprot._core.jobs import run_jobs
from skprot._core.matrix import empty_rows
from skprot._core.parameters import check_integer
from skprot._core.priors import resolve_priors
from skprot._core.refitting import Samples, all_accept_sparse, quiet_fits
from skprot._core.resampling import Split, Subjects
from skprot._core.routing import require_route
from skprot.classification import MahalanobisClassifier
from skprot.evaluation._panel_calibration import (
    assumed_priors,
    calibration_factor,
    log_evidence,
    needs_own_folds,
)
from skprot.evaluation._panel_formula import formula_table, has_formula
from skprot.evaluation._panel_ranking import choose_panels
from skprot.evaluation._panel_sizes import Trial, average_scores, first_near_best, try_sizes
from skprot.selection import StepwiseDiscriminantSelector
from skprot.stats import class_moments

_DEFAULT_SIZES = (1, 2, 3, 5, 7, 10, 15, 20)
_DEFAULT_REPEATS = 2


def _classifier_has(method: str) -> Any:
    return lambda panel: hasattr(panel._selector_and_classifier()[1], method)


class MarkerPanelCV(Classifier):
    """Classify with the smallest panel of markers that does about as well as the best.

    In each fold the features are ranked once, and a classifier is scored on each panel size. The
    smallest size within one standard error of the best is refitted on all samples, and its
    probabilities are calibrated on the folds' predictions. Its cross-validated score was used for
    the choice, so get an honest one from
    :func:`~skprot.evaluate_markers`.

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
        By default five stratified folds of whole subjects, twice; fewer for tiny classes.
    scoring : str or callable, optional
        By default balanced accuracy.
    n_jobs : int, optional
    random_state : int, RandomState or None, default=None
    progress : bool, default=False
        Count the folds on standard error.
    priors : array-like of shape (n_classes,), dict or "uniform", optional
        Class probabilities, as in :class:`~skprot.MahalanobisClassifier`. By default the
        classifier's own.
    calibrate : bool, default=True
        False gives the classifier's probabilities as they are.

    Attributes
    ----------
    size_ : int
    markers_ : ndarray of str
        The panel's names, best first.
    cv_results_ : DataFrame
        ``mean_score`` and ``standard_error``, by size.
    selector_ : estimator
    classifier_ : estimator
        Fitted on the panel's columns alone, in their original order.
    calibration_ : float
        The factor on the classifier's evidence; near 0 if the folds did no better than chance.
    priors_ : ndarray of shape (n_classes,)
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

    markers_: np.ndarray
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
    ) -> None:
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
            self._description: dict[str, np.ndarray] = {}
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

    def _sizes(self) -> list[int]:
        sizes = _DEFAULT_SIZES if self.sizes is None else np.atleast_1d(self.sizes).tolist()
        for size in sizes or [sizes]:
            check_integer("Each of sizes", size, 1)
        return sorted({min(size, self.n_features_in_) for size in sizes})

    def fit(self, X: Any, y: Any, groups: Any = None, covariates: Any = None) -> Self:
        """Choose the panel from ``X`` (n_samples, n_features), and fit its classifier.

        ``groups`` names each run's subject, and keeps subjects within a fold. It and ``covariates``
        reach a selector that takes them, whether metadata routing is on or off. The default one
        chooses markers for what they add beyond the covariates, which prediction does not need.
        """
        values = self._validate(X, reset=True)
        subjects = Subjects.of(X, self._validate_labels(X, y), groups)
        sizes, (selector, classifier) = self._sizes(), self._selector_and_classifier()
        require_route([selector, classifier], covariates, groups=subjects.groups)
        if self.priors is not None and not hasattr(classifier, "predict_proba"):
            raise ValueError(
                f"priors needs probabilities, and {type(classifier).__name__} gives none."
            )
        scorer = check_scoring(classifier, self.scoring or "balanced_accuracy")
        rng = check_random_state(self.random_state)
        samples = Samples.of(labelled_like(X, values), subjects, covariates)
        repeats = _DEFAULT_REPEATS if self.cv is None else 1
        splits = subjects.splits(type(self).__name__, self.cv, repeats, samples.X, rng)
        seed = rng.randint(2**31 - 1)

        def run(sizes: list[int], splits: list[Split]) -> list[list[Trial]]:
            tasks = [(selector, classifier, scorer, sizes, samples, part, seed) for part in splits]
            return run_jobs(try_sizes, tasks, self.n_jobs, "Folds" if self.progress else None)

        folds = run(sizes, splits)
        mean, error = average_scores(folds, splits, len(samples.y))
        if mean.isna().all():
            raise ValueError(f"scoring={self.scoring!r} gave NaN in every fold. Use fewer folds.")
        self._results = {"size": sizes, "mean_score": list(mean), "standard_error": list(error)}
        best = first_near_best(mean, error)

        with quiet_fits():
            panels, self.selector_ = choose_panels(selector, samples, sizes, seed)
            self._ranked = panel = panels[best]
            self.classifier_ = samples.columns(np.sort(panel)).fit(classifier, seed)
        self.support_ = np.isin(np.arange(values.shape[1]), panel)
        self.size_, self.markers_ = len(panel), self._input_names()[panel]

        has_probabilities = hasattr(classifier, "predict_proba")
        trials = [fold[best] for fold in folds]
        if self.calibrate and has_probabilities and needs_own_folds(splits, subjects):
            splits = subjects.splits(type(self).__name__, None, 1, samples.X, rng)
            trials = [fold[0] for fold in run([sizes[best]], splits)]
        self._calibrate(trials, splits, subjects, samples.columns(np.sort(panel)).X)
        if has_probabilities:
            self._learn_class_profiles(values[:, self.support_], subjects.labels)
        else:
            self._class_profiles = None
        self._describe(values, subjects.labels.codes, trials)
        return self

    def _calibrate(
        self, trials: list[Trial], splits: list[Split], subjects: Subjects, panel: Any
    ) -> None:
        labels = subjects.labels
        self._assumed = assumed_priors(self.classifier_, labels.codes)
        self.priors_ = self._assumed if self.priors is None else resolve_priors(self.priors, labels)
        self.calibration_ = 1.0
        if self.calibrate:
            held_out = [trial.evidence for trial in trials]
            self.calibration_ = calibration_factor(
                self.classifier_, panel, held_out, splits, subjects
            )

    def _describe(self, values: Any, codes: np.ndarray, trials: list[Trial]) -> None:
        moments = map_columns(lambda block: class_moments(block, codes), values[:, self._ranked])
        chosen = [np.isin(self._ranked, trial.panel) for trial in trials]
        self._description = {"frequency": np.mean(chosen, axis=0)}
        for name, rows in (("mean", moments.mean), ("n_observed", moments.count.astype(int))):
            for label, row in zip(self.classes_, rows, strict=True):
                self._description[f"{name}_{label}"] = row

    @property
    def cv_results_(self) -> pd.DataFrame:
        return pd.DataFrame(self._results).set_index("size")

    def get_support(self, indices: bool = False) -> np.ndarray:
        """Return a mask of the panel's columns, or with ``indices`` their positions."""
        check_is_fitted(self, "support_")
        return np.flatnonzero(self.support_) if indices else self.support_.copy()

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the panel's columns, in their original order."""
        return self._input_names(input_features)[self.get_support()]

    @property
    def _is_adjusted(self) -> bool:
        return self.calibration_ != 1 or not np.array_equal(self.priors_, self._assumed)

    def _respond(
        self, method: str, X: Any, absent: Any, from_log_posterior: Callable[[Any], np.ndarray]
    ) -> np.ndarray:
        """Ask the classifier itself about the samples for which nothing needs adjusting."""

        def respond(panel: Any, lacking: np.ndarray) -> np.ndarray:
            if self._is_adjusted or lacking.any():
                return from_log_posterior(self._calibrated_log_posterior(panel, lacking))
            return getattr(self.classifier_, method)(panel)

        values, markers = self._validate(X, reset=False), self.get_support(indices=True)
        panel = take_columns(labelled_like(X, values), markers)
        return map_alike(respond, panel, absent_cells(self, X, values, absent)[:, markers])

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
        return self._respond("predict", X, absent, lambda logs: self.classes_[logs.argmax(axis=1)])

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
        if not has_formula(self.classifier_):
            raise ValueError(
                f"{type(self.classifier_).__name__} is not linear in the markers' values, with one "
                "sum for each class, so the panel has no formula. Leave classifier at its default."
            )
        return formula_table(self, self._ranked)

    def summary(self) -> pd.DataFrame:
        """Tabulate the panel, best marker first.

        Returns
        -------
        DataFrame
            By marker: ``rank``; its terms in :meth:`formula`, if there is one; the ``frequency``
            with which the folds chose it; and ``mean_<class>`` and ``n_observed_<class>``.
        """
        check_is_fitted(self, "support_")
        terms = self.formula()[:-1].to_dict("list") if has_formula(self.classifier_) else {}
        columns = {"rank": np.arange(self.size_) + 1, **terms, **self._description}
        return pd.DataFrame(columns, pd.Index(self.markers_, name="feature"))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        parts = self._selector_and_classifier()
        tags.input_tags.allow_nan = all(get_tags(part).input_tags.allow_nan for part in parts)
        return tags
