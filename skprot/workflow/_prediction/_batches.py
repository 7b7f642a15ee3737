"""The batches of new samples, and how they relate to those of training."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import listing, option, warn
from skprot.exceptions import PredictionWarning
from skprot.preprocessing import BatchCorrector

_SMALL_BATCH = 10


def batch_labels(
    steps: list[Any], X: pd.DataFrame, given: pd.Series | None
) -> tuple[np.ndarray | None, str]:
    """Give each sample's batch, or None if the model corrects none, and say what will be done."""
    correctors = [step for step in steps if isinstance(step, BatchCorrector)]
    if not correctors:
        return None, f"not corrected, as the model was trained without {option('batch')}"
    known = {str(label) for corrector in correctors for label in corrector.batches_}
    if given is None:
        # Longer than any label of training, and so never one of them.
        name = "the table".ljust(max(map(len, known)) + 1) if "the table" in known else "the table"
        labels, fact = pd.Series(name, X.index), "the table is one new batch"
    else:
        labels, fact = given, f"{given.nunique()}, from {given.name!r}"
    sizes = labels.value_counts(sort=False)
    if seen := [label for label in sizes.index if label in known]:
        fact += f"; {listing(seen)} corrected as in training"
        warn(
            f"Batch {listing(seen)} has the name of a batch in training, and gets its correction. "
            "If these samples were measured apart from that one, rename it.",
            PredictionWarning,
        )
    new = sizes.drop(seen)
    if len(new):
        fact += "; a new batch is taken to have about the mix of classes of training"
    if len(small := new.index[(new > 1) & (new < _SMALL_BATCH)]):
        warn(
            f"The new batch {listing(small)} has under {_SMALL_BATCH} samples, so its correction "
            "is uncertain. Predict all the samples of a batch together.",
            PredictionWarning,
        )
    return labels.to_numpy(object), fact
