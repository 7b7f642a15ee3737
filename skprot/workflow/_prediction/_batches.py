"""The batches of new samples, and how they relate to those of training."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import listing, option, warn
from skprot.exceptions import PredictionWarning
from skprot.preprocessing import BatchCorrector, ReferenceNormalizer, batch_names
from skprot.workflow._model._file import note_of
from skprot.workflow._study._batches import combine_batches

_SMALL_BATCH = 10


def steps_with_batches(steps: list[Any]) -> list[Any]:
    return [step for step in steps if isinstance(step, BatchCorrector | ReferenceNormalizer)]


def trained_batch_columns(model: Any) -> list[str]:
    """Name the sheet's columns whose combinations were the batches in training."""
    about = note_of(model).get("about", {})
    return list(about.get("batch_columns", filter(None, [about.get("batch")])))


def given_batches(model: Any, X: pd.DataFrame, given: Any) -> pd.Series:
    """Name each sample's batch, from one array or from a table of several columns."""
    if not isinstance(given, pd.DataFrame):
        return pd.Series(batch_names("predict", X, given), X.index, name="batches")
    trained = trained_batch_columns(model)
    titles = trained if trained and set(trained) <= set(given.columns) else given.columns
    columns = {title: batch_names("predict", X, given[title]) for title in titles}
    return combine_batches(pd.DataFrame(columns, X.index))


def batch_labels(
    steps: list[Any], X: pd.DataFrame, given: pd.Series | None, is_reference: np.ndarray
) -> tuple[np.ndarray | None, str]:
    """Give each sample's batch, or None if the model corrects none, and say what will be done."""
    correctors = steps_with_batches(steps)
    if not correctors:
        return None, f"not corrected, as the model was trained without {option('batch')}"
    known = {str(label) for corrector in correctors for label in corrector.batches_}
    if given is None:
        # Longer than any label of training, and so never one of them.
        name = "the table".ljust(max(map(len, known)) + 1) if "the table" in known else "the table"
        labels, fact = pd.Series(name, X.index), "the table is one new batch"
    else:
        labels, fact = given, f"{given.nunique()}, from {given.name!r}"
    if is_reference.any():
        if given is None and is_reference.sum() > 1:
            raise ValueError(
                f"The table has {is_reference.sum()} references, but no batches to say whose they "
                "are. Give each sample's batch, even if all have the same."
            )
        fact += f"; bridged by {listing(X.index[is_reference], 8)}"
    sizes = labels[~labels.isin(labels[is_reference])].value_counts(sort=False)
    if seen := [label for label in sizes.index if label in known]:
        fact += f"; {listing(seen)} corrected as in training"
        warn(
            f"Batch {listing(seen)} has the name of a batch in training, and gets its correction. "
            "If these samples were measured apart from that one, rename it.",
            PredictionWarning,
        )
    # Without its references, a new batch is refused by the step that bridges it.
    new = sizes.drop(seen if isinstance(correctors[0], BatchCorrector) else sizes.index)
    if len(new):
        mix = "mix of classes" if hasattr(steps[-1], "classes_") else "mean outcome"
        fact += f"; a new batch is taken to have about the {mix} of training"
    if len(small := new.index[(new > 1) & (new < _SMALL_BATCH)]):
        warn(
            f"The new batch {listing(small)} has under {_SMALL_BATCH} samples, so its correction "
            "is uncertain. Predict all the samples of a batch together.",
            PredictionWarning,
        )
    return labels.to_numpy(object), fact
