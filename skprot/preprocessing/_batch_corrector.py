"""Removing differences between sites, plexes and runs, for a classifier."""

from typing import Any, Self

import numpy as np

from skprot._core.base import Transformer
from skprot._core.blocks import map_rows
from skprot._core.matrix import empty_rows
from skprot._core.messages import each_of, listing, warn
from skprot.exceptions import PredictionWarning, StudyWarning
from skprot.preprocessing._batch_inputs import (
    adapted_positions,
    adapting_names,
    as_text,
    batch_labels,
    outcome_design,
    reference_mask,
)
from skprot.preprocessing._peptide_counts import with_peptide_counts
from skprot.stats import (
    BatchModel,
    Correction,
    column_moments,
    fit_batches,
    group_rows,
    new_correction,
    typical_samples,
)


@with_peptide_counts()
class BatchCorrector(Transformer):
    """Remove each batch's offset and spread from every feature, and keep the outcome's effect.

    A batch whose label was seen in fit gets its learned correction, so give a new batch a new
    label. A new batch's correction is estimated from its own unlabelled samples, and is weaker the
    fewer they are. Transform a new batch all at once, since its samples' results depend on each
    other. To transform samples one at a time, :meth:`adapt` to their batch first. NaN stays NaN.

    Use it for prediction. A test should take the batch as a covariate instead, since testing
    corrected values overstates the evidence.

    To score it in a search or in ``cross_validate``, use :func:`~skprot.batch_scorer`.

    Parameters
    ----------
    reference_samples : array-like, optional
        Index labels of the runs of one pooled sample, in training and in later batches. A new
        batch that has some is shifted until they match those in training, whatever its classes.

    Attributes
    ----------
    batches_ : ndarray of shape (n_batches,)
        The batches that had samples other than references in fit.
    offsets_ : ndarray of shape (n_batches, n_features)
        What is subtracted from each batch; NaN for a feature that the batch lacked.
    stretches_ : ndarray of shape (n_batches, n_features)
        What the deviations from each batch's mean are divided by.
    reference_ : ndarray of shape (n_features,)
        The mean of the corrected references; NaN where there is none.
    classes_ : ndarray of shape (n_classes,)
        Only if ``y`` held classes.
    adapted_batches_ : ndarray of shape (n_adapted,)
        Only after :meth:`adapt`: the batches whose corrections it fixed, as text.

    Examples
    --------
    >>> from skprot import BatchCorrector
    >>> X, y = [[20.0], [21.0], [24.0], [25.0]], ["ill", "well", "ill", "well"]
    >>> BatchCorrector().fit_transform(X, y, batches=["May", "May", "June", "June"]).round(1)
    array([[22.],
           [23.],
           [22.],
           [23.]])
    """

    _expect_logs = True
    __metadata_request__fit = {"batches": True, "references": True}  # noqa: RUF012
    __metadata_request__transform = {"batches": True, "references": True}  # noqa: RUF012

    def __init__(self, *, reference_samples: Any = None) -> None:
        self.reference_samples = reference_samples

    def fit(self, X: Any, y: Any = None, batches: Any = None, references: Any = None) -> Self:
        """Learn the offsets of the batches, and what a new batch should look like.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Log intensities. NaN means not detected.
        y : array-like of shape (n_samples,), optional
            The classes, or a continuous outcome, whose linear effect is kept. Numbers are
            continuous if they are fractional, mostly distinct, or take more than ten values.
            Of a time to an event, given as to :class:`~skprot.CoxSelector`, the effect of the risk
            is kept. Without ``y``, whatever sets the batches apart is removed.
        batches : array-like of shape (n_samples,)
            Each sample's site, plex or run. It is required.
        references : array-like of bool of shape (n_samples,), optional
            Marks further runs of the pooled sample. The labels of references are not read.

        Returns
        -------
        self
        """
        name = type(self).__name__
        values = self._validate(X, reset=True)
        labels = batch_labels(name, X, batches)
        pooled = reference_mask(X, len(values), self.reference_samples, references)
        if pooled.all():
            raise ValueError(f"Every sample is a reference, but {name} needs others to learn from.")
        if self.reference_samples is not None and not pooled.any():
            raise ValueError(
                "No label in reference_samples is in the index of X. Name the references of the "
                "training batches too, which later ones are matched to."
            )
        design, classes = outcome_design(name, X, y, ~pooled)
        for stale in ("classes_", "adapted_batches_", "_adapted"):
            self.__dict__.pop(stale, None)
        self.batches_, codes = np.unique(labels[~pooled], return_inverse=True)
        if 1 < len(codes) == len(self.batches_):
            raise ValueError(
                "Every sample has a batch of its own, so a batch cannot be told from a sample. "
                "Pass the site, plex or run as batches, not the sample's name."
            )
        if classes is not None:
            self.classes_ = classes
            self._warn_of_confounding(codes, design)
        model, correction = fit_batches(values, codes, design, np.flatnonzero(~pooled))
        self.offsets_, self.stretches_, self._means = correction
        self._model = model._asdict()
        seen = self._positions(labels[pooled])
        pools = correction.completed().apply(values[pooled][seen >= 0], known := seen[seen >= 0])
        self.reference_ = _mean(np.where(np.isnan(self.offsets_[known]), np.nan, pools))
        return self

    def adapt(self, X: Any, batches: Any = None, references: Any = None) -> Self:
        """Learn the correction of a new site once, and apply it to every sample from now on.

        A sample's result then depends on no other, and :meth:`transform` needs ``batches`` only if
        several are given here. This replaces an earlier adaptation, and :meth:`fit` undoes it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Samples of the site, with about the classes of training; or its runs of the pool.
        batches : array-like of shape (n_samples,), optional
            By default all are one batch. Each is a new one, even with a label seen in fit.
        references : array-like of bool of shape (n_samples,), optional
            Marks further runs of the pooled sample.

        Returns
        -------
        self
        """
        values = self._validate(X, reset=False)
        labels = adapting_names(type(self).__name__, X, len(values), batches)
        pooled = reference_mask(X, len(values), self.reference_samples, references)
        names, codes = np.unique(labels, return_inverse=True)
        has_values = ~empty_rows(values)
        sizes, has_pool = (
            np.bincount(codes, has_values),
            np.bincount(codes, pooled & has_values) > 0,
        )
        if (alone := ~has_pool & (sizes < 2)).any():
            raise ValueError(
                f"{each_of('batch', listing(names[alone]), alone.sum())} has under two samples "
                "with values, too few to estimate a batch effect. Adapt on more samples, or on "
                "references."
            )
        self._check_new_batches(names, np.ones(len(names), dtype=bool), sizes, has_pool)
        each = [self._new(values, rows, pooled) for rows in group_rows(codes)]
        self.adapted_batches_ = names
        self._adapted = list(_stacked(each))
        return self

    def transform(self, X: Any, batches: Any = None, references: Any = None) -> np.ndarray:
        """Return the corrected log intensities. It needs no classes, and remembers nothing.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Log intensities. NaN means not detected.
        batches : array-like of shape (n_samples,)
            Each sample's batch, seen in fit or new. It is required, except after :meth:`adapt`.
        references : array-like of bool of shape (n_samples,), optional
            Marks further runs of the pooled sample. After :meth:`adapt` they change nothing.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
        """
        values = self._validate(X, reset=False)
        if hasattr(self, "adapted_batches_"):
            places = adapted_positions(self, X, len(values), batches)
            return _corrected(values, Correction(*self._adapted), places)
        labels = as_text(batch_labels(type(self).__name__, X, batches))
        pooled = reference_mask(X, len(values), self.reference_samples, references)
        names, codes = np.unique(labels, return_inverse=True)
        seen = self._positions(names)
        self._check_new_batches(names, seen < 0, np.bincount(codes), np.bincount(codes, pooled) > 0)
        each = [
            self._learned(position) if position >= 0 else self._new(values, rows, pooled)
            for position, rows in zip(seen, group_rows(codes), strict=True)
        ]
        return _corrected(values, _stacked(each), codes)

    def fit_transform(
        self, X: Any, y: Any = None, batches: Any = None, references: Any = None
    ) -> np.ndarray:
        """Do :meth:`fit` and then :meth:`transform`, with the same batches and references."""
        fitted = self.fit(X, y, batches=batches, references=references)
        return fitted.transform(X, batches=batches, references=references)

    def _typical_samples(self, n_samples: int) -> np.ndarray:
        return typical_samples(BatchModel(**self._model), n_samples)

    def _migrate(self) -> None:
        if hasattr(self, "_model"):
            self._model.setdefault("tail", 0.0)

    def _positions(self, labels: np.ndarray) -> np.ndarray:
        known = {name: place for place, name in enumerate(as_text(self.batches_))}
        return np.array([known.get(name, -1) for name in as_text(labels)], dtype=int)

    def _learned(self, batch: int) -> Correction:
        return Correction(self.offsets_[batch], self.stretches_[batch], self._means[batch])

    def _new(self, values: np.ndarray, rows: np.ndarray, pooled: np.ndarray) -> Correction:
        own = new_correction(BatchModel(**self._model), values[rows[~pooled[rows]]])
        by_reference = _mean(values[rows[pooled[rows]]]) - self.reference_
        lacking = np.isnan(by_reference)
        return Correction(
            np.where(lacking, own.offsets, by_reference),
            np.where(lacking, own.stretches, 1.0),
            own.means,
        )

    def _check_new_batches(
        self, names: np.ndarray, is_new: np.ndarray, sizes: np.ndarray, has_pool: np.ndarray
    ) -> None:
        learned_pool = not np.isnan(self.reference_).all()
        if (pooled := is_new & has_pool).any() and not learned_pool:
            raise ValueError(
                f"{each_of('batch', listing(names[pooled]), pooled.sum())} has references, but the "
                "training batches had none to match them to. Name some in fit too, or drop these "
                "runs."
            )
        if (alone := is_new & ~has_pool & (sizes == 1)).any():
            warn(
                f"{each_of('batch', listing(names[alone]), alone.sum())} is new and has one "
                "sample, too few to estimate a batch effect, so it is left uncorrected. Pass the "
                "whole batch at once, or adapt to it first.",
                PredictionWarning,
            )
        if (unnamed := is_new & ~has_pool & ~alone).any() and learned_pool:
            warn(
                f"{each_of('batch', listing(names[unnamed]), unnamed.sum())} is new and has no "
                "named reference, so its correction is estimated from all its samples. If it has "
                "references, name them.",
                PredictionWarning,
            )

    def _warn_of_confounding(self, codes: np.ndarray, design: np.ndarray) -> None:
        holds = np.array([design[rows].any(axis=0) for rows in group_rows(codes)])
        apart = ~holds[holds.sum(axis=1) > 1].any(axis=0)
        if apart.any():
            warn(
                f"{each_of('class', listing(self.classes_[apart]), apart.sum())} shares no batch "
                "with another class, so its effect cannot be told from the batches' and is removed "
                "with them. Only measuring the classes together can separate the two.",
                StudyWarning,
            )


def _stacked(corrections: list[Correction]) -> Correction:
    return Correction(*map(np.array, zip(*corrections, strict=True)))


def _corrected(values: np.ndarray, correction: Correction, batches: np.ndarray) -> np.ndarray:
    return map_rows(correction.completed().apply, values, double=False, alongside=(batches,))


def _mean(values: np.ndarray) -> np.ndarray:
    if not len(values):
        return np.full(values.shape[1], np.nan)
    return column_moments(values).mean
