"""Getting spectra into one table, with one row for each subject."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.blocks import map_columns
from skprot._core.labels import check_aligned, check_complete, encode_groups
from skprot.stats import unit_means


def resample_spectra(spectra: Any, mz: Any = None) -> pd.DataFrame:
    """Put spectra with different axes on one grid, by linear interpolation.

    Parameters
    ----------
    spectra : dict or list
        Each spectrum is a pair ``(mz, intensity)``, or a Series indexed by m/z.
    mz : array-like, optional
        The grid. The default is the points of the densest spectrum, in the range that all spectra
        cover. For new spectra, pass the columns of the training table. Points beyond a spectrum's
        ends are NaN.

    Returns
    -------
    DataFrame of shape (n_spectra, n_points)
        With m/z as column labels.

    Examples
    --------
    >>> resample_spectra({"a": ([1, 2, 3], [0, 4, 0]), "b": ([1.5, 3.5], [2, 6])})
       2.0  3.0
    a  4.0  0.0
    b  3.0  5.0
    """
    named = spectra.items() if isinstance(spectra, Mapping) else enumerate(spectra)
    pairs = {name: _as_pair(name, spectrum) for name, spectrum in named}
    if not pairs:
        raise ValueError("There are no spectra to resample.")
    if mz is None:
        starts_last = max(pairs, key=lambda name: pairs[name][0][0])
        ends_first = min(pairs, key=lambda name: pairs[name][0][-1])
        low, high = pairs[starts_last][0][0], pairs[ends_first][0][-1]
        if low > high:
            raise ValueError(
                f"Spectrum {ends_first!r} ends at m/z {high:g}, before {starts_last!r} starts at "
                f"{low:g}. Drop one, or pass the grid as mz."
            )
        mz = max((axis[(low <= axis) & (axis <= high)] for axis, _ in pairs.values()), key=len)
    grid = np.asarray(mz, dtype=float)
    rows = [np.interp(grid, *pair, left=np.nan, right=np.nan) for pair in pairs.values()]
    return pd.DataFrame(np.array(rows), list(pairs), grid, copy=False)


def _as_pair(name: Any, spectrum: Any) -> tuple[np.ndarray, np.ndarray]:
    parts = (spectrum.index, spectrum) if isinstance(spectrum, pd.Series) else spectrum
    arrays = [np.asarray(part, dtype=float) for part in parts]
    if (
        len(arrays) != 2
        or arrays[0].ndim != 1
        or not arrays[0].size
        or arrays[0].shape != arrays[1].shape
    ):
        raise ValueError(f"Spectrum {name!r} must be a pair (mz, intensity) of equal lengths.")
    order = np.argsort(arrays[0])
    if not (np.diff(arrays[0][order]) > 0).all():
        raise ValueError(f"Spectrum {name!r} has a repeated or missing m/z. Drop those points.")
    return arrays[0][order], arrays[1][order]


def average_replicates(X: Any, groups: Any, y: Any = None) -> Any:
    """Average the observed values of each subject's runs.

    Parameters
    ----------
    X : array-like of shape (n_runs, n_features)
    groups : array-like of shape (n_runs,)
        The subject of each run.
    y : array-like of shape (n_runs,), optional
        Classes. A subject in several classes keeps a row for each.

    Returns
    -------
    X : DataFrame
        Indexed by subject, in order of appearance.
    y : Series
        Only if ``y`` was given.

    Examples
    --------
    >>> average_replicates([[1.0], [3.0], [7.0]], ["s1", "s1", "s2"])[0].to_dict()
    {'s1': 2.0, 's2': 7.0}
    """
    units = encode_groups(X, groups)
    if y is not None:
        check_aligned(X, y, "y")
        check_complete(X, y, "The label y")
        units = pd.factorize(units * len(units) + pd.factorize(np.asarray(y))[0])[0]
    first = np.unique(units, return_index=True)[1]
    subjects = pd.Index(np.asarray(groups)[first], name="subject")
    means = map_columns(lambda block: unit_means(block, units), np.asarray(X, dtype=float))
    averaged = pd.DataFrame(means, subjects, getattr(X, "columns", None), copy=False)
    if y is None:
        return averaged
    return averaged, pd.Series(np.asarray(y)[first], subjects, name=getattr(y, "name", None))
