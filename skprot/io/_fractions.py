"""Summing the columns of a table that are fractions of one sample."""

import logging

import numpy as np
import pandas as pd

from skprot.io._scale import LOG_BASES

LOG = logging.getLogger("skprot")


def sum_fractions(X: pd.DataFrame, rows: pd.DataFrame, sources: list[str]) -> pd.DataFrame:
    """Sum on the linear scale. ``rows`` is what an SDRF declares of each row of ``X``."""
    codes, scale = pd.factorize(rows["sample"])[0], X.attrs["scale"]
    is_log, bits = scale in LOG_BASES, np.log2(LOG_BASES.get(scale, 2))
    fractions = (np.exp2(X * bits) if is_log else X).groupby(codes)
    # Ratios do not add up: two fractions that each show no change show none together.
    summed = fractions.mean() if scale == "ratio" else fractions.sum(min_count=1)
    summed = np.log2(summed) / bits if is_log else summed
    names = pd.Series(sources).groupby(codes).first()
    turns = (names.groupby(names).cumcount() + 1).map(" ({})".format)
    names = names.where(~names.duplicated(keep=False), names + turns)
    summed.index = pd.Index(names.tolist(), name=X.index.name)

    sizes = np.bincount(codes)
    verb = "Averaged" if scale == "ratio" else "Summed"
    note = (
        f"{verb} {len(X)} fractions into {len(summed)} samples"
        + f", on the linear scale, taking the values for {'log2' if scale == 'log' else scale}"
        * is_log
        + f"; samples have {sizes.min()} to {sizes.max()} fractions" * bool(np.ptp(sizes))
        + "."
    )
    LOG.warning("%s", note)
    summed.attrs = X.attrs | {"notes": [*X.attrs["notes"], note]}
    return summed
