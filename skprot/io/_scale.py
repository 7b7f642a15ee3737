"""The scale of a table's values: what they show of it, and the way to log2."""

import numpy as np
import pandas as pd

from skprot._core.parameters import check_option

LOG_BASES = {"log": 2.0, "log10": 10.0, "ln": np.e}
SCALES = ("raw", "log", "log2", "log10", "ln", "ratio")


def scale_name(scale: str) -> str:
    """Check a scale, and spell it as ``attrs["scale"]`` does."""
    check_option("scale", scale, SCALES)
    return "log" if scale == "log2" else scale


def to_log2(X: pd.DataFrame, scale: str | None = None) -> pd.DataFrame:
    """Put a table from :func:`read_intensities` on the log2 scale.

    Each value is converted by itself, so nothing passes between samples.

    Parameters
    ----------
    X : DataFrame
    scale : {"raw", "log", "log2", "log10", "ln", "ratio"}, optional
        What the values are now; by default ``X.attrs["scale"]``.

    Returns
    -------
    DataFrame
        With ``attrs["scale"]`` set to ``"log"``. Zeros on a linear scale become missing.

    Examples
    --------
    >>> import pandas as pd
    >>> to_log2(pd.DataFrame([[0.25, 8.0, 0.0]]), "ratio").to_numpy()
    array([[-2.,  3., nan]])
    """
    if scale is None and "scale" not in X.attrs:
        raise ValueError("X does not say which scale it is on. Pass scale.")
    scale = scale_name(scale or X.attrs["scale"])
    if scale in LOG_BASES:
        logs = X * np.log2(LOG_BASES[scale])
    elif (X < 0).any(axis=None):
        raise ValueError(
            f"Negative values have no log, so the scale can't be {scale!r}. If they are what was "
            "left of a background, make them missing."
        )
    else:
        logs = np.log2(X.where(X > 0))
    logs.attrs = X.attrs | {"scale": "log"}
    return logs
