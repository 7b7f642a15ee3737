"""DataFrames in place of the files of a protein table and a sample sheet."""

from collections.abc import Callable
from copy import deepcopy
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import counted, listing, option
from skprot._core.parameters import check_option
from skprot.io._assays._controls import (
    keep_named_wells,
    keeps_wells,
    leave_out_analytes,
    leave_out_wells,
)
from skprot.io._assays._panels import VENDORS, mark_analytes, recognise_panel
from skprot.io._cells._numbers import is_number
from skprot.io._cells._rows import Rows
from skprot.io._intensities import LEVELS, check_distinct_samples, check_level, to_frames
from skprot.io._names import clean, key, run_names
from skprot.io._plain_tables._column_roles import annotation_titles, are_peptides
from skprot.io._plain_tables._matrix import IN_ROWS, NO_PROTEINS, warn_of_sample_variables
from skprot.io._plain_tables._spectra import spectra_frames
from skprot.io._precision import float_values
from skprot.io._scales import scale_name, scale_of
from skprot.io._sheets._sheet import SampleSheet
from skprot.io._spectra._matrix import frame_export
from skprot.io._tables._export import Export

# These stand in messages where the names of files would.
_TABLE, _SHEET = Path("X"), Path("the sheet")
# The keys of the titles that ``features`` may have about assays and peptides, by their role.
_TITLES = {
    "marked control": ("control",),
    "marked warning": ("qcwarning",),
    "type": ("assaytype", "type"),
    "organism": ("organism",),
    "target": ("targetfullname", "target"),
    "mapped": ("mapped", "mappedproteins"),
    "unique": ("unique", "isunique", "uniquegroups"),
}


def frame_rows(samples: pd.DataFrame) -> Rows:
    """Spell a sheet as its CSV file would, with the index in front."""
    _check_frame("samples", samples)
    titles = ["" if name is None or name in samples else name for name in samples.index.names]
    cells = np.hstack([_as_text(samples.index.to_frame(index=False)), _as_text(samples)])
    rows = [[*map(str, titles), *map(str, samples.columns)], *cells.tolist()]
    # The header is row -1, so that messages count rows as iloc does.
    return Rows(_SHEET, lambda: enumerate(rows, -1), is_frame=True)


def column_of_names(
    X: pd.DataFrame, samples: pd.DataFrame, sheet: SampleSheet, given: str | None
) -> str | None:
    """Check that the sheet names rows of ``X``. Give None if its best match is to be used."""
    _check_frame("X", X)
    names = _labels(X.index, "index")
    if _fit_to_sheet(_labels(X.columns, "columns"), sheet) > _fit_to_sheet(names, sheet):
        raise ValueError(
            "X seems to be transposed: the sheet names its columns, not its rows. X needs a row "
            "for each sample, so pass X.T."
        )
    if given is not None or samples.index.name is not None or samples.index.dtype.kind not in "iu":
        return given
    # An unnamed index of integers may only number the rows, and then it matches by chance.
    hits, header = sheet.matches(names), sheet.table.header
    if (titled := sheet.titled_as_names()) and hits[titled]:
        return header[titled]
    for title, count, cells in zip(header, hits, sheet.text.T, strict=True):
        if count == max(hits) == hits[0] == len(cells) and (cells != sheet.text[:, 0]).any():
            raise ValueError(
                f"Both the index of the sheet and its column {title!r} could name the samples of "
                f"X. Pass {option('sample_column', title)}, or name the index 'sample'."
            )
    return None


def find_spectra(X: pd.DataFrame, level: str | None) -> Export | None:
    """Give the spectra in ``X``, if the caller or its reader says so, or else if it shows them."""
    _check_frame("X", X)
    declared = X.attrs.get("level")
    if level == "spectrum" and declared is not None:
        check_level(_TABLE, declared, level, "Read it again as spectra")
    if (level or declared) not in (None, "spectrum"):
        return None
    return frame_export(X, is_stated=(level or declared) is not None)


