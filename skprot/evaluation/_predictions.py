"""How well a finished model did on samples that it had never seen."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.labels import Labels, check_aligned, check_complete
from skprot._core.messages import each_of, listing, name_samples
from skprot._core.resampling import Subjects
from skprot.evaluation._batches import with_batches
from skprot.evaluation._metrics import (
    OutOfFold,
    loss_table,
    metric_tables,
    positive_class,
    prediction_table,
)
from skprot.evaluation._options import refuse_options
from skprot.evaluation._outcomes._fixed_model import evaluate_fixed_model
from skprot.evaluation._result import MarkerEvaluation

# Enough for probabilities that were written to a file with two decimals.
_ROUNDING = 0.005


def evaluate_predictions(
    y: Any,
    probabilities: Any = None,
    classes: Any = None,
    groups: Any = None,
    batches: Any = None,
    pos_label: Any = None,
    *,
    predictions: Any = None,
    horizon: float | None = None,
    survival: Any = None,
    intervals: Any = None,
) -> Any:
    """Measure one fixed model on new samples.

    For classes, call ``evaluate_predictions(y, probabilities, classes)``; each sample is called as
    its likeliest class. For a quantity or survival, call ``evaluate_predictions(y, predictions)``.
    The intervals are for more subjects from the same batches, not for yet another batch.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The true classes. If one is absent, the rates that need it are NaN. Or the true quantity,
        or a DataFrame with ``time`` and ``event``, or scikit-survival's array.
    probabilities : array-like of shape (n_samples, n_classes)
        From the model's ``predict_proba``.
    classes : array-like of shape (n_classes,)
        The class of each column: the model's ``classes_``.
    groups : array-like of shape (n_samples,), optional
        The subject of each run, so that repeated runs do not narrow the intervals.
    batches : array-like of shape (n_samples,), optional
        The site or plex of each run, for ``by_batch`` and the figure within batches.
    pos_label : class label, optional
        The class that sensitivity is about; with two classes, by default the second.
    predictions : array-like of shape (n_samples,)
        From the model's ``predict``: the quantity, or a risk that is higher for an earlier event.
        It may also be given as the second argument.
    horizon : float, optional
        For survival: the time at which to measure the AUROC and calibration.
    survival : array-like of shape (n_samples,), optional
        Each sample's predicted probability of being free of the event at the ``horizon``.
    intervals : array-like of shape (n_samples, 2), optional
        For a quantity: the ends of each prediction interval.

    Returns
    -------
    MarkerEvaluation or OutcomeEvaluation
        With no selection frequencies, stability or p-value.

    Examples
    --------
    >>> from skprot.evaluation import evaluate_predictions
    >>> probabilities = [[0.9, 0.1], [0.4, 0.6], [0.3, 0.7], [0.2, 0.8]]
    >>> result = evaluate_predictions(["a", "a", "b", "b"], probabilities, ["a", "b"])
    >>> result.metrics.loc["accuracy"].round(2).tolist()
    [0.75, 0.23, 0.99]
    >>> result = evaluate_predictions([50, 60, 70, 80], [52, 57, 71, 78])
    >>> result.metrics["estimate"].round(2).to_dict()
    {'r2': 0.96, 'mean_absolute_error': 2.0}
    """
    if (probabilities is None) == (predictions is None):
        raise TypeError("Pass either probabilities with classes, or predictions.")
    given = probabilities if predictions is None else predictions
    if classes is None:
        refuse_options("classes", "classes is not given", pos_label=pos_label)
        return evaluate_fixed_model(y, given, groups, batches, horizon, survival, intervals)
    others = {"horizon": horizon, "survival": survival, "intervals": intervals}
    refuse_options("a quantity or survival", "classes is given", **others)
    return _evaluate_probabilities(y, given, classes, groups, batches, pos_label)


def _evaluate_probabilities(
    y: Any, probabilities: Any, classes: Any, groups: Any, batches: Any, pos_label: Any
) -> MarkerEvaluation:
    scores, classes = np.asarray(probabilities, dtype=float), np.asarray(classes)
    # Whatever has an index names the samples, and the rest is checked against it.
    named = next((one for one in (probabilities, y) if hasattr(one, "iloc")), scores)
    _check_probabilities(scores, classes, named)
    check_aligned(probabilities, y, "y")
    labels = _among_classes(y, classes, named)
    positive = positive_class(labels, pos_label)
    subjects = Subjects.of(named, labels, groups, batches)
    rows = np.arange(len(scores))
    results = OutOfFold(
        np.zeros_like(rows), rows, labels.codes, scores.argmax(axis=1), scores, 0, "new samples"
    )
    metrics, by_class = metric_tables(results, subjects, positive, None)
    evaluation = MarkerEvaluation(
        pd.concat([metrics, loss_table(results, subjects)]),
        by_class,
        predictions=prediction_table(results, named, classes).assign(**subjects.batch_column(rows)),
        selection_frequency=pd.DataFrame({"frequency": []}).rename_axis("feature"),
        stability=np.nan,
        pvalue=np.nan,
        permutation_scores=np.empty(0),
        pos_label=None if positive is None else classes.tolist()[positive],
        prevalence=None,
        n_subjects=len(subjects.membership),
        validation=results.validation,
        tested_subjects=subjects.of_sample,
    )
    return with_batches(evaluation, results, subjects, positive)


def _check_probabilities(scores: np.ndarray, classes: np.ndarray, named: Any) -> None:
    if classes.ndim != 1 or len(classes) < 2 or pd.Index(classes).has_duplicates:
        raise ValueError("classes must name two classes or more, once each. Pass model.classes_.")
    if scores.ndim != 2 or scores.shape[1] != len(classes) or not len(scores):
        raise ValueError(
            f"probabilities must have a row for each sample and a column for each of the "
            f"{len(classes)} classes, but its shape is {scores.shape}. Pass model.predict_proba(X)."
        )
    check_aligned(scores, named, "y")
    is_sound = (scores >= 0).all(axis=1) & (abs(scores.sum(axis=1) - 1) <= _ROUNDING * len(classes))
    if not is_sound.all():
        raise ValueError(
            f"The probabilities of sample {name_samples(named, np.flatnonzero(~is_sound))} are "
            "missing, negative or do not add up to 1. Pass model.predict_proba(X)."
        )


def _among_classes(y: Any, classes: np.ndarray, named: Any) -> Labels:
    if np.ndim(y) != 1:
        raise ValueError("y must name one class per sample, as a one-dimensional array.")
    check_complete(named, y, "The label y")
    truth = np.asarray(y, dtype=object)
    codes = pd.Index(classes, dtype=object).get_indexer(pd.Index(truth, dtype=object))
    if (unknown := np.flatnonzero(codes < 0)).size:
        raise ValueError(
            f"{each_of('sample', name_samples(named, unknown), unknown.size)} is of class "
            f"{listing(pd.unique(truth[unknown]))}, but the model knows only "
            f"{listing(classes, 20)}. Rename the class, or drop the sample."
        )
    return Labels(classes, codes)
