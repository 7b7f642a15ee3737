"""Other people's data sets, read in place from the folder that ``SKPROT_DATA`` names."""

import gzip
import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

DATA = Path(os.environ.get("SKPROT_DATA", Path(__file__).parents[2] / "shared" / "data"))


@cache
def _read(name):
    return pd.read_csv(DATA / name / "X.csv.gz", index_col=0).copy()


def load(name):
    """Return a data set's matrix, as stored, and its sample sheet."""
    X = _read(name)
    samples = pd.read_csv(DATA / name / "samples.csv", index_col=0)
    # One block of memory, where read_csv gives one per column.
    return pd.DataFrame(X.to_numpy(float, copy=True), X.index, X.columns), samples


def load_dorothea(part):
    """Return the sparse matrix and labels of "train" or "valid"."""
    with gzip.open(DATA / "dorothea" / f"dorothea_{part}.data.gz", "rt") as lines:
        rows = [np.array(line.split(), dtype=np.int32) - 1 for line in lines]
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    X = sparse.csr_array((np.ones(starts[-1]), np.concatenate(rows), starts), (len(rows), 100_000))
    return X, np.loadtxt(DATA / "dorothea" / f"dorothea_{part}.labels.gz", dtype=int)
