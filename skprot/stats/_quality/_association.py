"""The leading components of a table, and whether two descriptions of its samples go together."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, orth
from scipy.special import chdtrc

from skprot.stats._moments import divide

_ROUNDING = 1e-8


class Association(NamedTuple):
    """How closely two sets of columns go together.

    ``share`` is the mean squared canonical correlation, less what chance gives: from 0 to 1.
    ``trace`` is Pillai's, the plain sum of those squares.
    """

    share: float
    pvalue: float
    trace: float


def leading_components(centred: np.ndarray, n_components: int) -> tuple[np.ndarray, np.ndarray]:
    """Give the samples' scores on the first components, and each one's share of the variance."""
    n_samples = len(centred)
    products = centred @ centred.T
    wanted = [max(n_samples - n_components, 0), n_samples - 1]
    variances, vectors = eigh(products, subset_by_index=wanted)
    variances = np.maximum(variances[::-1], 0)
    return vectors[:, ::-1] * np.sqrt(variances), divide(variances, np.trace(products), 0.0)


def _span(columns: np.ndarray, removed: np.ndarray) -> np.ndarray:
    """Give an orthonormal basis of what the columns hold beyond the orthonormal ``removed``."""
    rest = divide(columns, np.linalg.norm(columns, axis=0), 0.0)
    vectors, lengths, _ = np.linalg.svd(rest - removed @ (removed.T @ rest), full_matrices=False)
    return vectors[:, lengths > _ROUNDING]


def association(
    first: np.ndarray, second: np.ndarray, given: np.ndarray | None = None
) -> Association:
    """Test whether two sets of columns go together, beyond those ``given``, by Pillai's trace.

    With indicators and ranks for columns this is Pearson's chi-squared test (times (n - 1) / n),
    the Kruskal-Wallis test or Spearman's.
    """
    constant = np.ones((len(first), 1))
    removed = orth(constant if given is None else np.hstack([constant, given]))
    left, right = _span(first, removed), _span(second, removed)
    fewer, more = sorted([left.shape[1], right.shape[1]])
    df = len(first) - removed.shape[1]
    trace = float(np.sum((left.T @ right) ** 2))
    if not fewer or more >= df:
        return Association(0.0, 1.0, trace)
    share = (trace / fewer - more / df) / (1 - more / df)
    return Association(float(np.clip(share, 0, 1)), float(chdtrc(fewer * more, df * trace)), trace)
