"""Stability selection (Meinshausen and Bühlmann 2010)."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from skprot._core.cutting import labelled_like
from skprot._core.jobs import run_jobs
from skprot._core.labels import encode_labels, is_survival
from skprot._core.names import selected_positions
from skprot._core.outcome_kind import is_quantity
from skprot._core.outcomes import encode_quantity, stratified_subjects
from skprot._core.parameters import check_integer, check_number
from skprot._core.pipelines import fitted_steps
from skprot._core.refitting import Samples, all_accept_sparse, on_part_of_the_study
from skprot._core.resampling import Subjects
from skprot._core.routing import require_route
from skprot._core.selector import Selector
from skprot._core.survival import encode_survival
from skprot.exceptions import DesignError
from skprot.selection._cox import CoxSelector
from skprot.selection._moderated_t import ModeratedTSelector
from skprot.stats import best_first


class StabilitySelector(Selector):
    """Keep the features that another selector picks in most random halves of the study.

    Each half has half the subjects of every class, with all their runs. For a time to an event,
    it has half of those with the event and half of the others. For a quantity, it has half of
    those above the median and half of those below.

    Parameters
    ----------
    selector : estimator with ``get_support``, or a Pipeline that ends in one, optional
        The selector to refit. The default is the moderated t, or ``CoxSelector`` for a time to an
        event. It picks as many features as it can while ``expected_false_`` stays below one.
    threshold : float, default=0.6
        The share of halves in which a feature must be picked; above 0.5.
    n_subsamples : int, default=100
        The number of random halves.
    min_features : int, default=0
        Top up a shorter selection with the next most frequent features.
    random_state : int, RandomState or None, default=0
        Seeds the halves.
    n_jobs : int, optional
        Processes that share the halves.
    progress : bool, default=False
        Count the fits on standard error.

    Attributes
    ----------
    frequencies_ : ndarray of shape (n_features,)
        Also available as ``scores_``.
    expected_false_ : float
        A bound on the expected number of false features that reach ``threshold``:
        q² / ((2 · threshold − 1) · p), where q of the p testable features are picked on average.
        It takes the false features to be exchangeable. Infinite if a class has fewer than four
        subjects, as the subsamples then have to be more than half.
    classes_ : ndarray of shape (n_classes,)
        Only if ``y`` held classes.

    Examples
    --------
    >>> from skprot import ModeratedTSelector, StabilitySelector
    >>> from skprot.datasets import make_study
    >>> X, y, is_marker = make_study(random_state=0)
    >>> stable = StabilitySelector(ModeratedTSelector(k=10), n_subsamples=20).fit(X, y)
    >>> bool(is_marker[stable.get_support()].all()), stable.expected_false_ < 1
    (True, True)
    """

    __metadata_request__fit = {"groups": True, "covariates": True}  # noqa: RUF012

    def __init__(
        self,
        selector: Any = None,
        *,
        threshold: float = 0.6,
        n_subsamples: int = 100,
        min_features: int = 0,
        random_state: Any = 0,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.selector = selector
        self.threshold = threshold
        self.n_subsamples = n_subsamples
        self.min_features = min_features
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def _takes_sparse(self) -> bool:
        return all_accept_sparse(self.selector)

    def fit(self, X: Any, y: Any, groups: Any = None, covariates: Any = None) -> Self:
        """Refit the selector on halves of ``X`` (n_samples, n_features).

        ``y`` is classes, a time to an event, or a quantity. Numbers are a quantity if they are
        fractional, or if some occur once and either they are many or the selector's ``outcome``
        says so. Whole doses with several subjects each are halved like classes.
        ``groups`` names each run's subject. It and ``covariates`` reach a selector that takes them.
        """
        check_number("threshold", self.threshold, 0.5001, 1)
        check_integer("n_subsamples", self.n_subsamples, 2)
        check_integer("min_features", self.min_features, 0)
        values = self._validate(X, reset=True)
        subjects, target, default = self._read_outcome(X, y, groups)
        fewest = subjects.require(type(self).__name__, 2)
        margin, selector = 2 * self.threshold - 1, self.selector
        if selector is None:
            selector = default.set_params(k=max(1, int(np.sqrt(margin * values.shape[1]))))
        require_route([selector], covariates, groups=subjects.groups)

        rng = check_random_state(self.random_state)
        samples = replace(Samples.of(labelled_like(X, values), subjects, covariates), y=target)
        halves = subjects.halves(self.n_subsamples, rng)
        tasks = [(selector, rows, rng.randint(2**31 - 1)) for rows in halves]
        outcomes = run_jobs(
            _pick, samples, tasks, self.n_jobs, "Subsamples" if self.progress else None
        )
        # A half can be confounded with a covariate by chance, and is then left out.
        results = [outcome for outcome in outcomes if not isinstance(outcome, DesignError)]
        if 2 * len(results) < len(outcomes):
            raise next(outcome for outcome in outcomes if isinstance(outcome, DesignError))
        picks = np.bincount(
            np.concatenate([picked for picked, _ in results]), minlength=values.shape[1]
        )
        self.frequencies_ = self.scores_ = picks / len(results)
        n_testable = max(1, *(count for _, count in results))
        bound = self.frequencies_.sum() ** 2 / (margin * n_testable)
        self.expected_false_ = float(bound) if fewest >= 4 else np.inf

        self._stable = self.frequencies_ >= self.threshold
        self.support_ = self._stable.copy()
        self._top_up(self.frequencies_, self.min_features, "none reaches the threshold")
        return self

    def _read_outcome(self, X: Any, y: Any, groups: Any) -> tuple[Subjects, np.ndarray, Any]:
        """Give the subjects in their strata, the ``y`` to pass on, and a selector that suits it."""
        name = type(self).__name__
        self.__dict__.pop("classes_", None)
        if is_survival(y):
            survival = encode_survival(name, X, y)
            return stratified_subjects(X, survival, groups), survival.as_array(), CoxSelector()
        if is_quantity(y) or (self._tests_a_slope() and not _has_replicates(X, y, groups)):
            quantity = encode_quantity(name, X, y)
            default = ModeratedTSelector(outcome="continuous")
            return stratified_subjects(X, quantity, groups), quantity, default
        labels = self._validate_labels(X, y)
        return Subjects.of(X, labels, groups), labels.classes[labels.codes], ModeratedTSelector()

    def _tests_a_slope(self) -> bool:
        settings = {} if self.selector is None else self.selector.get_params()
        stated = [value for key, value in settings.items() if key.split("__")[-1] == "outcome"]
        return "continuous" in stated or "ranks" in stated

    def summary(self) -> pd.DataFrame:
        """Tabulate ``frequency``, ``stable`` and ``selected`` by feature name, best first."""
        check_is_fitted(self, "support_")
        columns = {
            "frequency": self.frequencies_,
            "stable": self._stable,
            "selected": self.support_,
        }
        table = pd.DataFrame(columns, pd.Index(self._input_names(), name="feature"))
        return table.iloc[best_first(self.frequencies_)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _has_replicates(X: Any, y: Any, groups: Any) -> bool:
    """Tell whether every value of ``y`` has several subjects, as the doses of an experiment do."""
    subjects = Subjects.of(X, encode_labels("StabilitySelector", X, y), groups)
    return bool(subjects.membership.sum(axis=0).min() > 1)


def _pick(
    samples: Samples, selector: Any, rows: np.ndarray, seed: int
) -> tuple[np.ndarray, int] | DesignError:
    """Return the columns picked from some rows, and how many could have been."""
    try:
        with on_part_of_the_study():
            fitted = samples.rows(rows).fit(selector, seed)
    except DesignError as error:
        return error
    last, selection = fitted_steps(fitted)[-1], selected_positions(fitted, samples.X.shape[1])
    if selection is None:
        raise TypeError(f"selector must have get_support, and {type(last).__name__} has none.")
    picked, n_candidates = selection
    if not hasattr(last, "get_support"):
        return picked, n_candidates
    scores = getattr(last, "scores_", last.get_support())
    return picked, int((~np.isnan(scores)).sum())
