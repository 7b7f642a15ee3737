"""Gibb and Strimmer's entropy ranking."""

from typing import Any

import numpy as np
from scipy import sparse

from skprot._core.design import Design
from skprot._core.dichotomy import (
    class_priors,
    count_ones,
    is_sparse_binary,
    learn_thresholds,
)
from skprot._core.parameters import check_integer, check_number
from skprot.selection._base import Evidence, StatisticalSelector
from skprot.selection._permutation import permutation_pvalues
from skprot.stats import Moments, ThresholdSearch, binda_means, binda_scores, binda_t_scores


class BinDASelector(StatisticalSelector):
    """Select the features that best separate the classes once cut into low and high.

    Zeros and ones are taken as they are; other columns get a threshold, and a missing value
    counts as low. The selected columns are passed on unchanged, and sparse input stays sparse.

    Parameters
    ----------
    k : int or None, default=10
        How many features to take. With a number no test is made, so nothing is marked
        significant. With None, labels are permuted and thresholds refitted to give p-values.
    shrinkage : "auto" or float, default="auto"
        How far class frequencies move towards uniform, from 0 to 1. By default, James–Stein.
    smoothing : float, default=0.0
        Imaginary zeros and ones added to each class, this many of either.
    n_permutations : int, default=100
        With ``k=None``. Fewer are used if the classes allow fewer.
    alpha : float, default=0.05
        The false discovery rate, with ``k=None``.
    min_features : int, default=0
        Top up a shorter selection with the next best features.
    reference : class label, optional
        The class that fold changes are measured from; by default the first.
    random_state : int, RandomState or None, default=0
        Seeds the permutations.
    n_jobs : int, optional
        Threads to share the columns between.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        2n·S. It is not χ² where a threshold was fitted.
    t_scores_ : ndarray of shape (n_features, n_classes)
        Each class against the pooled mean; positive where the class is more often high.
    thresholds_ : ndarray of shape (n_features,)
    priors_ : ndarray of shape (n_classes,)
    shrinkage_ : float
    pvalues_, qvalues_ : ndarray of shape (n_features,)
        With ``k=None`` only.
    log2fc_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
        Each other class minus the reference.
    n_observed_ : ndarray of shape (n_classes, n_features)
    significant_ : ndarray of shape (n_features,)
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import BinDASelector
    >>> X = [[1, 0, 1], [1, 0, 0], [0, 1, 1], [1, 1, 0]]
    >>> BinDASelector(k=1).fit(X, ["a", "a", "b", "b"]).get_support()
    array([False,  True, False])
    """

    # Thresholds and scores are the same on any increasing scale.
    _expect_logs = False
    _weighs_absence = True

    def __init__(
        self,
        k: int | None = 10,
        *,
        shrinkage: str | float = "auto",
        smoothing: float = 0.0,
        n_permutations: int = 100,
        alpha: float = 0.05,
        min_features: int = 0,
        reference: Any = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.shrinkage = shrinkage
        self.smoothing = smoothing
        self.n_permutations = n_permutations
        self.random_state = random_state
        self.alpha = alpha
        self.k = k
        self.min_features = min_features
        self.reference = reference
        self.n_jobs = n_jobs

    def _takes_sparse(self) -> bool:
        return True

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("smoothing", self.smoothing, 0)
        check_integer("n_permutations", self.n_permutations, 1)

    def _weigh(self, X: Any, design: Design) -> Evidence:
        labels = design.labels
        counts = labels.counts
        self.priors_, self.shrinkage_ = class_priors(labels, self.shrinkage)
        self.thresholds_ = learn_thresholds(X, labels, self.priors_, self.n_jobs)
        ones = count_ones(X, labels.codes, self.thresholds_)
        if is_sparse_binary(X):
            share = ones / counts[:, None]
            moments = Moments(
                np.broadcast_to(counts[:, None], ones.shape), share, ones * (1 - share)
            )
        else:
            moments = self._moments(X, design)
        t_scores = self._t_scores(ones, counts)

        n_observed = moments.count.sum(axis=0)
        is_flat = ~moments.squares.any(axis=0) & (moments.mean == moments.mean[0]).all(axis=0)
        t_scores[:, (n_observed < 2) | (is_flat & (n_observed == counts.sum()))] = np.nan
        self.t_scores_ = t_scores.T
        scores = binda_scores(t_scores, self.priors_)
        columns = {f"t_{label}": row for label, row in zip(self.classes_, t_scores, strict=True)}
        evidence = Evidence(scores, moments, columns={"threshold": self.thresholds_, **columns})
        if self.k is None:
            evidence.pvalues = permutation_pvalues(
                self._rescore,
                X.tocsc() if sparse.issparse(X) else X,
                labels.codes,
                scores,
                self.n_permutations,
                self.random_state,
                self.n_jobs,
            )
        return evidence

    def _t_scores(self, ones: np.ndarray, counts: np.ndarray) -> np.ndarray:
        return binda_t_scores(binda_means(ones, counts, self.smoothing), self.priors_, counts.sum())

    def _rescore(self, block: np.ndarray, labellings: np.ndarray) -> np.ndarray:
        search, counts = ThresholdSearch(block), np.bincount(labellings[0])
        scores = []
        for codes in labellings:
            ones = count_ones(block, codes, search.best(codes, self.priors_))
            scores.append(binda_scores(self._t_scores(ones, counts), self.priors_))
        return np.array(scores)