def frame_spectra(
    export: Export,
    attrs: dict[Any, Any],
    scale: str | None,
    zero_is_missing: bool | None,
    select_samples: Callable[[Export], None],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Do as ``frame_proteins``, with the ``attrs`` of the frame that the spectra were found in."""
    export.format = attrs.get("format", export.format)
    given = export.values
    select_samples(export)
    # Choosing the samples copies them, unless all are wanted and they already lie in order.
    if np.may_share_memory(export.values, given):
        export.values = export.values.copy(order="F")
    scale = scale_name(scale or attrs.get("scale", "raw"))
    X, features = spectra_frames(_TABLE, export, scale, zero_is_missing)
    notes = list(dict.fromkeys([*attrs.get("notes", []), *export.notes]))
    X.attrs = X.attrs | deepcopy(attrs) | {"scale": scale, "notes": notes}
    return X, features


def frame_proteins(
    X: pd.DataFrame,
    features: pd.DataFrame | None,
    sheet: SampleSheet,
    select_samples: Callable[[Export], None],
    *,
    scale: str | None = None,
    zero_is_missing: bool | None = None,
    level: str | None = None,
    keep_contaminants: bool = False,
    keep_decoys: bool = False,
    keep_controls: bool | str = False,
    keep_shared: bool = False,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Do for a DataFrame what ``read_proteins`` does for a plain matrix."""
    attrs = {} if X.attrs.get("level") == "spectrum" else deepcopy(X.attrs)
    export = _as_export(X, features, sheet, attrs.get("level"), level)
    check_distinct_samples(_TABLE, export)
    keep_wells = keeps_wells(keep_controls)
    if "format" in attrs:
        # Its reader has already decided these, perhaps as the user asked.
        zero_is_missing, keep_contaminants, keep_decoys = bool(zero_is_missing), True, True
        keep_shared = keep_shared or "n_shared" in attrs
        export.flagged_samples = attrs.pop("flagged_samples", {})
        if keep_wells:
            keep_named_wells(export)
        if (vendor := attrs.get("normalized_by", attrs["format"])) in VENDORS:
            mark_analytes(export, vendor)
    else:
        recognise_panel(export)
        leave_out_analytes(export, bool(keep_controls))
        leave_out_wells(export, keep_wells)
    select_samples(export)
    if "format" not in attrs:
        warn_of_sample_variables(_TABLE, export, is_file=False)
    if scale is None and "scale" in attrs:
        scale = scale_of(X.select_dtypes("number"))
    scale = None if scale is None else scale_name(scale)
    X, about = to_frames(
        _TABLE, export, scale, zero_is_missing, keep_contaminants, keep_decoys, keep_shared
    )
    notes = list(dict.fromkeys([*attrs.get("notes", []), *export.notes]))
    X.attrs = X.attrs | attrs | {"scale": X.attrs["scale"], "notes": notes}
    if "protein" in export.about:
        about["protein"] = export.about["protein"]
    return X, about


def keep_categories(given: pd.DataFrame, read: pd.DataFrame) -> pd.DataFrame:
    """Keep numbers categorical if they were, since they would otherwise pass for a quantity."""
    titles = [
        title
        for title in read.columns.intersection(given.select_dtypes("category").columns)
        if read[title].dropna().map(is_number).all()
    ]
    return read.astype(dict.fromkeys(titles, "category"))


def _check_frame(name: str, frame: Any) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"{name} must be a pandas DataFrame; got {type(frame).__name__}.")
    if frame.empty and name != "features":
        raise ValueError(f"{name} is empty: it has {len(frame)} rows and {frame.shape[1]} columns.")


def _as_text(frame: pd.DataFrame) -> np.ndarray:
    return np.where(frame.isna(), "", frame.astype(str).to_numpy(object))


def _labels(labels: pd.Index, axis: str) -> list[str]:
    if labels.nlevels > 1:
        raise ValueError(f"X has several levels in its {axis}. Keep only the level with the names.")
    names = list(map(clean, _as_text(labels.to_frame())[:, 0]))
    if "" in names:
        raise ValueError(f"X has no name at position {names.index('')} of its {axis}. Fill it in.")
    return names


