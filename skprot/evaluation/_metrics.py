"""From out-of-fold predictions to tables of rates."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from skprot._core.resampling import Subjects
from skprot.stats import Rate, fold_rate, loss_interval, mean_rate, predictive_values, rate_interval

# As in scikit-learn's log loss, so that one certain mistake does not make it infinite.
_SMALLEST_PROBABILITY = np.finfo(float).eps


class OutOfFold(NamedTuple):
    """Every test prediction of every fold; classes are codes."""

    fold: np.ndarray
    row: np.ndarray
    truth: np.ndarray
    predicted: np.ndarray
    scores: np.ndarray  # (n_predictions, n_classes)


def ranking_statistic(results: OutOfFold) -> float:
    """Give balanced accuracy, with its many ties broken by how well the scores rank."""
    classes = np.unique(results.truth)
    recall = [(results.predicted == code)[results.truth == code].mean() for code in classes]
    ranks = rankdata(results.scores, axis=0)[np.arange(len(results.truth)), results.truth]
    return float(np.mean(recall) + 1e-7 * ranks.mean() / len(ranks))


def metric_tables(
    results: OutOfFold, subjects: Subjects, positive: int | None, prevalence: float | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the overall rates, and those of each class against the rest."""
    labels = subjects.labels
    test_share = _test_share(results, subjects)
    by_class = [_class_rates(results, subjects, code) for code in range(len(labels.classes))]

    def table(rates: dict[str, Rate]) -> pd.DataFrame:
        rows = [(rate.estimate, *rate_interval(rate, test_share)) for rate in rates.values()]
        return pd.DataFrame(rows, pd.Index(rates, name="metric"), ["estimate", "low", "high"])

    everyone = np.ones(len(results.row), dtype=bool)
    overall = {
        "accuracy": _rate(results, subjects, results.predicted == results.truth, everyone),
        "balanced_accuracy": mean_rate([rates["sensitivity"] for rates in by_class]),
    }
    for name in by_class[0]:
        of_all = [rates[name] for rates in by_class]
        overall[name] = mean_rate(of_all) if positive is None else of_all[positive]
    metrics = table(overall)
    if prevalence is not None:
        values = metrics.loc[["sensitivity", "specificity"]].to_numpy()
        ppv, npv = predictive_values(values[0], values[1], prevalence)
        metrics.loc["ppv_at_prevalence"], metrics.loc["npv_at_prevalence"] = ppv, npv
    return metrics, pd.concat(map(table, by_class), keys=labels.classes, names=["class"])


def loss_table(results: OutOfFold, subjects: Subjects) -> pd.DataFrame:
    """Return the log loss and the Brier score, of scores that are probabilities."""
    n_classes = results.scores.shape[1]
    losses = _losses(results.scores.astype(float), results.truth)
    shares = np.bincount(results.truth, minlength=n_classes) / len(results.truth)
    guessing = guessing_losses(shares)
    design = results.fold, subjects.of_sample[results.row], _test_share(results, subjects)
    worst = {"log_loss": -np.log(_SMALLEST_PROBABILITY), "brier_score": 1 if n_classes == 2 else 2}
    rows = [
        np.minimum([loss.mean(), *loss_interval(loss, *design, guessing[name])], worst[name])
        for name, loss in losses.items()
    ]
    return pd.DataFrame(rows, pd.Index(losses, name="metric"), ["estimate", "low", "high"])


def guessing_losses(shares: np.ndarray) -> dict[str, float]:
    """Give the losses of always answering with the classes' shares."""
    losses = _losses(np.tile(shares, (len(shares), 1)), np.arange(len(shares)))
    return {name: float(loss @ shares) for name, loss in losses.items()}


def _losses(probabilities: np.ndarray, truth: np.ndarray) -> dict[str, np.ndarray]:
    is_true = truth[:, None] == np.arange(probabilities.shape[1])
    squares = ((probabilities - is_true) ** 2).sum(axis=1)
    return {
        "log_loss": -np.log(probabilities[is_true].clip(_SMALLEST_PROBABILITY, 1)),
        "brier_score": squares / 2 if probabilities.shape[1] == 2 else squares,
    }


def _test_share(results: OutOfFold, subjects: Subjects) -> float:
    return float(min(len(results.row) / (results.fold.max() + 1) / len(subjects.of_sample), 0.9))


def _rate(results: OutOfFold, subjects: Subjects, hit: np.ndarray, among: np.ndarray) -> Rate:
    # A subject counts once, in the proportion of its predictions that the rate is taken among.
    subject = subjects.of_sample[results.row]
    size = (among / np.bincount(subject)[subject]).sum()
    return fold_rate(np.bincount(results.fold, hit & among), np.bincount(results.fold, among), size)


def _class_rates(results: OutOfFold, subjects: Subjects, code: int) -> dict[str, Rate]:
    actual, called = results.truth == code, results.predicted == code
    rates = {
        "sensitivity": _rate(results, subjects, called, actual),
        "specificity": _rate(results, subjects, ~called, ~actual),
        "ppv": _rate(results, subjects, actual, called),
        "npv": _rate(results, subjects, ~actual, ~called),
    }
    size = mean_rate([rates["sensitivity"], rates["specificity"]]).size
    # Scores of different folds come from different models, so pairs are ranked within a fold,
    # unless no fold has a pair.
    auroc = _auroc(results.scores[:, code], actual, results.fold, size)
    if np.isnan(auroc.estimate):
        auroc = _auroc(results.scores[:, code], actual, np.zeros_like(results.fold), size)
    return {"auroc": auroc, **rates}


def _auroc(scores: np.ndarray, actual: np.ndarray, fold: np.ndarray, size: float) -> Rate:
    ranks = pd.Series(scores).groupby(fold).rank().to_numpy()
    positives, negatives = np.bincount(fold, actual), np.bincount(fold, ~actual)
    concordant = np.bincount(fold, ranks * actual) - positives * (positives + 1) / 2
    return fold_rate(concordant, positives * negatives, size)
