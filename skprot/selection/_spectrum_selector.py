"""The base of the selectors made for spectra: several spots of a specimen, and any scale."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from skprot._core.design import Design
from skprot._core.parameters import check_option
from skprot.selection._base import Evidence, StatisticalSelector
from skprot.stats import Moments, add_issue, divide

# A mean within this many standard errors of zero may be noise, and a ratio with it anything.
_CLEAR_OF_ZERO = 2


class SpectrumSelector(StatisticalSelector):
    """A statistical selector whose test does not need log intensities."""

    # Wrappers gave them no groups in 0.2.0, and not every wrapper can. See request_groups.
    __metadata_request__fit = {"groups": False}  # noqa: RUF012

    _expect_logs = False

    scale: str
    request_groups: bool
    # None unless the summary shows it, and in a model that was saved without it.
    _ratios: np.ndarray | None = None

    def _migrate(self) -> None:
        if hasattr(self, "log2fc_"):
            self.__dict__.setdefault("difference_", self.log2fc_)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option("scale", self.scale, ("log", "linear", "other"))

    def get_metadata_routing(self) -> Any:
        """Tell wrappers what ``fit`` asks for: ``groups``, if ``request_groups`` is set."""
        routing = super().get_metadata_routing()
        # An alias from set_fit_request stands.
        if self.request_groups and routing.fit.requests["groups"] is False:
            routing.fit.add_request(param="groups", alias=True)
        return routing

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Score the features and select the markers.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            NaN means not detected.
        y : array-like of shape (n_samples,)
            Class labels.
        groups : array-like of shape (n_samples,), optional
            The subject of each spectrum. A subject's spectra in one class are technical
            replicates, and count once. A subject in several classes makes the design paired.
            Without ``groups``, each row must be a different subject.

        Returns
        -------
        self
        """
        return self._fit(X, y, groups)

    def _restate_outcome(self, X: Any, design: Design) -> Design:
        if design.unit_of_run is None:
            return design
        # Units in the order of their first rows, so that no name decides the permutations.
        unit_of_run, order = pd.factorize(design.unit_of_run)
        return replace(
            design,
            unit_of_run=unit_of_run,
            labels=design.labels.take(order),
            subjects=None if design.subjects is None else design.subjects[order],
        )

    def _read_mz(self) -> np.ndarray | None:
        """Give the columns' m/z, if their names are numbers that only rise or only fall."""
        try:
            mz = self._input_names().astype(float)
        except ValueError:
            return None
        is_ordered = (np.diff(mz) > 0).all() or (np.diff(mz) < 0).all()
        return mz if is_ordered and (mz != np.arange(len(mz))).any() else None

    def _record(self, evidence: Evidence, design: Design) -> None:
        super()._record(evidence, design)
        self.difference_, self._ratios = self.log2fc_, None
        if self.scale == "other":
            del self.log2fc_
        elif self.scale == "linear":
            self.log2fc_ = np.log2(self._ratios_of_means(evidence.moments))
            lacking = np.atleast_2d(np.isnan(self.log2fc_) & ~np.isnan(self.difference_))
            reason = "no fold change: the mean of a class is not clearly above zero"
            add_issue(self._issues, np.logical_or.reduce(lacking), reason)
        elif self._read_mz() is not None:
            self._ratios = self._ratios_of_means(evidence.moments)

    def _ratios_of_means(self, moments: Moments) -> np.ndarray:
        error = np.sqrt(divide(moments.squares, moments.count * (moments.count - 1.0), 0.0))
        means = np.where(moments.mean > _CLEAR_OF_ZERO * error, moments.mean, np.nan)
        ratios = self._against_reference(means / means[self._reference])
        return np.where(np.isnan(self.difference_), np.nan, ratios)

    def _change_columns(self) -> dict[str, np.ndarray]:
        columns = super()._change_columns() if hasattr(self, "log2fc_") else {}
        if self.scale != "log" or self._ratios is not None:
            columns |= self._by_comparison("difference", self.difference_)
        if self._ratios is not None:
            columns |= self._by_comparison("ratio_of_means", self._ratios)
        return columns
