"""Saving parameters that are pandas objects, which skops cannot do, as lists and arrays."""

from typing import Any

import numpy as np
import pandas as pd

_KEY = "_pandas_parameters"


def pack_pandas(state: dict[str, Any], parameters: Any) -> dict[str, Any]:
    """Copy an estimator's state, with each pandas object among its parameters taken apart."""
    packed = {}
    for name in parameters:
        value = state.get(name)
        if isinstance(value, pd.Series | pd.Index):
            packed[name] = {"data": value.tolist(), "name": value.name}
        if isinstance(value, pd.Series):
            packed[name]["index"] = value.index.tolist()
        if isinstance(value, pd.DataFrame):
            labels = {"index": value.index.tolist(), "columns": np.array(value.columns.tolist())}
            packed[name] = {"data": value.to_numpy(), **labels}
    rest = {name: value for name, value in state.items() if name not in packed}
    return rest | {_KEY: packed} if packed else rest


def unpack_pandas(state: dict[str, Any]) -> dict[str, Any]:
    """Undo :func:`pack_pandas`."""
    state = dict(state)
    for name, parts in state.pop(_KEY, {}).items():
        kind = pd.Series if "index" in parts else pd.Index
        state[name] = (pd.DataFrame if "columns" in parts else kind)(**parts)
    return state
