"""Finding the pool's runs in a new table, for a model of bridged batches."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_list_like

from skprot._core.labels import check_aligned
from skprot._core.messages import option
from skprot._core.pipelines import fitted_steps
from skprot._core.runs import is_reference_pool
from skprot.preprocessing import ReferenceNormalizer
from skprot.workflow._model._file import note_of
from skprot.workflow._study._references import named_references


def find_new_references(
    model: Any, X: pd.DataFrame, given: Any, classes: pd.Series | None = None
) -> np.ndarray:
    """Mark the references: those given, or else those whose class or name says so."""
    if given is not None and not _is_bridged(model):
        raise ValueError(
            f"The model was trained without references. Leave out {option('references')}, and "
            "leave those runs out of the samples."
        )
    if classes is None:
        classes = pd.Series(None, X.index, object)
    if given is None:
        names = classes.fillna(X.index.to_series()).astype(str)
        marked = np.array([is_reference_class(model, name) for name in names])
    elif is_list_like(given) and infer_dtype(given, skipna=False) == "boolean":
        check_aligned(X, given, "references")
        marked = np.asarray(given, dtype=bool)
    else:
        names = [str(name) for name in (given if is_list_like(given) else [given])]
        marked = named_references(classes, names).to_numpy()
    if marked.all():
        raise ValueError("Every run of the table is a reference, so there is nothing to predict.")
    return marked


def is_reference_class(model: Any, name: str) -> bool:
    trained = note_of(model).get("about", {}).get("references", [])
    is_predicted = name in map(str, fitted_steps(model)[-1].classes_)
    return _is_bridged(model) and not is_predicted and (name in trained or is_reference_pool(name))


def _is_bridged(model: Any) -> bool:
    return any(isinstance(step, ReferenceNormalizer) for step in fitted_steps(model))
