"""The distribution of true effects, as a mixture whose weights are learned by EM."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

# Smaller effects than this many typical standard errors cannot be told from a wide null.
_SMALLEST_EFFECT = 2.5
_GRID_RATIO = 1.3
_RELATIVE_SD = 0.2
# The spread, in log2 units, of effects about which nothing else is known.
VAGUE_SD = 3.0
# Imaginary features that pull the weights towards "little changes" when real ones are few.
_IMAGINARY_UNCHANGED = 10.0
_IMAGINARY_CHANGED = 1.0
_SMOOTHER = (0.25, 0.5, 0.25)
_TOLERANCE = 1e-3
# More would add time and no precision.
_MOST_FEATURES = 20_000


class Components(NamedTuple):
    """Normal components of log2 fold changes. The last two are a feature gone from either class."""

    mean: np.ndarray
    sd: np.ndarray


def effect_components(typical_se: float, largest: float) -> Components:
    """Space components evenly on a log scale, in both directions."""
    largest = max(largest, 2 * VAGUE_SD, 2 * _SMALLEST_EFFECT * typical_se)
    smallest = max(_SMALLEST_EFFECT * typical_se, 1e-4 * largest)
    sizes = smallest * _GRID_RATIO ** np.arange(
        np.log(largest / smallest) / np.log(_GRID_RATIO) + 1
    )
    mean = np.concatenate([-sizes[::-1], sizes])
    return Components(
        np.append(mean, [0, 0]), np.append(_RELATIVE_SD * np.abs(mean), [VAGUE_SD] * 2)
    )


class Weights(NamedTuple):
    """Prior probabilities. ``unchanged`` and ``components`` sum to 1, and so do ``responses``."""

    unchanged: float
    components: np.ndarray
    responses: np.ndarray


def initial_weights(n_responses: int, n_components: int) -> Weights:
    return Weights(
        0.9, np.full(n_components, 0.1 / n_components), np.full(n_responses, 1 / n_responses)
    )


def fit_weights(
    null: np.ndarray, changed: np.ndarray, weights: Weights, max_iter: int
) -> tuple[Weights, int]:
    """Run EM from ``weights``, and count its steps.

    Parameters
    ----------
    null : ndarray of shape (n_features,)
        The likelihood of no change.
    changed : ndarray of shape (n_responses, n_features, n_components)
        The likelihood by how strongly detection responds, and by the size of the change.
    weights : Weights
    max_iter : int
    """
    if len(null) > _MOST_FEATURES:
        # An even sample by evidence, whatever order the columns are in.
        sample = np.argsort(null / (changed[0].sum(axis=1) + 1e-300))[
            :: -(-len(null) // _MOST_FEATURES)
        ]
        null, changed = null[sample], np.ascontiguousarray(changed[:, sample])
    flat = changed.reshape(-1, changed.shape[-1])
    step, previous = 0, -np.inf
    while step < max_iter:
        step += 1
        by_response = (flat @ weights.components).reshape(changed.shape[:2])
        total = weights.unchanged * null + weights.responses @ by_response
        unchanged = weights.unchanged * (null @ (1 / total)) + _IMAGINARY_UNCHANGED
        components = weights.components * ((weights.responses[:, None] / total).ravel() @ flat)
        components += _IMAGINARY_CHANGED / len(components)
        responses = weights.responses * (by_response @ (1 / total)) + 1
        size = unchanged + components.sum()
        weights = Weights(float(unchanged / size), components / size, responses / responses.sum())
        likelihood = np.log(total).sum()
        if abs(likelihood - previous) < _TOLERANCE:
            break
        previous = likelihood
    return weights, step


def weights_from_others(joint: np.ndarray, null: np.ndarray) -> np.ndarray:
    """Give each feature the component weights that the other features imply.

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
