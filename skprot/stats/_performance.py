"""Cross-validated rates with intervals, and the stability of a selection."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from skprot.stats._moments import divide

# The model fitted to all samples picks other markers than the folds' models, and that adds variance
# which the folds cannot show. With half as much again, the intervals cover in simulation.
_MODEL_VARIANCE = 1.5
_Z = 1.96


class Rate(NamedTuple):
    """A share estimated over folds.

    ``residuals`` are the folds' deviations from it. It rests on ``size`` independent subjects, in
    ``n_used`` of the folds.
    """

    estimate: float
    residuals: np.ndarray
    size: float
    n_used: int = 0


def fold_rate(hits: np.ndarray, trials: np.ndarray, size: float) -> Rate:
    """Pool each fold's hits and trials; a fold may have none."""
    estimate = float(divide(hits.sum(), trials.sum()))
    residuals = divide(hits - estimate * trials, trials.mean())
    return Rate(estimate, residuals, size, int(np.count_nonzero(trials)))


def mean_rate(rates: list[Rate]) -> Rate:
    """Average the rates of several classes, leaving out those that are undefined."""
    defined = [rate for rate in rates if not np.isnan(rate.estimate)] or rates
    return Rate(
        float(np.mean([rate.estimate for rate in defined])),
        np.mean([rate.residuals for rate in defined], axis=0),
        float(len(defined) ** 2 / divide(1, [rate.size for rate in defined], np.inf).sum()),
        min(rate.n_used for rate in defined),
    )


def auroc_size(positives: np.ndarray, negatives: np.ndarray, weights: np.ndarray) -> float:
    """Give the number of trials that a weighted mean of several strata's AUROCs is worth.

    A share of that many trials has the variance of Mann and Whitney's statistic without signal.
    """
    sizes = 3 * positives * negatives / (positives + negatives + 1)
    return float(divide(weights.sum() ** 2, divide(weights**2, sizes, 0.0).sum(), 0.0))


def _model_variance(test_share: float) -> float:
    return _MODEL_VARIANCE if test_share else 1.0


def rate_interval(
    rate: Rate, test_share: float, folds_are_batches: bool = False
) -> tuple[float, float]:
    """Give a 95% Wilson interval, on the sample size that the folds are really worth.

    Folds share most of their training samples, so their variance is scaled as Nadeau and Bengio
    (2003) advise, and does not vanish with more repeats. A ``test_share`` of zero stands for one
    fixed model. Of batches, only those that add to the rate show how it varies between them.
    """
    p, n_folds = rate.estimate, len(rate.residuals)
    if np.isnan(p):
        return np.nan, np.nan
    size = rate.size * (1 - test_share)
    n_used = rate.n_used if folds_are_batches else n_folds
    if folds_are_batches and n_used < 2:
        return 0.0, 1.0
    if n_folds > 1 and (spread := rate.residuals.var(ddof=1)) > 1e-12:
        spread *= (1 - 1 / n_folds) / (1 - 1 / n_used)
        variance = spread * (1 / n_folds + test_share / (1 - test_share))
        size = min(size, p * (1 - p) / variance * (_Z / stdtrit(n_used - 1, 0.975)) ** 2)
    low, high = wilson_interval(p, size / _model_variance(test_share))
    return float(low), float(high)


def wilson_interval(p: Any, size: Any) -> tuple[np.ndarray, np.ndarray]:
    """Give Wilson's 95% interval for a share ``p`` of ``size`` trials."""
    centre = (p * size + _Z**2 / 2) / (size + _Z**2)
    margin = _Z * np.sqrt(p * (1 - p) * size + _Z**2 / 4) / (size + _Z**2)
    return np.clip(centre - margin, 0, p), np.clip(centre + margin, p, 1)


def loss_interval(
    losses: np.ndarray, fold: np.ndarray, subject: np.ndarray, test_share: float, guessing: float
) -> tuple[float, float]:
    """Give a 95% interval for a mean loss, on the log scale, as losses are skewed.

    The variance is the larger of that between subjects, and that between folds as in
    :func:`rate_interval`. ``guessing`` is the loss of a model that knows nothing.
    """
    mean = float(losses.mean())
    by_subject, by_fold = (
        fold_rate(np.bincount(codes, losses), np.bincount(codes), 0).residuals
        for codes in (np.unique(unit, return_inverse=True)[1] for unit in (subject, fold))
    )
    size, margin = len(by_subject) * (1 - test_share), 0.0
    for residuals, scale in [
        (by_subject, 1 / size),
        (by_fold, 1 / len(by_fold) + test_share / (1 - test_share)),
    ]:
        if len(residuals) > 1:
            error = np.sqrt(residuals.var(ddof=1) * scale * _model_variance(test_share))
            margin = max(margin, stdtrit(len(residuals) - 1, 0.975) * error)
    factor = np.exp(margin / mean) if mean > 0 else 1.0
    # By the rule of three, this share of subjects could stump the model and not be in the study.
    unseen = min(3 / size, 1)
    return float(mean / factor), float(max(mean * factor, mean + unseen * (guessing - mean)))


def predictive_values(
    sensitivity: np.ndarray, specificity: np.ndarray, prevalence: float
) -> tuple[np.ndarray, np.ndarray]:
    """Give the positive and negative predictive values, by Bayes' rule."""
    true_positive, true_negative = sensitivity * prevalence, specificity * (1 - prevalence)
    return (
        divide(true_positive, true_positive + (1 - specificity) * (1 - prevalence)),
        divide(true_negative, true_negative + (1 - sensitivity) * prevalence),
    )


def nogueira_stability(frequencies: np.ndarray, n_selections: int) -> float:
    """Rate the agreement of repeated selections: 1 if identical, about 0 if random.

    Parameters
    ----------
    frequencies : ndarray of shape (n_features,)
        The share of selections that held each feature, also those never held.
    n_selections : int

    Returns
    -------
    float
        The index of Nogueira, Sechidis and Brown (2018); NaN if all or none were always held.

    Examples
    --------
    >>> nogueira_stability(np.array([1.0, 1.0, 0.0, 0.0]), n_selections=10)
    1.0
    """
    share = frequencies.mean()
    variance = (frequencies * (1 - frequencies)).mean() * divide(n_selections, n_selections - 1)
    return float(1 - divide(variance, share * (1 - share)))
