"""Learning and applying BinDA's thresholds, on dense or sparse input."""

from typing import Any

import numpy as np
from scipy import sparse

from skprot._core.blocks import column_slices, map_columns
from skprot._core.labels import Labels
from skprot._core.parameters import check_number
from skprot.stats import binda_thresholds, indicators, shrunk_frequencies


def class_priors(labels: Labels, shrinkage: float | str) -> tuple[np.ndarray, float]:
    """Return the shrunk class frequencies and the intensity that was used."""
    check_number("shrinkage", shrinkage, 0, 1, options=("auto",))
    return shrunk_frequencies(labels.counts, shrinkage)


def is_sparse_binary(X: Any) -> bool:
    return sparse.issparse(X) and X.has_canonical_format and ((X.data == 1) | (X.data == 0)).all()


def learn_thresholds(X: Any, labels: Labels, priors: np.ndarray, n_jobs: int | None) -> np.ndarray:
    if is_sparse_binary(X):
        return np.ones(X.shape[1])
    # The search keeps a dozen temporaries of a block's size, which large blocks would evict.
    return map_columns(
        lambda block: binda_thresholds(block, labels.codes, priors), X, n_jobs, keep_small=True
    )


def dichotomise(X: Any, thresholds: np.ndarray) -> Any:
    """Give 1 where a value is present and reaches its threshold; sparse input stays sparse."""
    if not sparse.issparse(X):
        return (thresholds <= X).astype(X.dtype)
    if is_sparse_binary(X) and (thresholds == 1).all():
        return X
    ones = X.tocsr(copy=True)
    ones.sum_duplicates()
    # Where zero itself reaches the threshold, the stored values record the exceptions.
    inverted = thresholds <= 0
    reached = ones.data >= thresholds[ones.indices]
    ones.data = reached.astype(X.dtype) - inverted[ones.indices]
    if inverted.any():
        ones = ones + sparse.kron(np.ones((X.shape[0], 1), X.dtype), inverted[None], format="csr")
    ones.eliminate_zeros()
    return type(X)(ones, dtype=X.dtype)


def count_ones(X: Any, codes: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Count, for each class and feature, the values that reach the threshold."""
    members = indicators(codes)
    if sparse.issparse(X):
        return np.ascontiguousarray(members @ dichotomise(X, thresholds))
    return np.hstack([members @ (X[:, c] >= thresholds[c]) for c in column_slices(X.shape)])
