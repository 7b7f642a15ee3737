"""Cheng and Xi's likelihood ratio."""

from typing import Any

import numpy as np
from scipy.special import chdtrc

from skprot._core.blocks import map_columns, map_features
from skprot._core.design import Design
from skprot._core.parameters import check_option
from skprot.selection._base import Evidence, StatisticalSelector
from skprot.selection._cutoff import apply_cutoff, check_cutoff
from skprot.selection._ratio_null import shuffled_pvalues
from skprot.stats import (
    grouped_likelihood_ratio,
    grouped_pvalues,
    mixture_likelihood_ratio,
    mixture_pvalues,
)


class LikelihoodRatioSelector(StatisticalSelector):
    """Select features whose classes differ in mean or in variance.

    Parameters
    ----------
    likelihood : {"grouped", "mixture"}, default="grouped"
        Put each sample in the normal of its own class, or fit Cheng and Xi's mixture, which forgets
        the labels and is far weaker.
    null : {"calibrated", "normal", "chi2"}, default="calibrated"
        Where the p-values come from. ``"calibrated"`` shuffles the labels, which allows for
        outliers, skew and ties. ``"normal"`` is exact for normal errors. ``"chi2"`` is the
        published approximation, which rejects too often below ten samples per class. ``"normal"``
        and ``"chi2"`` list false markers in most real studies.
    cutoff : {"fdr", "gap"} or float, default="fdr"
        Control the false discovery rate, cut at the sudden drop in the ordered scores, or cut at
        this score. Only the first controls an error rate.
    alpha : float, default=0.05
        The false discovery rate (Benjamini–Hochberg).
    k : int, optional
        Take the best ``k`` features instead.
    min_features : int, default=0
        Top up a shorter selection with the next best features.
    reference : class label, optional
        The class that fold changes are measured from; by default the first.
    n_jobs : int, optional
        Threads to share the columns between.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        2 ln R. NaN unless two classes have two observed values each.
    pvalues_, qvalues_ : ndarray of shape (n_features,)
        With the calibrated null these discount outliers; the scores, which ``k`` goes by, do not.
    log2fc_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
        Each other class minus the reference.
    n_observed_ : ndarray of shape (n_classes, n_features)
        The number of values that are not missing.
    significant_ : ndarray of shape (n_features,)
        Which features pass the test, whatever ``k`` and ``min_features`` select.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import LikelihoodRatioSelector
    >>> from skprot.datasets import make_study
    >>> X, y, is_marker = make_study(random_state=0)
    >>> selector = LikelihoodRatioSelector(k=10).fit(X, y)
    >>> int(is_marker[selector.get_support()].sum())
    10
    """

    def __init__(
        self,
        likelihood: str = "grouped",
        null: str = "calibrated",
        cutoff: str | float = "fdr",
        *,
        alpha: float = 0.05,
        k: int | None = None,
        min_features: int = 0,
        reference: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.likelihood = likelihood
        self.null = null
        self.cutoff = cutoff
        self.alpha = alpha
        self.k = k
        self.min_features = min_features
        self.reference = reference
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option("likelihood", self.likelihood, ("grouped", "mixture"))
        check_option("null", self.null, ("calibrated", "normal", "chi2"))
        check_cutoff(self.cutoff)

    def _weigh(self, X: np.ndarray, design: Design) -> Evidence:
        moments, codes = self._moments(X, design), design.labels.codes
        if self.likelihood == "grouped":
            scores = grouped_likelihood_ratio(moments)
        else:
            scores = map_columns(lambda x: mixture_likelihood_ratio(x, codes), X, self.n_jobs)
        if self.null == "chi2":
            n_classes = np.maximum((moments.count >= 2).sum(axis=0), 2)
            pvalues = chdtrc(2 * (n_classes - 1), scores)
        elif self.likelihood == "grouped":
            pvalues = map_features(grouped_pvalues, (scores, moments), self.n_jobs)
        else:
            pvalues = mixture_pvalues(scores, moments, len(X))
        if self.null == "calibrated":
            # The mixture forgets the labels, so only the grouped ratio can answer to shuffling.
            shuffled = shuffled_pvalues(X, codes, ~np.isnan(scores), self.n_jobs)
            pvalues = np.maximum(pvalues, shuffled)
        return Evidence(scores, moments, pvalues, significant=apply_cutoff(scores, self.cutoff))
