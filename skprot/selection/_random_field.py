"""Zhu and others' t-test along m/z."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from skprot._core.blocks import column_slices, join_columns, map_features, map_slices
from skprot._core.design import Design
from skprot._core.parameters import check_number, check_option
from skprot.selection._base import Evidence, StatisticalSelector
from skprot.stats import (
    Moments,
    class_moments,
    estimate_fwhm,
    familywise_from_tail,
    field_df,
    random_field_threshold,
    residual_angles,
    welch_t,
)


class RandomFieldTTestSelector(StatisticalSelector):
    """Select points of smooth spectra by Welch's t, with few chances of even one false region.

    With more than two classes every pair is compared, and the comparisons share ``alpha``.
    On columns with no order, such as proteins, the threshold is Bonferroni's.

    Parameters
    ----------
    alpha : float, default=0.05
        The family-wise error rate, over both directions.
    fwhm : "auto" or float, default="auto"
        Smoothness of the residuals, in points. By default it is estimated.
    field : {"t", "z"}, default="t"
        The z form ignores that variances are estimated, and suits only large studies.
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
    statistic_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
        Welch's t of each other class minus the reference.
    scores_ : ndarray of shape (n_features,)
        The largest ``|t|`` of any pair of classes. A t with fewer degrees of freedom than ``df_``,
        as at a point with missing values, is replaced by the one as improbable with ``df_``.
    threshold_ : float
        Scores above it are significant.
    fwhm_, df_ : float
    regions_ : ndarray of shape (n_regions, 2)
        Start and stop of each run of significant columns, as in ``X[:, start:stop]``.
    pvalues_ : ndarray of shape (n_features,)
        For a point on its own.
    qvalues_ : ndarray of shape (n_features,)
        Adjusted for the family-wise error, not the false discovery rate.
    log2fc_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
        Each other class minus the reference.
    n_observed_ : ndarray of shape (n_classes, n_features)
    significant_ : ndarray of shape (n_features,)
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.ndimage import gaussian_filter1d
    >>> from skprot import RandomFieldTTestSelector
    >>> X = np.random.default_rng(0).normal(size=(40, 2000))
    >>> X[20:, 700:720] += 2
    >>> X, y = gaussian_filter1d(X, 5), np.repeat([0, 1], 20)
    >>> selector = RandomFieldTTestSelector(alpha=0.01).fit(X, y)
    >>> [bool(start < 710 < stop) for start, stop in selector.regions_]
    [True]
    """

    # Spectra are tested on their own scale.
    _expect_logs = False

    def __init__(
        self,
        alpha: float = 0.05,
        fwhm: str | float = "auto",
        *,
        field: str = "t",
        k: int | None = None,
        min_features: int = 0,
        reference: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fwhm = fwhm
        self.field = field
        self.alpha = alpha
        self.k = k
        self.min_features = min_features
        self.reference = reference
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("fwhm", self.fwhm, 0, inclusive=False, options=("auto",))
        check_option("field", self.field, ("t", "z"))

    def _weigh(self, X: np.ndarray, design: Design) -> Evidence:
        moments, angles = self._measure(X, design.labels.codes)
        pairs = np.array(np.triu_indices(len(self.classes_), 1))
        t = np.array([welch_t(moments, case, control) for control, case in pairs.T])
        df = np.array([field_df(moments, case, control) for control, case in pairs.T])
        if self.field == "z":
            df[:] = 1e12
        shown = self._pairs_with_reference(pairs)
        signed = t[shown] * np.where(pairs[0, shown] == self._reference, 1, -1)[:, None]
        self.statistic_ = signed[0] if len(signed) == 1 else signed
        self.fwhm_ = estimate_fwhm(angles) if self.fwhm == "auto" else float(self.fwhm)
        self.df_ = float(df[~np.isnan(t)].max(initial=1))
        scores = np.fmax.reduce(
            map_features(partial(_on_common_df, common=self.df_), (np.abs(t), df), self.n_jobs),
            axis=0,
        )

        # Each comparison is one more field of the same smoothness.
        tested = ~np.isnan(t)
        n_regions = sum(len(_runs(row)) for row in tested)
        field = self.df_, max(int(tested.sum()), 1), self.fwhm_, max(n_regions, 1)
        self.threshold_ = random_field_threshold(self.alpha, *field)
        significant = scores > self.threshold_
        self.regions_ = _runs(significant)
        tail = map_features(partial(stdtr, self.df_), (-scores,), self.n_jobs)
        return Evidence(
            scores,
            moments,
            pvalues=np.minimum(2 * tail * tested.sum(axis=0), 1),
            qvalues=familywise_from_tail(scores, tail, *field),
            significant=significant,
            columns=self._by_comparison("statistic", self.statistic_),
        )

    def _measure(self, X: np.ndarray, codes: np.ndarray) -> tuple[Moments, np.ndarray]:
        def measure(columns: slice) -> tuple[Moments, np.ndarray]:
            # One column more, for the angle across the border to the next block.
            block = X[:, columns.start : columns.stop + 1]
            moments = class_moments(block, codes)
            own = Moments(*(field[:, : columns.stop - columns.start] for field in moments))
            return own, residual_angles(block, codes, moments)

        return join_columns(map_slices(measure, column_slices(X.shape), self.n_jobs))


def _on_common_df(t: np.ndarray, df: np.ndarray, common: float) -> np.ndarray:
    fewer = (df < common - 1e-9) & ~np.isnan(t)
    tail = np.maximum(stdtr(df[fewer], -t[fewer]), 1e-100)
    t[fewer] = np.abs(stdtrit(common, tail))
    return t


def _runs(mask: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
