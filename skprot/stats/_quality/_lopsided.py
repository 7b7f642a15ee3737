"""Whether so many features move one way that normalisation cannot find the unchanged ones."""

import numpy as np
from scipy import stats

from skprot.stats._linear_model import fit_terms
from skprot.stats._moderated_t._moderation import fit_variance_prior
from skprot.stats._moments import observed_median

_FEWEST = 20
_CLEAR_T, _CLEAR_CHANGE = 2.5, 0.5
_EXCESS, _ODDS = 0.2, 4  # One side holds this much more of the features, and so many times more.
_LARGE_SHIFT, _SHIFT_P = 1.0, 0.01  # Of what normalisation takes out between the classes.
_SCATTERED, _LEFT_BEHIND = 1 / 3, 0.04  # Shares of the features.


def is_lopsided(X: np.ndarray, is_case: np.ndarray, subjects: np.ndarray | None = None) -> bool:
    """Tell a one-sided change of many features from a difference in loading.

    Loading moves all features alike. A pull-down leaves some behind, so that its fold changes
    lie to one side of their densest part, or the whole has moved, and by very different amounts
    or away from a group that has not.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
        Log2 intensities that are not normalised.
    is_case : ndarray of shape (n_samples,)
    subjects : ndarray of shape (n_samples,), optional
        Codes from 0, if the design is paired.
    """
    X = X[:, (~np.isnan(X)).any(axis=0)]
    in_control, in_case = (1 - np.isnan(X[rows]).mean(axis=0) for rows in (~is_case, is_case))
    usual = X[:, np.minimum(in_control, in_case) > 0.5]
    if usual.shape[1] < _FEWEST or len(X) < 3:
        return False
    loading = np.nan_to_num(observed_median(usual - np.nanmean(usual, axis=0)))
    values = np.column_stack([X - loading[:, None], loading])
    fit = fit_terms(values, np.empty((len(X), 0)), is_case[:, None].astype(float), subjects)
    squares, df, unscaled = fit.residual_squares, fit.residual_df, fit.unscaled_variance[0]
    variance = fit_variance_prior(squares[:-1], df[:-1]).shrink(squares[:-1], df[:-1])
    change, shift = fit.effects[0, :-1], fit.effects[0, -1]
    margin = np.maximum(_CLEAR_T * np.sqrt(variance * unscaled[:-1]), _CLEAR_CHANGE)
    tested = np.isfinite(change + margin)
    if tested.sum() < _FEWEST:
        return False

    centre = _densest(change[tested])
    rises = (change - centre > margin) | ((in_control == 0) & (in_case > 0.6))
    falls = (centre - change > margin) | ((in_case == 0) & (in_control > 0.6))
    total = (tested | rises | falls).sum()
    fewer, more = sorted([rises.sum() / total, falls.sum() / total])
    if more - fewer > _EXCESS and more > _ODDS * fewer:
        return True

    if abs(shift) < _LARGE_SHIFT:
        return False
    if more + fewer > _SCATTERED:
        return True
    error = np.sqrt(squares[-1] / df[-1] * unscaled[-1])
    if abs(shift) < stats.t.isf(_SHIFT_P / 2, df[-1]) * error:
        return False
    # Those that did not move seem to go the other way, and have no mirror image.
    clear = np.abs(change) > margin
    behind, mirrored = (
        (clear & (np.abs(change - place) < margin + error)).sum() / total
        for place in (-shift, shift)
    )
    return bool(behind - mirrored > _LEFT_BEHIND)


def _densest(values: np.ndarray) -> float:
    """Give the middle of the narrowest range that holds a quarter of the values."""
    ordered, size = np.sort(values), len(values) // 4
    start = (ordered[size:] - ordered[:-size]).argmin()
    return float(ordered[start + size // 2])
