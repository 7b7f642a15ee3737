"""The distribution of true effects, as a mixture whose weights are learned by EM."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import expit, logit

_GRID_RATIO = 1.3
_RELATIVE_SD = 0.2
# The spread, in log2 units, of effects about which nothing else is known.
VAGUE_SD = 3.0
# Imaginary features that pull the weights towards "little changes" when real ones are few.
_IMAGINARY_UNCHANGED = 10.0
_IMAGINARY_CHANGED = 1.0
_SMOOTHER = (0.25, 0.5, 0.25)
_TOLERANCE = 1e-2
# More would add time and no precision.
_MOST_FEATURES = 20_000


class Components(NamedTuple):
    """Normal components of log2 fold changes, with one row for all features or one for each.

    The last two columns are a feature gone from either class.
    """

    mean: np.ndarray
    sd: np.ndarray
    steps: np.ndarray  # The other columns' means, in the units that the ladder was built in.


def effect_components(unit: np.ndarray, smallest: float, largest: float) -> Components:
    """Space components evenly on a log scale, in both directions, in multiples of ``unit``."""
    largest = np.clip(largest, 2 * smallest, 1e4 * smallest)
    sizes = smallest * _GRID_RATIO ** np.arange(
        np.log(largest / smallest) / np.log(_GRID_RATIO) + 1
    )
    steps = np.concatenate([-sizes[::-1], sizes])
    mean, gone = np.outer(unit, steps), np.zeros((len(unit), 2))
    sd = np.hstack([_RELATIVE_SD * np.abs(mean), gone + VAGUE_SD])
    return Components(np.hstack([mean, gone]), sd, steps)


class Weights(NamedTuple):
    """The prior: whether a feature changed, by how much, and how its detection responds."""

    log_odds: np.ndarray  # Coefficients of the traits, of which the first is constant.
    components: np.ndarray
    responses: np.ndarray


def initial_weights(n_traits: int, n_components: int, n_responses: int) -> Weights:
    log_odds = np.zeros(n_traits)
    log_odds[0] = logit(_IMAGINARY_CHANGED / _IMAGINARY_UNCHANGED)
    return Weights(log_odds, *(np.full(n, 1 / n) for n in (n_components, n_responses)))


def fit_weights(
    null: np.ndarray, changed: np.ndarray, traits: np.ndarray, weights: Weights, max_iter: int
) -> tuple[Weights, int]:
    """Run EM from ``weights``, and count its steps.

    Parameters
    ----------
    null : ndarray of shape (n_features,)
        The likelihood of no change.
    changed : ndarray of shape (n_responses, n_features, n_components)
        The likelihood by how strongly detection responds, and by the size of the change.
    traits : ndarray of shape (n_features, n_traits)
        What the prior log odds of a change are linear in: a constant, then standardised values.
    weights : Weights
    max_iter : int
    """
    if (stride := -(-len(null) // _MOST_FEATURES)) > 1:
        # An even sample by evidence, whatever order the columns are in.
        sample = np.argsort(null / (changed[0].sum(axis=1) + 1e-300))[stride // 2 :: stride]
        null, traits = null[sample], traits[sample]
        changed = np.ascontiguousarray(changed[:, sample])
    flat = changed.reshape(-1, changed.shape[-1])
    step, previous = 0, -np.inf
    while step < max_iter:
        step += 1
        prior = expit(traits @ weights.log_odds)
        by_response = (flat @ weights.components).reshape(changed.shape[:2])
        joint = prior * (weights.responses @ by_response)
        total = (1 - prior) * null + joint
        share = prior / total
        components = weights.components * (np.outer(weights.responses, share).ravel() @ flat)
        components += _IMAGINARY_CHANGED / len(components)
        responses = weights.responses * (by_response @ share) + 1
        weights = Weights(
            _newton_step(weights.log_odds, traits, prior, joint / total),
            components / components.sum(),
            responses / responses.sum(),
        )
        likelihood = np.log(total).sum()
        if abs(likelihood - previous) < _TOLERANCE:
            break
        previous = likelihood
    return weights, step


def _newton_step(
    log_odds: np.ndarray, traits: np.ndarray, prior: np.ndarray, posterior: np.ndarray
) -> np.ndarray:
    """Move a logistic regression towards the posteriors. The imaginary features are average."""
    imaginary, average = _IMAGINARY_CHANGED + _IMAGINARY_UNCHANGED, expit(log_odds[0])
    pull, stiffness = -imaginary * log_odds, np.full(len(log_odds), imaginary)
    pull[0] = _IMAGINARY_CHANGED - imaginary * average
    stiffness[0] *= average * (1 - average)
    curvature = (traits.T * (prior * (1 - prior))) @ traits + np.diag(stiffness)
    step = np.linalg.solve(curvature, (posterior - prior) @ traits + pull)
    return log_odds + np.clip(step, -1, 1)


def weights_from_others(joint: np.ndarray, null: np.ndarray) -> np.ndarray:
    """Give each feature the prior probabilities of the components that the other features imply.

    Otherwise a chance outlier would create the very component that then makes it credible.

    Parameters
    ----------
    joint : ndarray of shape (n_features, n_components)
        Prior times likelihood.
    null : ndarray of shape (n_features,)
        The same for no change.
    """
    own = joint / (joint.sum(axis=1) + null)[:, None]
    counts = np.maximum(own.sum(axis=0) - own, 0) + _IMAGINARY_CHANGED / joint.shape[1]
    counts[:, :-2] = convolve1d(counts[:, :-2], _SMOOTHER, mode="nearest")
    return counts / (len(joint) - 1 + _IMAGINARY_CHANGED + _IMAGINARY_UNCHANGED)
