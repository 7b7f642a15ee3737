"""Summing the columns of a table that are fractions of one sample."""

import logging

import numpy as np
import pandas as pd

LOG = logging.getLogger("skprot")


def sum_fractions(X: pd.DataFrame, rows: pd.DataFrame, sources: list[str]) -> pd.DataFrame:
    """Sum on the linear scale. ``rows`` is what an SDRF declares of each row of ``X``."""
    codes, is_log = pd.factorize(rows["sample"])[0], X.attrs["scale"] == "log"
    summed = (np.exp2(X) if is_log else X).groupby(codes).sum(min_count=1)
    summed = np.log2(summed) if is_log else summed
    names = pd.Series(sources).groupby(codes).first()
    turns = (names.groupby(names).cumcount() + 1).map(" ({})".format)
    names = names.where(~names.duplicated(keep=False), names + turns)
    summed.index = pd.Index(names.tolist(), name=X.index.name)

    sizes = np.bincount(codes)
    note = (
        f"Summed {len(X)} fractions into {len(summed)} samples"
        + ", on the linear scale, taking the values for log2" * is_log
        + f"; samples have {sizes.min()} to {sizes.max()} fractions" * bool(np.ptp(sizes))
        + "."
    )
    LOG.warning("%s", note)
    summed.attrs = X.attrs | {"notes": [*X.attrs["notes"], note]}
    return summed
