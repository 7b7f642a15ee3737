"""Bridging batches by a pooled sample that each of them measured."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skprot._core.absent import marked_cells, with_marks
from skprot._core.base import Transformer
from skprot._core.blocks import map_rows
from skprot._core.messages import each_of, listing, suggest_option
from skprot._core.parameters import check_option
from skprot.preprocessing._batch_inputs import (
    adapted_positions,
    adapting_names,
    batch_names,
    reference_mask,
)
from skprot.preprocessing._peptide_counts import with_peptide_counts
from skprot.stats import column_moments, group_rows, observed_median


@with_peptide_counts()
class ReferenceNormalizer(Transformer):
    """Take each sample's log ratio to the reference runs of its batch, as for a bridged TMT study.

    The references are runs of one pooled sample. Their mean over the training batches is added
    back, so the output still shows which proteins are abundant. No class is read, and a sample's
    result depends only on itself and on its batch's references.

    The samples of a batch share the noise of its references. So give a test the batches too: as
    ``covariates`` if every batch holds every class, and otherwise as ``blocks``.

    Parameters
    ----------
    reference_table : DataFrame of shape (n_references, n_features), optional
        Log intensities of the references, indexed by their batch. Use this in a Pipeline, whose
        later steps must not take references for samples.
    unreferenced : {"missing", "keep"}, default="missing"
        What becomes of a value whose protein the batch's references lack. ``"keep"`` leaves it
        as it is, which is right only before a test that has the batches as ``covariates``.

    Attributes
    ----------
    batches_ : ndarray of shape (n_batches,)
        The batches that had references in fit, as text.
    references_ : ndarray of shape (n_batches, n_features)
        The mean of each batch's references.
    level_ : ndarray of shape (n_features,)
        What is added back.
    adapted_batches_ : ndarray of shape (n_adapted,)
        Only after :meth:`adapt`: the batches whose references it fixed, as text.

    Examples
    --------
    >>> import pandas as pd
    >>> from skprot import ReferenceNormalizer
    >>> pools = pd.DataFrame([[20.0], [24.0]], index=["May", "June"])
    >>> X, plexes = [[20.0], [21.0], [24.0], [25.0]], ["May", "May", "June", "June"]
    >>> ReferenceNormalizer(pools).fit_transform(X, batches=plexes).ravel()
    array([22., 23., 22., 23.])
    """

    _expect_logs = True
    __metadata_request__fit = {"batches": True, "references": True}  # noqa: RUF012
    __metadata_request__transform = {"batches": True, "references": True}  # noqa: RUF012

    def __init__(self, reference_table: Any = None, *, unreferenced: str = "missing") -> None:
        self.reference_table = reference_table
        self.unreferenced = unreferenced

    def fit(self, X: Any, y: Any = None, batches: Any = None, references: Any = None) -> Self:
        """Learn the references of the training batches.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Log intensities. NaN means not detected.
        y : ignored
        batches : array-like of shape (n_samples,)
            Each sample's plex or batch. It is required.
        references : array-like of bool of shape (n_samples,), optional
            Marks the rows of ``X`` that are references.

        Returns
        -------
        self
        """
        check_option("unreferenced", self.unreferenced, ("missing", "keep"))
        values = self._validate(X, reset=True)
        labels = batch_names(type(self).__name__, X, batches)
        is_reference = reference_mask(X, len(values), None, references)
        means = self._means_of_table() | _batch_means(values[is_reference], labels[is_reference])
        _require_references(labels, means)
        self.batches_ = np.array(sorted(means))
        self.references_ = np.array([means[batch] for batch in self.batches_])
        self.level_ = _mean_run(self.references_)
        for stale in ("adapted_batches_", "_adapted"):
            self.__dict__.pop(stale, None)
        return self

    def adapt(self, X: Any, batches: Any = None, references: Any = None) -> Self:
        """Learn the references of a new batch once, and bridge every sample by them from now on.

        :meth:`transform` then uses no other references, and needs ``batches`` only if several are
        given here. This replaces an earlier adaptation, and :meth:`fit` undoes it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        batches : array-like of shape (n_samples,), optional
            By default all are one batch. Each is a new one, even with a label seen in fit.
        references : array-like of bool of shape (n_samples,)
            Marks the rows of ``X`` that are references. Every batch needs one.

        Returns
        -------
        self
        """
        values = self._validate(X, reset=False)
        labels = adapting_names(type(self).__name__, X, len(values), batches)
        is_reference = reference_mask(X, len(values), None, references)
        means = _batch_means(values[is_reference], labels[is_reference])
        _require_references(labels, means)
        self.adapted_batches_, self._adapted = np.array(list(means)), np.array(list(means.values()))
        return self

    def transform(self, X: Any, batches: Any = None, references: Any = None) -> np.ndarray:
        """Return the bridged log intensities.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        batches : array-like of shape (n_samples,)
            Each sample's batch, seen in fit or new. It is required, except after :meth:`adapt`.
        references : array-like of bool of shape (n_samples,), optional
            Marks the rows of ``X`` that are references. A batch that has none here must have had
            some in fit.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
        """
        values = self._validate(X, reset=False)
        if hasattr(self, "adapted_batches_"):
            return self._bridge(
                values, self._adapted, adapted_positions(self, X, len(values), batches)
            )
        labels = batch_names(type(self).__name__, X, batches)
        is_reference = reference_mask(X, len(values), None, references)
        learned = zip(self.batches_, self.references_, strict=True)
        # A batch that brings references of its own is a new one, even if they are empty.
        renewed = set(labels[is_reference])
        means = {name: mean for name, mean in learned if name not in renewed}
        means |= _batch_means(values[is_reference], labels[is_reference])
        _require_references(labels, means)
        names, codes = np.unique(labels, return_inverse=True)
        return self._bridge(values, np.array([means[name] for name in names]), codes)

    def _bridge(self, values: np.ndarray, means: np.ndarray, codes: np.ndarray) -> np.ndarray:
        offsets = means - self.level_
        if self.unreferenced == "keep":
            offsets = np.nan_to_num(offsets)
        offsets = offsets.astype(values.dtype)
        bridged = map_rows(
            lambda rows, batches: rows - offsets[batches], values, double=False, alongside=(codes,)
        )
        return with_marks(bridged, marked_cells(values))

    def fit_transform(
        self, X: Any, y: Any = None, batches: Any = None, references: Any = None
    ) -> np.ndarray:
        """Do :meth:`fit` and then :meth:`transform`, with the same batches and references."""
        fitted = self.fit(X, y, batches=batches, references=references)
        return fitted.transform(X, batches=batches, references=references)

    def _means_of_table(self) -> dict[str, np.ndarray]:
        if (table := self.reference_table) is None:
            return {}
        if not isinstance(table, pd.DataFrame):
            raise TypeError(
                "reference_table must be a DataFrame with each reference's batch as its index; "
                f"got {type(table).__name__}."
            )
        if hasattr(self, "feature_names_in_"):
            names = pd.Index(self.feature_names_in_)
            if len(lacking := names.difference(table.columns, sort=False)):
                noun = "column" if len(lacking) == 1 else "columns"
                raise ValueError(f"reference_table lacks the {noun} {listing(lacking)} of X.")
            values = self._validate(table[names], reset=False)
        elif table.shape[1] == self.n_features_in_:
            values = self._validate(table.to_numpy(), reset=False)
        else:
            raise ValueError(
                f"reference_table has {table.shape[1]} columns, and X has {self.n_features_in_}. "
                "To match them by name in a Pipeline, call set_output(transform='pandas')."
            )
        return _batch_means(values, batch_names(type(self).__name__, values, table.index))


def _batch_means(runs: np.ndarray, labels: np.ndarray) -> dict[str, np.ndarray]:
    """Average each batch's runs. A batch whose runs are all empty has no mean."""
    names, codes = np.unique(labels, return_inverse=True)
    means = {
        str(name): _mean_run(runs[rows])
        for name, rows in zip(names, group_rows(codes), strict=True)
    }
    return {label: mean for label, mean in means.items() if not np.isnan(mean).all()}


def _mean_run(runs: np.ndarray) -> np.ndarray:
    """Average runs at a common loading, so that the mean doesn't jump where one has a gap."""
    runs = runs[~np.isnan(runs).all(axis=1)].astype(float) if np.isfinite(runs).any() else runs
    complete = runs[:, ~np.isnan(runs).any(axis=0)]
    if complete.size:
        runs = runs - observed_median(complete - complete.mean(axis=0))[:, None]
    return column_moments(runs).mean


def _require_references(labels: np.ndarray, means: dict[str, np.ndarray]) -> None:
    if lacking := [label for label in pd.unique(labels) if label not in means]:
        advice = suggest_option("mark them with references=...", "references")
        raise ValueError(
            f"{each_of('batch', listing(lacking), len(lacking))} has no reference run with values, "
            "so its samples cannot be compared with those of other batches. Add its runs of the "
            f"pool, and {advice}."
        )
