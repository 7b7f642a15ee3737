"""An honest estimate of how well a whole analysis predicts."""

from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.utils import check_random_state

from skprot._core.jobs import run_jobs
from skprot._core.labels import encode_labels
from skprot._core.matrix import as_table, warn_of_empty_samples
from skprot._core.names import Selection
from skprot._core.parameters import check_integer, check_number
from skprot._core.refitting import Samples
from skprot._core.resampling import DEFAULT_FOLDS, Split, Subjects
from skprot._core.routing import require_route
from skprot.evaluation._batches import with_batches
from skprot.evaluation._fold import Fold, run_fold, with_names_for_panels
from skprot.evaluation._given_splits import are_same, check_class_shares, leaves_batches_out, moved
from skprot.evaluation._leaked_calibration import warn_of_leaked_calibration
from skprot.evaluation._metrics import (
    OutOfFold,
    loss_table,
    metric_tables,
    positive_class,
    prediction_table,
    ranking_statistic,
)
from skprot.evaluation._result import MarkerEvaluation
from skprot.evaluation._sites import warn_of_sites_as_subjects
from skprot.exceptions import DesignError
from skprot.stats import nogueira_stability

_NAME = "evaluate_markers"
_DEFAULT_REPEATS = 20
# The permutation test compares like with like on this many repeats, a tenth of the full cost.
_PERMUTATION_REPEATS = 2
_REDRAWS = 50


def evaluate_markers(
    model: Any,
    X: Any,
    y: Any,
    groups: Any = None,
    cv: Any = None,
    n_permutations: int = 0,
    prevalence: float | None = None,
    n_jobs: int | None = None,
    *,
    covariates: Any = None,
    batches: Any = None,
    pos_label: Any = None,
    n_repeats: int | None = None,
    random_state: Any = 0,
    progress: bool = False,
) -> MarkerEvaluation:
    """Refit a whole analysis in every fold, and measure it on the subjects left out.

    Parameters
    ----------
    model : classifier
        Usually a Pipeline. Every step that learns, normalisation and selection included, must be
        inside it. In a fold where its selector leaves no column, it counts as guessing.
    X : array-like of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    groups : array-like of shape (n_samples,), optional
        The subject of each run. A subject stays within one fold, and steps that take ``groups``
        get them, inside scikit-learn's wrappers too, whether metadata routing is on or off. A step
        that they cannot reach is an error. Sites and plexes are no subjects: see ``batches``.
    cv : int, "batches", splitter or list of splits, optional
        By default five stratified folds, or as many as the smallest class has subjects.
        ``"batches"`` leaves out one batch at a time, and with it its subjects' runs in others.
        Splits in which no fold tests two classes, such as leave-one-out, are refused, and others
        that hold the classes unevenly get a warning, unless they leave out whole ``batches``.
    n_permutations : int, default=0
        Repeat the analysis on this many permutations of the labels, for a p-value.
    prevalence : float, optional
        Also give predictive values for a population with this share of the positive class.
    n_jobs : int, optional
    covariates : array-like of shape (n_samples, n_covariates), optional
        Handed to the steps that take them, in the same way. A categorical one that predicts the
        class gets a warning.
    batches : array-like of shape (n_samples,), optional
        The site, plex or cohort of each run. Any steps that take ``batches`` get them, in fit and
        in predict. The result gains ``by_batch`` and ``auroc_within_batches``, permutations stay
        within batches, and a warning says if the batch predicts the class.
    pos_label : class label, optional
        The class that sensitivity is about; with two classes, by default the second.
    n_repeats : int, optional
        How often to redraw the folds: by default 20, or once if ``cv`` is a number.
    random_state : int, RandomState or None, default=0
        Seeds the folds, the permutations, and any step whose own ``random_state`` is None.
    progress : bool, default=False
        Count the fits on standard error.

    Returns
    -------
    MarkerEvaluation

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skprot import MahalanobisKNNClassifier, ModeratedTSelector, evaluate_markers
    >>> from skprot.datasets import make_study
    >>> X, y, _ = make_study(random_state=0)
    >>> model = make_pipeline(ModeratedTSelector(k=10), MahalanobisKNNClassifier())
    >>> result = evaluate_markers(model, X, y, n_repeats=2)
    >>> result.metrics.loc["accuracy"].round(2).tolist()
    [1.0, 0.74, 1.0]
    """
    if not is_classifier(model):
        raise TypeError("model must be a classifier, or a Pipeline that ends in one.")
    check_integer("n_permutations", n_permutations, 0)
    X = _as_matrix(X)
    labels = encode_labels(_NAME, X, y)
    positive = positive_class(labels, pos_label)
    if prevalence is not None:
        check_number("prevalence", prevalence, 0, 1, inclusive=False)
        if positive is None:
            raise ValueError(
                "With more than two classes, say which has this prevalence: pos_label."
            )
    if not (cv is None or isinstance(cv, Integral)):
        if n_repeats is not None:
            raise ValueError("n_repeats applies only if cv is None or a number. Leave one out.")
        cv = cv if hasattr(cv, "split") else list(cv)
    if n_repeats is None:
        n_repeats = _DEFAULT_REPEATS if cv is None else 1
    check_integer("n_repeats", n_repeats, 1)

    rng = check_random_state(random_state)
    subjects = Subjects.of(X, labels, groups, batches)
    warn_of_sites_as_subjects(subjects, getattr(groups, "name", None), cv)
    samples = Samples.of(X, subjects, covariates, batches=batches)
    require_route([model], **samples.metadata)
    warn_of_leaked_calibration(model)
    model = with_names_for_panels(model, X)
    splits = subjects.splits(_NAME, cv, n_repeats, samples.X, rng)
    if _is_given(cv):
        check_class_shares(splits, subjects)

    tasks = [(model, samples, split, labels.classes, rng.randint(2**31 - 1)) for split in splits]
    folds = run_jobs(run_fold, tasks, n_jobs, "Folds" if progress else None)
    results = _collect(folds, splits, subjects, cv)

    repeats = min(n_repeats, _PERMUTATION_REPEATS)
    shared = len(splits) // n_repeats * repeats
    observed = ranking_statistic(_collect(folds[:shared], splits[:shared], subjects, cv))
    seeds = rng.randint(2**31 - 1, size=n_permutations)
    trials = [(model, samples, subjects, cv, splits, repeats, seed) for seed in seeds]
    null = np.array(
        run_jobs(_run_permutation, trials, n_jobs, "Permutations" if progress else None)
    )

    metrics, by_class = metric_tables(results, subjects, positive, prevalence)
    if all(fold.has_probabilities for fold in folds):
        metrics = pd.concat([metrics, loss_table(results, subjects)])
    selections = [fold.selection for fold in folds if fold.selection is not None]
    frequency, stability = _selection_frequency(selections, len(folds))
    evaluation = MarkerEvaluation(
        metrics,
        by_class,
        predictions=prediction_table(results, X, labels.classes),
        selection_frequency=frequency,
        stability=stability,
        pvalue=float((1 + (null >= observed - 1e-14).sum()) / (1 + len(null)))
        if len(null)
        else np.nan,
        permutation_scores=null.round(6),
        pos_label=None if positive is None else labels.classes.tolist()[positive],
        prevalence=prevalence,
        n_subjects=len(subjects.membership),
        n_empty_folds=sum(not len(selection.markers) for selection in selections),
        validation=results.validation,
        needs_repeats=1 < len(splits) <= DEFAULT_FOLDS and not leaves_batches_out(splits, subjects),
        test_share=results.test_share,
        tested_subjects=subjects.of_sample[results.row],
    )
    return with_batches(evaluation, results, subjects, positive, samples.covariates)


