"""The layout of a study: classes, technical replicates, pairing and covariates."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.labels import Labels, check_class_sizes, encode_covariates, encode_groups
from skprot._core.messages import listing
from skprot.stats import indicators, unit_means


class DesignError(ValueError):
    """The classes cannot be compared. A resample can be so though the whole study is not."""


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
        return unit_means(values, self.unit_of_run)


def build_design(
    owner: str, X: Any, labels: Labels, groups: Any, covariates: Any, min_class_size: int
) -> Design:
    """Work out the units of a study, and whether they are paired."""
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
            adjust = unit_means(adjust, unit_of_run)
            check_class_sizes(owner, labels, min_class_size, unit="subjects")
        if len(np.unique(subjects)) == len(subjects):
            subjects = None
    adjust = adjust[:, np.ptp(adjust, axis=0) > 0]
    adjust = (adjust - adjust.mean(axis=0)) / adjust.std(axis=0)
    return Design(labels, unit_of_run, subjects, adjust)


def check_fixed_effects(design: Design, groups: Any) -> None:
    """Refuse a design that least squares cannot fit, and warn of subjects that it cannot use."""
    if design.is_one_way:
        return
    if design.subjects is not None and (is_single := np.bincount(design.subjects) == 1).any():
        names = pd.unique(np.asarray(groups, dtype=object))
        warnings.warn(
            f"Subject {listing(names[~is_single])} is in several classes, so the design is paired, "
            f"and the {is_single.sum()} subjects that are in one class add nothing. To use them, "
            "keep one class of each subject, or use MixedModelSelector.",
            UserWarning,
            stacklevel=3,
        )
    matrix, n_classes = design.matrix(), len(design.labels.classes)
    rank = np.linalg.matrix_rank(matrix)
    blamed = " and ".join(
        ["covariates"] * bool(design.covariates.shape[1])
        + ["subjects in groups"] * (design.subjects is not None)
    )
    if rank < np.linalg.matrix_rank(matrix[:, :-n_classes]) + n_classes - 1:
        raise DesignError(
            f"The classes ({design.labels.describe()}) are confounded with the {blamed}, so no "
            "test can tell their effects apart. Drop the covariate, or compare only classes that "
            "share its levels (or share subjects)."
        )
    if rank >= len(matrix):
        raise DesignError(
            f"The classes ({design.labels.describe()}) and the {blamed} leave no degree of "
            "freedom for the error. It needs more samples or pairs, or fewer covariates."
        )
