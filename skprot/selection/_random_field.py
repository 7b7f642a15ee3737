"""Zhu and others' t-test along m/z."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit
from sklearn.utils.validation import check_is_fitted

from skprot._core.blocks import column_slices, join_columns, map_columns, map_features, map_slices
from skprot._core.design import Design
from skprot._core.messages import warn
from skprot._core.parameters import check_number, check_option
from skprot.exceptions import StudyWarning
from skprot.selection._base import Evidence
from skprot.selection._spectrum_selector import SpectrumSelector
from skprot.stats import (
    Moments,
    best_first,
    class_moments,
    column_moments,
    divide,
    estimate_fwhm,
    familywise_from_tail,
    field_df,
    log_f_tail,
    random_field_threshold,
    residual_angles,
    unit_means,
    welch_t,
)

# Smaller tails are converted as logarithms, so that they cannot underflow.
_SMALLEST_TAIL = 1e-100


class RandomFieldTTestSelector(SpectrumSelector):
    """Select points of smooth spectra by Welch's t, with few chances of even one false region.

    With more than two classes every pair is compared, and the comparisons share ``alpha``.
    On columns with no order, such as proteins, the threshold is Bonferroni's.

    With ``groups``, a subject's spectra in one class are averaged. If every subject is in every
    class, the test is the paired t. If only some are in several, Welch's t is used with a warning.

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
    statistic_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
        The t of each other class minus the reference.
    scores_ : ndarray of shape (n_features,)
        The largest ``|t|`` of any pair of classes. A t with fewer degrees of freedom than ``df_``,
        as at a point with missing values, is replaced by the one as improbable with ``df_``.
    threshold_ : float
        Scores above it are significant.
    fwhm_, df_ : float
        The smoothness of the noise, and the degrees of freedom of the t-statistics.
    regions_ : ndarray of shape (n_regions, 2)
        Start and stop of each run of significant columns, as in ``X[:, start:stop]``.
        :meth:`regions` gives them as a table.
    pvalues_ : ndarray of shape (n_features,)
        For a point on its own.
    qvalues_ : ndarray of shape (n_features,)
        Adjusted for the family-wise error, not the false discovery rate.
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
        scale: str = "log",
        request_groups: bool = False,
    ) -> None:
        self.fwhm = fwhm
        self.field = field
        self.alpha = alpha
        self.k = k
        self.min_features = min_features
        self.reference = reference
        self.n_jobs = n_jobs
        self.scale = scale
        self.request_groups = request_groups

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("fwhm", self.fwhm, 0, inclusive=False, options=("auto",))
        check_option("field", self.field, ("t", "z"))

    def _check_design(self, design: Design) -> None:
        if design.subjects is not None and not design.is_paired:
            warn(
                f"Some subjects are in several classes, but {type(self).__name__} can pair them "
                "only if every subject is in every class. It compares the classes as if they had "
                "separate subjects, and so may miss markers. Keep only the subjects that are in "
                "every class, or use ModeratedTSelector.",
                StudyWarning,
            )

    def _weigh(self, X: np.ndarray, design: Design) -> Evidence:
        pairs = np.array(np.triu_indices(len(self.classes_), 1))
        moments, angles = self._measure(X, design)
        if design.is_paired:
            t, df = map_columns(partial(_paired_t, design=design, pairs=pairs), X, self.n_jobs)
        else:
            t = np.array([welch_t(moments, case, control) for control, case in pairs.T])
            df = np.array([field_df(moments, case, control) for control, case in pairs.T])
        if self.field == "z":
            df[:] = 1e12
        shown = self._pairs_with_reference(pairs)
        signed = t[shown] * np.where(pairs[0, shown] == self._reference, 1, -1)[:, None]
        self.statistic_ = signed[0] if len(signed) == 1 else signed
        self.fwhm_ = estimate_fwhm(angles) if self.fwhm == "auto" else float(self.fwhm)
        self.df_ = float(df[~np.isnan(t)].max(initial=1))
        scores = map_features(partial(_largest_t, common=self.df_), (np.abs(t), df), self.n_jobs)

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

    def _measure(self, X: np.ndarray, design: Design) -> tuple[Moments, np.ndarray]:
        codes, subjects = design.labels.codes, design.subjects if design.is_paired else None

        def measure(columns: slice) -> tuple[Moments, np.ndarray]:
            # One column more, for the angle across the border to the next block.
            block = design.collapse(X[:, columns.start : columns.stop + 1])
            moments = class_moments(block, codes)
            own = Moments(*(field[:, : columns.stop - columns.start] for field in moments))
            if subjects is not None:
                # What a subject's spectra share cancels in the t, however smooth it is.
                block = block - unit_means(block, subjects)[subjects]
                moments = class_moments(block, codes)
            return own, residual_angles(block, codes, moments)

        return join_columns(map_slices(measure, column_slices(X.shape), self.n_jobs))

    def regions(self) -> pd.DataFrame:
        """Tabulate the runs of significant points, best first.

        Returns
        -------
        DataFrame
            Indexed by a name such as "4210.1-4216.9". ``mz_low`` and ``mz_high`` are the region's
            first and last points, ``mz`` is its strongest, and ``n_points`` counts them. The other
            columns are the strongest point's in :meth:`summary`. If the columns of ``X`` were not
            named by m/z, their positions stand in. Without a significant point there are no rows.
        """
        check_is_fitted(self, "support_")
        mz = self._read_mz()
        axis = np.arange(self.n_features_in_) if mz is None else mz
        tops = np.array([a + self.scores_[a:b].argmax() for a, b in self.regions_], dtype=int)
        low, high = np.sort(axis[self.regions_ - [0, 1]], axis=1).T
        sizes = self.regions_[:, 1] - self.regions_[:, 0]
        ranks = np.argsort(best_first(self.scores_))[tops]
        places = pd.DataFrame({"mz_low": low, "mz_high": high, "mz": axis[tops], "n_points": sizes})
        table = places.join(self.summary().iloc[ranks].reset_index(drop=True))
        decimals = 0 if mz is None else _decimals(mz)
        names = [f"{a:.{decimals}f}-{b:.{decimals}f}" for a, b in zip(low, high, strict=True)]
        return table.set_axis(pd.Index(names, dtype=str, name="region")).iloc[np.argsort(ranks)]


