"""Choosing the size of a marker panel by cross-validation."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.metrics import check_scoring
from sklearn.utils import Tags, check_random_state, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from skprot._core.base import Classifier
from skprot._core.cutting import labelled_like, take_columns
from skprot._core.jobs import run_jobs
from skprot._core.parameters import check_integer
from skprot._core.refitting import Samples, all_accept_sparse, on_part_of_the_study, quiet_fits
from skprot._core.resampling import Split, Subjects
from skprot._core.routing import require_route
from skprot.classification import MahalanobisClassifier
from skprot.evaluation._ranking import choose_panels
from skprot.selection import StepwiseDiscriminantSelector

_DEFAULT_SIZES = (1, 2, 3, 5, 7, 10, 15, 20)
_DEFAULT_REPEATS = 2


def _classifier_has(method: str) -> Any:
    return lambda panel: hasattr(panel._parts()[1], method)


class MarkerPanelCV(Classifier):
    """Classify with the smallest panel of markers that does about as well as the best.

    In each fold the features are ranked once, and a classifier is scored on each panel size. The
    smallest size within one standard error of the best is refitted on all samples. Its
    cross-validated score was used for that choice, so get an honest one from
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
    ) -> None:
        self.selector = selector
        self.classifier = classifier
        self.sizes = sizes
        self.cv = cv
        self.scoring = scoring
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    def _parts(self) -> tuple[Any, Any]:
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
        reach a selector that takes them, whether metadata routing is on or off.
        """
        values = self._validate(X, reset=True)
        subjects = Subjects.of(X, self._validate_labels(X, y), groups)
        sizes, (selector, classifier) = self._sizes(), self._parts()
        require_route([selector, classifier], covariates)
        scorer = check_scoring(classifier, self.scoring or "balanced_accuracy")
        rng = check_random_state(self.random_state)
        samples = Samples.of(labelled_like(X, values), subjects, covariates)
        repeats = _DEFAULT_REPEATS if self.cv is None else 1
        splits = subjects.splits(type(self).__name__, self.cv, repeats, samples.X, rng)
        seed = rng.randint(2**31 - 1)

        tasks = [(selector, classifier, scorer, sizes, samples, split, seed) for split in splits]
        scores = np.array(
            run_jobs(_score_sizes, tasks, self.n_jobs, "Folds" if self.progress else None)
        )
        # Repeats reuse the same samples, so only the folds of one pass count as independent.
        test_size = float(np.mean([len(test) for _, test in splits]))
        n_independent = min(len(splits), len(samples.y) / test_size)
        results = pd.DataFrame(scores, columns=pd.Index(sizes, name="size"))
        mean, error = results.mean(), results.std().fillna(0) / np.sqrt(n_independent)
        if mean.isna().all():
            raise ValueError(f"scoring={self.scoring!r} gave NaN in every fold. Use fewer folds.")
        self.cv_results_ = pd.DataFrame({"mean_score": mean, "standard_error": error})
        size = (mean >= mean.max() - error[mean.idxmax()] - 1e-12).idxmax()

        with quiet_fits():
            panels, self.selector_ = choose_panels(selector, samples, sizes, seed)
            panel = panels[sizes.index(size)]
            self.classifier_ = samples.columns(np.sort(panel)).fit(classifier, seed)
        self.support_ = np.isin(np.arange(values.shape[1]), panel)
        self.size_, self.markers_ = len(panel), self._input_names()[panel]
        return self

    def get_support(self, indices: bool = False) -> np.ndarray:
        """Return a mask of the panel's columns, or with ``indices`` their positions."""
        check_is_fitted(self, "support_")
        return np.flatnonzero(self.support_) if indices else self.support_.copy()

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the panel's columns, in their original order."""
        return self._input_names(input_features)[self.get_support()]

    def _panel(self, X: Any) -> Any:
        values = self._validate(X, reset=False)
        return take_columns(labelled_like(X, values), self.get_support(indices=True))

    def predict(self, X: Any) -> np.ndarray:
        """Predict each sample's class from the panel's columns of ``X``."""
        panel = self._panel(X)
        return self.classifier_.predict(panel)

    @available_if(_classifier_has("predict_proba"))
    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the classifier's probabilities, of shape (n_samples, n_classes)."""
        panel = self._panel(X)
        return self.classifier_.predict_proba(panel)

    @available_if(_classifier_has("decision_function"))
    def decision_function(self, X: Any) -> np.ndarray:
        """Return the classifier's decision values."""
        panel = self._panel(X)
        return self.classifier_.decision_function(panel)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = all(get_tags(p).input_tags.allow_nan for p in self._parts())
        return tags


def _score_sizes(
    selector: Any,
    classifier: Any,
    scorer: Any,
    sizes: list[int],
    samples: Samples,
    split: Split,
    seed: int,
) -> list[float]:
    train, test = map(samples.rows, split)
    with on_part_of_the_study():
        panels = map(np.sort, choose_panels(selector, train, sizes, seed)[0])
        return [
            scorer(train.columns(panel).fit(classifier, seed), test.columns(panel).X, test.y)
            for panel in panels
        ]
