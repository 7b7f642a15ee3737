"""Turning new spectra into the table of peaks or points that the rest of a model takes."""

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skprot._core.absent import marked_cells
from skprot._core.matrix import numeric_labels
from skprot._core.messages import counted, listing, silencing, warn
from skprot.exceptions import AbsentFeatureWarning, EmptySampleWarning, ScaleWarning
from skprot.io import read_spectra
from skprot.workflow._study._spectra import is_flat, refuse_logged_spectra

_MARKERS_IN_A_NOTE = 5


def axis_of(cleaning: Pipeline) -> np.ndarray:
    """New spectra are read onto this axis, so that no file's range or sampling affects another."""
    return cleaning[0].mz_


def clean_new_spectra(cleaning: Pipeline, X: pd.DataFrame, scale: str | None) -> pd.DataFrame:
    """Give the table that the steps make of the spectra. A flat spectrum's row is NaN."""
    refuse_logged_spectra(X, scale)
    if (mz := numeric_labels(X)) is None:
        raise ValueError(
            f"The model was trained on spectra, and the columns {listing(X.columns, 3)} are not "
            "m/z. Give a folder of spectra, or a table with a row for each spectrum and m/z as its "
            "column labels."
        )
    if not np.array_equal(mz, axis := axis_of(cleaning)):
        X = read_spectra(X, mz=axis)
    if not (has_signal := ~is_flat(X)).any():
        raise ValueError(f"There is no signal in {listing(X.index)}, and so nothing to predict.")
    spectra = X.set_axis(getattr(cleaning[0], "feature_names_in_", axis), axis=1)
    # The calls say what is absent, empty or odd. A weak spectrum is not on another scale.
    with silencing(AbsentFeatureWarning, EmptySampleWarning, ScaleWarning):
        table = cleaning.transform(spectra if has_signal.all() else spectra[has_signal])
    values = np.full((len(X), table.shape[1]), np.nan)
    values[has_signal] = table
    return pd.DataFrame(values, X.index, table.columns, copy=False)


def describe_ranges(cleaning: Pipeline, table: pd.DataFrame) -> str:
    axis, n_short = axis_of(cleaning), marked_cells(table.to_numpy()).any(axis=1).sum()
    cover = "covers" if n_short == 1 else "cover"
    covering = f"{n_short} of {len(table)} spectra {cover} only part of" if n_short else "all cover"
    return f"{covering} the range of training, m/z {axis[0]:,.0f} to {axis[-1]:,.0f}"


def as_found_in_spectra(markers: pd.DataFrame, is_measured: pd.Series) -> pd.DataFrame:
    """The steps give every marker a column, whether or not any spectrum covers it."""
    how = np.where(is_measured, "mz", "unmeasured")
    return markers.assign(how=how, source=markers["source"].where(is_measured, ""))


def notes_on_lost_markers(is_lost: pd.DataFrame) -> np.ndarray:
    """Warn of the markers outside each spectrum's range, and give a note for each spectrum.

    ``is_lost`` has a row for each spectrum and a column for each marker.
    """
    markers, is_short = is_lost.columns, is_lost.any(axis=1)
    if is_short.any():
        lost = markers[is_lost.any()]
        were, where = ("was", "it") if is_short.sum() == 1 else ("were", "one or more of them")
        warn(
            f"{is_short.sum()} of {len(is_lost)} spectra {were} not measured over the whole range "
            f"of training: {listing(is_lost.index[is_short])}. Of the model's {len(markers)} "
            f"markers, {counted(len(lost), 'was', 'were')} not measured in {where}: m/z "
            f"{listing(lost, 20)}. Such a marker counts as no evidence, so the prediction is less "
            "reliable.",
            AbsentFeatureWarning,
        )
    notes = [
        f"not measured at m/z {listing(markers[row], _MARKERS_IN_A_NOTE)}" if row.any() else ""
        for row in is_lost.to_numpy()
    ]
    return np.array(notes, dtype=object)
