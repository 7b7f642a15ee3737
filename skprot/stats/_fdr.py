"""False discovery rates."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from scipy.stats import false_discovery_control


def benjamini_hochberg(pvalues: ArrayLike) -> np.ndarray:
    """Turn p-values into q-values. NaN stays NaN and does not count as a test.

    Parameters
    ----------
    pvalues : array-like of shape (n_tests,)

    Returns
    -------
    ndarray of shape (n_tests,)

    Examples
    --------
    >>> benjamini_hochberg([0.01, float("nan"), 0.5])
    array([0.02,  nan, 0.5 ])
    """
    qvalues = np.array(pvalues, dtype=float)
    tested = ~np.isnan(qvalues)
    if tested.any():
        # SciPy's own sort is the slow part, and nearly free on ordered input.
        order = np.flatnonzero(tested)[np.argsort(qvalues[tested])]
        qvalues[order] = false_discovery_control(qvalues[order])
    return qvalues


def bayesian_fdr(posterior: ArrayLike) -> np.ndarray:
    """Give the expected share of false markers among those at least as probable as each.

    Parameters
    ----------
    posterior : array-like of shape (n_tests,)
        Probabilities of a true difference. NaN stays NaN and does not count.

    Returns
    -------
    ndarray of shape (n_tests,)

    Examples
    --------
    >>> bayesian_fdr([0.5, 1.0, 0.9]).round(2)
    array([0.2 , 0.  , 0.05])
    """
    null = 1 - np.asarray(posterior, dtype=float)
    if ((null < 0) | (null > 1)).any():
        raise ValueError("posterior must hold probabilities, between 0 and 1.")
    return _running_mean(null)


def fdr_from_log_odds(log_odds: np.ndarray) -> np.ndarray:
    """Do as :func:`bayesian_fdr`, but keep apart features whose posterior would round to 1."""
    return _running_mean(expit(-log_odds))


def _running_mean(null: np.ndarray) -> np.ndarray:
    tested = ~np.isnan(null)
    ordered = np.sort(null[tested])
    # Ties are selected together, so they share the rate of the last of them.
    n_selected = np.searchsorted(ordered, null[tested], side="right")
    null[tested] = np.cumsum(ordered)[n_selected - 1] / n_selected
    return null
