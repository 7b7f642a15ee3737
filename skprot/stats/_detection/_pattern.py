"""How far a study's changes stand apart from the bulk of its features, or are the bulk."""

import numpy as np
from scipy.special import ndtri, stdtr

from skprot.stats._detection._effect_mixture import (
    effect_components,
    fit_weights,
    initial_weights,
)
from skprot.stats._detection._empirical_null import log_t_kernel, peak

# A change of fewer standard errors cannot be told from a null that is wider than it should be.
DISTINCT = 2.5
# Between these prominences the two models are blended.
_SURELY_MANY, _SURELY_FEW = 2.0, 3.0
# So that one feature has little say, no size counts for more than this many times the bulk's
# scatter, nor for more than is typical of the largest few.
_LARGEST_SIZE, _LARGEST_FEW = 7, 20


def weight_of_few(effect: np.ndarray, variance: np.ndarray, df: np.ndarray, max_iter: int) -> float:
    """Give the weight, from 0 to 1, of the model in which a few changes stand apart."""
    ends = np.log([_SURELY_MANY, _SURELY_FEW])
    return float(np.interp(np.log(prominence(effect, variance, df, max_iter)), ends, [0, 1]))


def prominence(effect: np.ndarray, variance: np.ndarray, df: np.ndarray, max_iter: int) -> float:
    """Give the size of a typical true change, in units of the scatter of the bulk of features.

    Parameters
    ----------
    effect, variance, df : ndarray of shape (n_features,)
        Estimates, their sampling variances and degrees of freedom; all finite.
    max_iter : int
    """
    # From the peak, since normalisation shifts the bulk where the markers move one way.
    size = np.abs(effect - peak(effect, variance)[0]) / np.sqrt(variance)
    # The lower quartile belongs to the bulk even where half of the features are markers.
    bulk = max(-ndtri(np.quantile(stdtr(df, -size), 0.75)) / ndtri(0.625), 1)
    size = np.minimum(size, _LARGEST_SIZE * bulk)
    size = np.minimum(size, np.exp(np.log1p(np.sort(size)[-_LARGEST_FEW:]).mean()) - 1)
    ladder = effect_components(np.ones(1), 1.0, size.max())
    means, sds = np.append(0, ladder.steps), np.append(0, ladder.sd[0, :-2])
    logs = log_t_kernel(size[:, None] - means, 1 + sds**2, df[:, None])
    likelihood = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -60))
    half = len(ladder.steps) // 2
    steps, changed = ladder.steps[half:], (likelihood[:, half:0:-1] + likelihood[:, -half:]) / 2
    traits = np.ones((len(size), 1))
    start = initial_weights(1, half, 1)
    weights = fit_weights(likelihood[:, 0], changed[None], traits, start, max_iter)[0].components
    # By share of the squared changes, so that many slight ones cannot hide a few large ones.
    typical = np.exp(np.average(np.log(steps), weights=weights * steps**2))
    return float(typical / bulk)
