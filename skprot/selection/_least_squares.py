"""Fitting a study's design to every feature."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skprot._core.blocks import map_columns
from skprot._core.design import Design
from skprot._core.matrix import empty_rows
from skprot.exceptions import DesignError
from skprot.stats import (
    LinearFit,
    Moments,
    consensus_correlation,
    correlation_deviances,
    fit_terms,
    indicators,
    one_way_fit,
)

# Such an estimate makes differences within subjects look almost free of noise.
_NEARLY_IDENTICAL = 0.95


@dataclass
class DesignFitter:
    """Least squares on the observed values, generalised where subjects are random."""

    X: np.ndarray
    design: Design
    moments: Moments
    n_jobs: int | None

    @cached_property
    def correlation(self) -> float | None:
        """The correlation within subjects that all features share, if subjects are random."""
        design, subjects = self.design, self.design.subjects
        if subjects is None or design.is_paired:
            return None
        terms = np.hstack(design.terms())
        deviances = map_columns(
            lambda x: correlation_deviances(design.collapse(x), terms, subjects),
            self.X,
            self.n_jobs,
        )
        if np.isnan(consensus := consensus_correlation(deviances, subjects)):
            raise DesignError(
                "No feature has enough values to tell how alike the runs of one subject are. It "
                "needs more subjects with several runs, or fewer covariates."
            )
        if consensus > _NEARLY_IDENTICAL and not _has_error_within(self.X, design, subjects):
            raise DesignError(
                "The design leaves no degree of freedom within subjects, so nothing shows how "
                "alike the runs of one subject are. It needs more subjects with several runs, or "
                "fewer covariates."
            )
        return consensus

    def fit(
        self, control: int, base_level: int = 0, factors: np.ndarray | None = None
    ) -> LinearFit:
        """Fit the tested terms of the design, adjusting also for hidden factors."""
        if self.design.is_one_way and factors is None:
            fit = one_way_fit(self.moments, control)
            return fit._replace(
                effects=np.delete(fit.effects, control, axis=0),
                unscaled_variance=np.delete(fit.unscaled_variance, control, axis=0),
            )
        return self.fit_columns(*self.design.terms(control, base_level), factors)

    def effects_of(self, columns: np.ndarray, control: int) -> np.ndarray:
        """Give the tested effects of some features only."""
        return self.fit_columns(*self.design.terms(control), columns=columns).effects

    def fit_detections(self, control: int) -> LinearFit:
        """Fit the same terms to whether each feature was observed."""
        return self.fit_columns(*self.design.terms(control), of_detections=True)

    def effects_by_level(self, control: int) -> np.ndarray:
        """Give the outcome's effects at each level of the interaction, level by level."""
        return self.fit_columns(*self.design.terms_by_level(control)).effects

    def fit_columns(
        self,
        adjusted: np.ndarray,
        tested: np.ndarray,
        factors: np.ndarray | None = None,
        of_detections: bool = False,
        columns: np.ndarray | slice = slice(None),
    ) -> LinearFit:
        """Fit any columns of a linear model, which have a row for each unit of the design."""
        design, correlation = self.design, self.correlation
        n_random = 0 if factors is None else factors.shape[1]
        adjusted = adjusted if factors is None else np.hstack([factors, adjusted])

        def fit_block(block: np.ndarray) -> LinearFit:
            values = design.collapse(block)
            values = 1.0 - np.isnan(values) if of_detections else values
            return fit_terms(values, adjusted, tested, design.subjects, correlation, n_random)

        return map_columns(fit_block, self.X[:, columns], self.n_jobs)


def _has_error_within(X: np.ndarray, design: Design, subjects: np.ndarray) -> bool:
    """Tell whether the runs of a subject can differ by more than the fixed effects explain."""
    has_data = design.collapse(1.0 - empty_rows(X)[:, None])[:, 0] > 0
    matrix = design.matrix()
    columns = np.hstack([indicators(subjects).T, matrix / np.abs(matrix).max(axis=0)])[has_data]
    return bool(np.linalg.matrix_rank(columns) < len(columns))
