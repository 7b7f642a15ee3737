"""The subjects of a survival study, each once, with their outcome, covariates and stratum."""

from typing import Any, NamedTuple

import numpy as np

from skprot._core.labels import encode_covariates, encode_groups
from skprot._core.messages import listing, name_samples
from skprot._core.survival import encode_survival
from skprot.exceptions import DesignError
from skprot.stats import unit_means

_FEWEST_EVENTS = 5
# Covariates may have been stored in single precision.
_ROUNDING_ERROR = 1e-6


class Cohort(NamedTuple):
    """A row for each subject. ``subject_of_sample`` is None if none has several samples."""

    event: np.ndarray
    time: np.ndarray
    covariates: np.ndarray
    strata: np.ndarray
    subject_of_sample: np.ndarray | None

    @property
    def fewest_events(self) -> int:
        """How many events a feature needs in order to be tested."""
        return _FEWEST_EVENTS + self.covariates.shape[1]

    def average(self, X: np.ndarray) -> np.ndarray:
        """Average the observed values of each subject's samples."""
        return X if self.subject_of_sample is None else unit_means(X, self.subject_of_sample)


def build_cohort(owner: str, X: Any, y: Any, groups: Any, covariates: Any, batches: Any) -> Cohort:
    """Validate what is known about the samples, and reduce it to one row for each subject."""
    event, time = encode_survival(owner, X, y)
    adjusted = np.empty((len(time), 0)) if covariates is None else encode_covariates(X, covariates)
    strata = np.zeros(len(time), dtype=int)
    if batches is not None:
        strata = encode_groups(X, batches, "batches", "batch")
    cohort = Cohort(event, time, adjusted, strata, None)
    if groups is not None:
        cohort = _merge_samples(X, cohort, groups)
    cohort = cohort._replace(covariates=_drop_redundant(cohort.covariates, cohort.strata))
    _check_events(owner, cohort)
    return cohort


def _drop_redundant(covariates: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Drop the columns that the strata and the earlier columns determine."""
    firsts = np.unique(strata, return_index=True)[1]
    contrasts = covariates - covariates[firsts[strata]]
    lengths, kept = np.linalg.norm(contrasts, axis=0), []
    for column, left in enumerate(contrasts.T):
        if (length := np.linalg.norm(left)) > _ROUNDING_ERROR * lengths[column]:
            kept.append(column)
            later = contrasts[:, column + 1 :]
            later -= np.outer(left, left @ later) / length**2
    return covariates[:, kept]


def _merge_samples(X: Any, samples: Cohort, groups: Any) -> Cohort:
    subjects = encode_groups(X, groups)
    first = np.unique(subjects, return_index=True)[1]
    if len(first) == len(subjects):
        return samples
    traits = {
        "time or event": np.column_stack([samples.event, samples.time]),
        "covariates": samples.covariates,
        "batch": samples.strata[:, None],
    }
    for name, trait in traits.items():
        if (differing := np.flatnonzero((trait != trait[first][subjects]).any(axis=1))).size:
            rows = np.array([first[subjects[differing[0]]], differing[0]])
            raise ValueError(
                f"Subject {listing(np.asarray(groups)[rows[:1]])} has samples that differ in their "
                f"{name} ({name_samples(X, rows)}). They cannot be averaged, and the subject must "
                "not count twice. Keep one sample of each subject, such as the first."
            )
    event, time, covariates, strata, _ = samples
    return Cohort(event[first], time[first], covariates[first], strata[first], subjects)


def _check_events(owner: str, cohort: Cohort) -> None:
    n_events, n_columns = cohort.event.sum(), cohort.covariates.shape[1]
    if n_events < cohort.fewest_events:
        unit = "samples" if cohort.subject_of_sample is None else "subjects"
        cure = "Check that 'event' is True for those who had the event"
        raise DesignError(
            f"{owner} needs at least {cohort.fewest_events} events, but y has {n_events} in "
            f"{len(cohort.event)} {unit}. {cure}{', or use fewer covariates' * bool(n_columns)}."
        )
    if 1 < len(cohort.strata) == cohort.strata.max() + 1:
        raise DesignError(
            "Every subject has a batch of its own, so none can be compared with another. Pass the "
            "site, plex or cohort as batches, not the sample's name."
        )
