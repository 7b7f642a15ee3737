"""Gibb and Strimmer's entropy ranking."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_random_state

from skprot._core.blocks import map_columns
from skprot._core.design import Design
from skprot._core.dichotomy import (
    class_priors,
    count_ones,
    dichotomise,
    is_sparse_binary,
    learn_thresholds,
)
from skprot._core.parameters import check_integer, check_number
from skprot.selection._base import Evidence
from skprot.selection._permutation import permutation_pvalues
from skprot.selection._spectrum_selector import SpectrumSelector
from skprot.stats import (
    Moments,
    ThresholdSearch,
    binda_means,
    binda_scores,
    binda_t_scores,
    class_moments,
    indicators,
    paired_relabellings,
)


class BinDASelector(SpectrumSelector):
    """Select the features that best separate the classes once cut into low and high.

    Zeros and ones are taken as they are; other columns get a threshold, and a missing value
    counts as low. The selected columns are passed on unchanged, and sparse input stays sparse.

    With ``groups``, each spectrum is still cut on its own, and a subject counts once, as the share
    of its spectra that are high. Labels are permuted by subject, or within a paired subject.

    Parameters
    ----------
    k : int or None, default=10
        How many features to take. With a number no test is made, so nothing is marked
        significant. With None, labels are permuted and thresholds refitted to give p-values.
    shrinkage : "auto" or float, default="auto"
        How far class frequencies move towards uniform, from 0 to 1. By default, James–Stein.
    smoothing : float, default=0.0
        A pseudo-count: this many zeros and this many ones are added to each class.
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
    scale : {"log", "linear", "other"}, default="log"
        What ``X`` holds. It decides how changes are reported, and never what is selected.

        - "log": log2 intensities. ``log2fc`` is the difference of the class means. Spectra are
          often not logs, so if the columns are named by m/z, the summary also has ``difference``
          (the same number) and ``ratio_of_means`` (the fold change if the values are linear).
        - "linear": ``log2fc`` is the log2 ratio of the class means, and ``difference`` their
          difference. A ratio is NaN unless both means are two standard errors above zero.
        - "other", such as square roots: there is only ``difference``.
    request_groups : bool, default=False
        If True, ``evaluate_markers``, the panels, ``StabilitySelector`` and metadata routing pass
        their ``groups`` on to this selector. If False, they use ``groups`` only to keep each
        subject's samples in one fold. Groups that you pass to ``fit`` yourself are always used.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        2n·S. It is not χ² where a threshold was fitted.
    t_scores_ : ndarray of shape (n_features, n_classes)
        Each class against the pooled mean; positive where the class is more often high.
    thresholds_ : ndarray of shape (n_features,)
        The value at which each feature is cut into 0 and 1.
    priors_ : ndarray of shape (n_classes,)
        The class probabilities that were used.
    shrinkage_ : float
        How far the class frequencies were shrunk towards equal shares, from 0 to 1.
    pvalues_, qvalues_ : ndarray of shape (n_features,)
        With ``k=None`` only.
    difference_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
        The mean of each other class minus that of the reference.
    log2fc_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
        The same with ``scale="log"``, the log2 ratio with "linear", and not set with "other".
    n_observed_ : ndarray of shape (n_classes, n_features)
        With ``groups``, it counts subjects.
    significant_ : ndarray of shape (n_features,)
        Which features pass the test, whatever ``k`` and ``min_features`` select.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import BinDASelector
    >>> X = [[1, 0, 1], [1, 0, 0], [0, 1, 1], [1, 1, 0]]
    >>> BinDASelector(k=1).fit(X, ["a", "a", "b", "b"]).get_support()
    array([False,  True, False])
    """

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
        scale: str = "log",
        request_groups: bool = False,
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
        self.scale = scale
        self.request_groups = request_groups

    def _takes_sparse(self) -> bool:
        return True

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("smoothing", self.smoothing, 0)
        check_integer("n_permutations", self.n_permutations, 1)

    def _weigh(self, X: Any, design: Design) -> Evidence:
        labels = design.labels
        self.priors_, self.shrinkage_ = class_priors(labels, self.shrinkage)
        if design.unit_of_run is None:
            self.thresholds_ = learn_thresholds(X, labels, self.priors_, self.n_jobs)
            ones = count_ones(X, labels.codes, self.thresholds_)
            moments = of_spots = self._moments_of_rows(X, labels.codes, ones)
        else:
            self.thresholds_, ones, moments, of_spots = self._measure_subjects(X, design)
        t_scores = self._t_scores(ones, labels.counts)

        # By spot, as a subject's mean hides the spots that lack a peak.
        is_flat = ~of_spots.squares.any(axis=0) & (of_spots.mean == of_spots.mean[0]).all(axis=0)
        is_flat &= of_spots.count.sum(axis=0) == X.shape[0]
        t_scores[:, (moments.count.sum(axis=0) < 2) | is_flat] = np.nan
        self.t_scores_ = t_scores.T
        scores = binda_scores(t_scores, self.priors_)
        columns = {f"t_{label}": row for label, row in zip(self.classes_, t_scores, strict=True)}
        evidence = Evidence(scores, moments, columns={"threshold": self.thresholds_, **columns})
        if self.k is None:
            evidence.pvalues = self._permute(X, design, scores)
        return evidence

    def _moments_of_rows(self, X: Any, codes: np.ndarray, ones: np.ndarray) -> Moments:
        if not is_sparse_binary(X):
            return map_columns(partial(class_moments, y=codes), X, self.n_jobs)
        counts = np.bincount(codes)[:, None]
        share = ones / counts
        return Moments(np.broadcast_to(counts, ones.shape), share, ones * (1 - share))

    def _measure_subjects(
        self, X: Any, design: Design
    ) -> tuple[np.ndarray, np.ndarray, Moments, Moments]:
        """Give the thresholds, the high subjects of each class, and moments by subject and spot."""
        codes = design.labels.codes

        def measure(block: np.ndarray) -> tuple[np.ndarray, np.ndarray, Moments, Moments]:
            return (
                *self._cut(block, ThresholdSearch(block), codes, design.unit_of_run),
                class_moments(design.collapse(block), codes),
                class_moments(block, codes[design.unit_of_run]),
            )

        return map_columns(measure, X, self.n_jobs, keep_small=True)

    def _cut(
        self,
        block: np.ndarray,
        search: ThresholdSearch,
        codes: np.ndarray,
        unit_of_run: np.ndarray | None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find the best thresholds, and count each class's units that reach them."""
        if unit_of_run is None:
            thresholds = search.best(codes, self.priors_)
            return thresholds, count_ones(block, codes, thresholds)
        codes, weights = codes[unit_of_run], 1 / np.bincount(unit_of_run)[unit_of_run]
        thresholds = search.best(codes, self.priors_, weights)
        return thresholds, (indicators(codes) * weights) @ dichotomise(block, thresholds)

    def _t_scores(self, ones: np.ndarray, counts: np.ndarray) -> np.ndarray:
        return binda_t_scores(binda_means(ones, counts, self.smoothing), self.priors_, counts.sum())

    def _permute(self, X: Any, design: Design, scores: np.ndarray) -> np.ndarray:
        codes, counts = design.labels.codes, design.labels.counts
        rng, paired = check_random_state(self.random_state), None
        if design.subjects is not None:
            paired = paired_relabellings(codes, design.subjects, self.n_permutations, rng)

        def rescore(block: np.ndarray, unpaired: np.ndarray) -> np.ndarray:
            search, null = ThresholdSearch(block), []
            for labelling in unpaired if paired is None else paired:
                ones = self._cut(block, search, labelling, design.unit_of_run)[1]
                null.append(binda_scores(self._t_scores(ones, counts), self.priors_))
            return np.array(null)

        X = X.tocsc() if sparse.issparse(X) else X
        return permutation_pvalues(rescore, X, codes, scores, self.n_permutations, rng, self.n_jobs)