def _as_matrix(X: Any) -> Any:
    if sparse.issparse(X):
        return X
    X = as_table(_NAME, X)
    X = X.copy() if isinstance(X, pd.DataFrame) else np.asarray(X)
    if X.ndim != 2 or not X.shape[1]:
        raise ValueError(f"X must be samples × features, but its shape is {X.shape}.")
    warn_of_empty_samples(_NAME, X, np.asarray(pd.isna(X).all(axis=1)))
    return X


def _is_given(cv: Any) -> bool:
    return not (cv is None or isinstance(cv, Integral | str))


def _run_permutation(
    model: Any,
    samples: Samples,
    subjects: Subjects,
    cv: Any,
    original: list[Split],
    n_repeats: int,
    seed: int,
) -> float:
    rng = np.random.RandomState(seed)

    def attempt() -> float:
        permuted, donors = subjects.permuted_with_donors(rng)
        classes, codes, _ = permuted.labels
        relabelled = replace(samples, y=classes[codes])
        splits = permuted.splits(_NAME, cv, n_repeats, samples.X, rng)
        if _is_given(cv) and are_same(splits, original):
            splits = moved(splits, subjects, donors)
        folds = [run_fold(model, relabelled, split, classes, seed) for split in splits]
        return ranking_statistic(_collect(folds, splits, permuted, cv))

    # The true labels could be fitted, so permutations that are confounded by chance are redrawn.
    for _ in range(_REDRAWS):
        with suppress(DesignError):
            return attempt()
    return attempt()


def _collect(folds: list[Fold], splits: list[Split], subjects: Subjects, cv: Any) -> OutOfFold:
    rows = np.concatenate([test for _, test in splits])
    return OutOfFold(
        np.repeat(np.arange(len(splits)), [len(test) for _, test in splits]),
        rows,
        subjects.labels.codes[rows],
        np.concatenate([fold.predicted for fold in folds]),
        np.vstack([fold.scores for fold in folds]),
        test_share=min(len(rows) / len(splits) / len(subjects.of_sample), 0.9),
        validation="batches" if isinstance(cv, str) else "folds",
    )


def _selection_frequency(selections: list[Selection], n_folds: int) -> tuple[pd.DataFrame, float]:
    names = [name for selection in selections for name in dict.fromkeys(selection.markers)]
    counts = pd.Series(names, dtype=object).value_counts(sort=False)
    frequency = counts.sort_values(ascending=False, kind="stable") / n_folds
    stability = np.nan
    if len(frequency):
        n_never = max(max(one.n_candidates for one in selections) - len(frequency), 0)
        stability = nogueira_stability(np.pad(frequency.to_numpy(), (0, n_never)), n_folds)
    return frequency.rename_axis("feature").to_frame("frequency"), stability
