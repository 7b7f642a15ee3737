"""Columns that describe the samples, in a matrix whose other columns are proteins."""

import re
import warnings
from pathlib import Path

import numpy as np

from skprot._core.messages import listing, option
from skprot.io._export import Export
from skprot.io._patterns import list_for
from skprot.io._table import key

_TRAIT = re.compile(
    r"age(years|at\w+)?|sex|gender|bmi|weight|height|dose|visit|day|week|time(point)?|(run)?order"
    r"|(batch|plate|plex|site|group|class|subject|patient|replicate)(id|no|number)?"
    r"|label|condition|treatment|status|outcome|diagnosis|stage|grade"
)
_FEWEST_SAMPLES = 6


def warn_of_traits(path: Path, export: Export, is_file: bool = True) -> None:
    """Name the likely ones, by title or by being codes: a coded class would be the best marker."""
    names, values = export.about["id"], export.values
    is_trait = np.array([bool(_TRAIT.fullmatch(key(name))) for name in names])
    if values.shape[1] >= _FEWEST_SAMPLES and (values[:100] % 1 > 0).mean() > 0.5:
        rows = np.flatnonzero(np.isin(values[:, 0], (0, 1, 2)))
        is_code = np.isin(values[rows], (0, 1, 2)).all(axis=1) & (np.ptp(values[rows], axis=1) > 0)
        is_trait[rows[is_code]] = True
    if not is_trait.any() or is_trait.all():
        return
    pattern = "not " + list_for(np.flatnonzero(is_trait).tolist(), dict(enumerate(names)))
    cure = f", or pass {option('samples_in', 'rows')} and {option('columns', pattern)}"
    warnings.warn(
        f"{path}: the column {listing(names[is_trait])} was read as a protein, but may describe "
        f"the samples. If so, move it to the sheet{cure if is_file else ''}.",
        UserWarning,
        stacklevel=4,
    )
