"""The layout of a study: classes, technical replicates, pairing and covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skprot._labels import Labels, check_class_sizes, encode_covariates, encode_groups
from skprot.stats import class_moments
from skprot.stats._moments import indicators


@dataclass(frozen=True)
class Design:
    """A study in units, each of which is one subject in one class.

    Attributes
    ----------
    labels : Labels
        The class of each unit.
    unit_of_run : ndarray of shape (n_samples,) or None
        Which unit each row of X belongs to; None without technical replicates.
    subjects : ndarray of shape (n_units,) or None
        The subject of each unit; None unless the design is paired.
    covariates : ndarray of shape (n_units, n_covariates)
        Centred and scaled.
    """

    labels: Labels
    unit_of_run: np.ndarray | None
    subjects: np.ndarray | None
    covariates: np.ndarray

    @property
    def is_one_way(self) -> bool:
        return self.subjects is None and not self.covariates.shape[1]

    def matrix(self) -> np.ndarray:
        """Give the columns of the linear model: subjects, covariates and, last, the classes."""
        codes = self.labels.codes
        subjects = np.zeros_like(codes) if self.subjects is None else self.subjects
        return np.hstack([indicators(subjects).T, self.covariates, indicators(codes).T])

    def collapse(self, values: np.ndarray) -> np.ndarray:
        """Average the observed values of each unit's technical replicates."""
        if self.unit_of_run is None:
            return values
        return class_moments(values, self.unit_of_run).mean


def build_design(
    owner: str, X: Any, labels: Labels, groups: Any, covariates: Any, min_class_size: int
) -> Design:
    """Work out the design, and refuse one in which the classes cannot be compared."""
    n_classes = len(labels.classes)
    adjust = np.empty((len(labels.codes), 0))
    if covariates is not None:
        adjust = encode_covariates(X, covariates)
    unit_of_run = subjects = None
    if groups is not None:
        subjects = encode_groups(X, groups)
        units, inverse = np.unique(subjects * n_classes + labels.codes, return_inverse=True)
        if len(units) < len(subjects):
            unit_of_run, subjects = inverse, units // n_classes
            labels = Labels(labels.classes, units % n_classes)
            adjust = class_moments(adjust, unit_of_run).mean
            check_class_sizes(owner, labels, min_class_size, unit="subjects")
        if len(np.unique(subjects)) == len(subjects):
            subjects = None
    adjust = adjust[:, np.ptp(adjust, axis=0) > 0]
    adjust = (adjust - adjust.mean(axis=0)) / adjust.std(axis=0)
    design = Design(labels, unit_of_run, subjects, adjust)
    if not design.is_one_way:
        _check_estimable(design)
    return design


def _check_estimable(design: Design) -> None:
    matrix, n_classes = design.matrix(), len(design.labels.classes)
    rank = np.linalg.matrix_rank(matrix)
    blamed = " and ".join(
        ["covariates"] * bool(design.covariates.shape[1])
        + ["subjects in groups"] * (design.subjects is not None)
    )
    if rank < np.linalg.matrix_rank(matrix[:, :-n_classes]) + n_classes - 1:
        raise ValueError(
            f"The classes ({design.labels.describe()}) are confounded with the {blamed}, so no "
            "test can tell their effects apart. Drop the covariate, or compare only classes that "
            "share its levels (or share subjects)."
        )
    if rank >= len(matrix):
        raise ValueError(
            f"The classes ({design.labels.describe()}) and the {blamed} leave no degree of "
            "freedom for the error. Use fewer covariates, or more samples (or pairs)."
        )
