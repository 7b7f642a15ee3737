"""Cheng and Xi's statistic for very small studies."""

from typing import Any, Self

import numpy as np
from sklearn.utils import Tags

from skprot._core.blocks import map_columns
from skprot._core.design import Design
from skprot._core.labels import Labels
from skprot._core.messages import suggest_option, warn
from skprot.exceptions import StudyWarning
from skprot.selection._base import Evidence, StatisticalSelector
from skprot.selection._cutoff import apply_cutoff, check_cutoff
from skprot.stats import MIN_OBSERVED, benjamini_hochberg, ks_pvalues, ks_unimodal

# Beyond both, departure from normal is a trait of the data and not of a few markers.
_PLAUSIBLE_SHARE = 0.25
_A_FEW = 10


class KSUnimodalSelector(StatisticalSelector):
    """Select features that do not look like one normal. Needs no labels.

    It finds only very large shifts: at three samples per class it is near chance for a shift of
    two standard deviations, and good at ten. Skew and outliers count as departures too, so it
    warns when more than a quarter of the features depart.

    Parameters
    ----------
    cutoff : {"fdr", "gap"} or float, default="fdr"
        Control the false discovery rate, cut at the sudden drop in the ordered scores, or cut at
        this score, which lies between 0 and 1.
    alpha : float, default=0.05
        The false discovery rate (Benjamini–Hochberg), where a normal feature counts as false.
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
        D. NaN with fewer than four observed values.
    pvalues_, qvalues_ : ndarray of shape (n_features,)
    log2fc_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
        Each other class minus the reference.
    n_observed_ : ndarray of shape (n_classes, n_features)
        The number of values that are not missing.
    significant_ : ndarray of shape (n_features,)
        Which features pass the test, whatever ``k`` and ``min_features`` select.
    classes_ : ndarray of shape (n_classes,)
        Without labels there is one class, ``"all"``, and no fold change.

    Examples
    --------
    >>> from skprot import KSUnimodalSelector
    >>> X = [[1.0, 1.0], [1.1, 2.0], [1.2, 2.5], [9.0, 2.7], [9.1, 3.2], [9.2, 4.1]]
    >>> KSUnimodalSelector(k=1).fit(X).get_support()
    array([ True, False])
    """

    _min_class_size = 1

    def __init__(
        self,
        cutoff: str | float = "fdr",
        *,
        alpha: float = 0.05,
        k: int | None = None,
        min_features: int = 0,
        reference: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.cutoff = cutoff
        self.alpha = alpha
        self.k = k
        self.min_features = min_features
        self.reference = reference
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Score the features and select the markers.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Log2 intensities; NaN means not detected.
        y : array-like of shape (n_samples,), optional
            Used only for the fold changes and counts in the summary.

        Returns
        -------
        self
        """
        return self._fit(X, y)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_cutoff(self.cutoff)

    def _validate_labels(self, X: Any, y: Any) -> Labels:
        if y is not None:
            return super()._validate_labels(X, y)
        self.classes_ = np.array(["all"])
        return Labels(self.classes_, self._optional_codes(X, None))

    def _weigh(self, X: np.ndarray, design: Design) -> Evidence:
        if len(X) < MIN_OBSERVED:
            raise ValueError(
                f"KSUnimodalSelector needs at least {MIN_OBSERVED} samples, but X has "
                f"{len(X)} sample(s) ({design.labels.describe()})."
            )
        moments = self._moments(X, design)
        scores = map_columns(ks_unimodal, X, self.n_jobs)
        pvalues = ks_pvalues(scores, moments.count.sum(axis=0), len(X))
        qvalues = benjamini_hochberg(pvalues)
        self._warn_if_little_is_normal(qvalues)
        significant = apply_cutoff(scores, self.cutoff)
        return Evidence(scores, moments, pvalues, qvalues, significant=significant)

    def _warn_if_little_is_normal(self, qvalues: np.ndarray) -> None:
        # The level is fixed, as a stricter alpha shortens the list but makes it mean no more.
        n_departing, n_tested = (qvalues <= 0.05).sum(), (~np.isnan(qvalues)).sum()
        if n_departing > max(_PLAUSIBLE_SHARE * n_tested, _A_FEW):
            with_labels = suggest_option("use DetectionCurveSelector", "method", "detection-curve")
            warn(
                f"{n_departing} of {n_tested} tested features depart from a normal distribution, "
                "so KSUnimodalSelector's list reflects skew, outliers, batches or filled-in values "
                f"rather than markers. To compare labelled classes, {with_labels}. Without labels, "
                "take logs, normalise, correct batches and leave missing values unfilled.",
                StudyWarning,
            )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        return tags