def _fit_to_sheet(labels: list[str], sheet: SampleSheet) -> tuple[bool, bool, bool]:
    """Rank how well a sheet names these labels. Words come first, as numbers match by chance."""
    n_rows, hits = len(sheet.text), max(sheet.matches(labels))
    by_words = max(sheet.matches([label for label in labels if not label.isdigit()]))
    return by_words > n_rows / 2, hits > n_rows / 2, hits == n_rows == len(labels)


def _as_export(
    X: pd.DataFrame,
    features: pd.DataFrame | None,
    sheet: SampleSheet,
    declared: str | None,
    level: str | None,
) -> Export:
    ids, notes = np.array(_labels(X.columns, "columns"), dtype=object), []
    is_numeric = np.array([dtype.kind in "iuf" for dtype in X.dtypes])
    is_kept = is_numeric.copy()
    is_kept[~is_numeric] = [not sheet.table.has(name) for name in ids[~is_numeric]]
    if not is_kept.all():
        left_out = ids[~is_kept]
        notes.append(f"Left out {counted(len(left_out), 'column')} of text: {listing(left_out)}.")
    about = {"id": ids[is_kept]}
    values = _as_numbers(X if is_kept.all() else X.iloc[:, np.flatnonzero(is_kept)])
    if features is not None:
        about |= _annotations(features, about["id"])
    level = _level(about, declared, level)
    if level != "protein":
        about.setdefault("protein", np.full(len(about["id"]), "", dtype=object))
    if level == "peptide" and (about["protein"] == "").all():
        notes.append(NO_PROTEINS)
    samples = run_names(_labels(X.index, "index"))
    return Export(
        IN_ROWS, "values", samples, about, values.T, notes, is_from_tool=False, level=level
    )


def _as_numbers(X: pd.DataFrame) -> np.ndarray:
    if not X.shape[1]:
        raise ValueError("X has no quantities: all of its columns describe the samples.")
    if others := [place for place, dtype in enumerate(X.dtypes) if dtype.kind not in "iufb"]:
        for place in others:
            for sample, cell in X.iloc[:, place].dropna().items():
                if not isinstance(cell, Real):
                    raise ValueError(
                        f"X has {cell!r} for sample {sample!r} in column {X.columns[place]!r}, "
                        "which is not a number. Use NaN for a missing value, and move columns "
                        "that describe the samples to the sheet."
                    )
        X = X.astype(object).where(X.notna(), np.nan)
    # A copy, laid out as a file's values are, so that sums round alike.
    values = np.array(float_values(X), order="C")
    if (is_infinite := np.isinf(values).any(axis=0)).any():
        raise ValueError(
            f"X has infinite values in column {listing(X.columns[is_infinite])}. If they are logs "
            "of zero, make them missing: X.replace(-np.inf, np.nan)."
        )
    return values


def _annotations(features: pd.DataFrame, ids: np.ndarray) -> dict[str, np.ndarray]:
    _check_frame("features", features)
    names = pd.Index(list(map(clean, features.index.astype(str))))
    rows = np.arange(len(ids))
    if names.tolist() != ids.tolist():
        if names.has_duplicates:
            repeats = listing(names[names.duplicated()].unique())
            raise ValueError(f"features lists {repeats} more than once. Give each one row.")
        if ((rows := names.get_indexer(ids)) < 0).any():
            raise ValueError(
                f"features has no row for {listing(ids[rows < 0])}. Index it by the columns of X."
            )
    places = annotation_titles(list(map(str, features.columns)))
    titles = list(map(key, features.columns))
    for role, choices in _TITLES.items():
        if found := [titles.index(title) for title in choices if title in titles]:
            places[role] = found[0]
    cells = _as_text(features.iloc[rows, list(places.values())])
    return dict(zip(places, cells.T, strict=True))


def _level(about: dict[str, np.ndarray], declared: str | None, wanted: str | None) -> str:
    if wanted is not None:
        check_option("level", wanted, LEVELS)
    if declared is None and wanted is not None and "protein" in about:
        return wanted
    owners = [name for name in about.get("protein", ()) if name]
    is_peptide = len(set(owners)) < len(owners) or are_peptides(about["id"], 10)
    found = declared or ("peptide" if is_peptide else "protein")
    advice = "Give another table" if declared else "Give features with a column 'protein'"
    check_level(_TABLE, found, wanted, advice)
    return found
