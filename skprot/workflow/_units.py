"""The scales that a table can be on, and the way from each to log2 and back."""

import math

import numpy as np
import pandas as pd

from skprot.preprocessing import LogTransformer

SCALE_NAMES = {
    "raw": "raw intensities",
    "ratio": "linear ratios",
    "log": "logs",
    "log10": "log10 values",
    "ln": "natural logs",
}
LINEAR = ("raw", "ratio")
BASES = {"log": 2, "log10": 10, "ln": math.e}


def scale_of(X: pd.DataFrame, stated: str | None) -> str:
    scale = stated or X.attrs["scale"]
    return "log" if scale == "log2" else scale


def log2_steps(scale: str) -> list[LogTransformer]:
    """Give the steps that a pipeline needs to work in log2."""
    if scale in LINEAR:
        return [LogTransformer()]
    return [] if scale == "log" else [LogTransformer(from_base=BASES[scale])]


def as_log2(X: pd.DataFrame, scale: str) -> pd.DataFrame:
    return np.log2(X.where(X > 0)) if scale in LINEAR else X * math.log2(BASES[scale])


def from_log2(logs: pd.DataFrame, scale: str) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        return np.exp2(logs) if scale in LINEAR else logs / math.log2(BASES[scale])