def _decimals(mz: np.ndarray) -> int:
    """Count the decimals, at least one, that tell neighbouring points apart."""
    return max(1, int(np.floor(-np.log10(np.abs(np.diff(mz)).min(initial=1)) + 1e-6)) + 1)


def _paired_t(
    block: np.ndarray, design: Design, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give t and its degrees of freedom for each pair of classes, from the complete pairs."""
    assert design.subjects is not None
    units = design.collapse(block)[np.lexsort((design.subjects, design.labels.codes))]
    by_class = np.split(units.astype(np.float64), len(design.labels.classes))
    changes = [column_moments(by_class[case] - by_class[control]) for control, case in pairs.T]
    count, mean, squares = np.moveaxis(np.array(changes), 1, 0)
    return divide(mean, np.sqrt(divide(squares, count * (count - 1)))), count - 1


def _largest_t(t: np.ndarray, df: np.ndarray, common: float) -> np.ndarray:
    """Give the least probable t of each column, as it would be with the common df."""
    fewer = (df < common - 1e-9) & ~np.isnan(t)
    tails = np.full(t.shape, np.nan)
    tails[fewer] = np.maximum(stdtr(df[fewer], -t[fewer]), _SMALLEST_TAIL)
    converted = np.abs(stdtrit(common, np.fmin.reduce(tails)))
    if (far := tails == _SMALLEST_TAIL).any():
        # This far out, the log of the tail falls by df / 2 × ln(1 + t² / df).
        beyond = np.zeros(t.shape)
        beyond[far] = np.log(2 * _SMALLEST_TAIL) - log_f_tail(t[far] ** 2, 1, df[far])
        growth = np.expm1(2 * beyond.max(axis=0) / common)
        converted = np.sqrt(converted**2 + (common + converted**2) * growth)
    return np.fmax(np.fmax.reduce(np.where(fewer, np.nan, t)), converted)


def _runs(mask: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
