"""A matrix of whole spectra, whose columns or rows are named by m/z."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import LOG, counted, listing, option, warn
from skprot.exceptions import EmptySampleWarning
from skprot.io._cells._numbers import is_number
from skprot.io._names import count_matches, key, repeated, run_names
from skprot.io._plain_tables._column_patterns import pick
from skprot.io._plain_tables._column_roles import (
    GENE,
    PROTEIN,
    SAMPLE,
    check_unnamed,
    find_text_columns,
)
from skprot.io._plain_tables._hints import Hints
from skprot.io._precision import dtype_of_spectra
from skprot.io._tables._export import Export
from skprot.io._tables._mz_labels import (
    are_whole,
    form_a_curve,
    is_evenly_sampled,
    may_be_bins,
    mz_of,
)
from skprot.io._tables._table import Table

MATRIX = "matrix of spectra"
_MZ_TITLE = re.compile(r"(mz|mass|moverz)(da|th|values?)?")


def read_spectra_matrix(table: Table, hints: Hints) -> Export | None:
    """Give None for a table of anything else, unless the ``hints`` say that it holds spectra."""
    if hints.level not in (None, "spectrum"):
        return None
    readers = {"rows": _with_mz_across, "columns": _with_mz_down}
    # Samples may be numbered, so labels that look like m/z come before those that are only numbers.
    for is_stated in (False, True)[: 1 + (hints.level == "spectrum")]:
        for samples_in, read in readers.items():
            if hints.samples_in in (None, samples_in) and (export := read(table, hints, is_stated)):
                export.notes[:0] = [recognition_note(export)] * (hints.level is None)
                return export
    if hints.level == "spectrum":
        raise ValueError(
            f"{table.path} is no matrix of spectra: neither its header nor its first column holds "
            f"m/z values. Name each point by its m/z, or leave out {option('level')}."
        )
    return None


def recognition_note(export: Export) -> str:
    ids = export.about["id"]
    return (
        f"Read as whole spectra, with zeros kept, since the {len(ids):,} names from {ids[0]} to "
        f"{ids[-1]} are evenly spaced like m/z. If they are not, pass {option('level', 'protein')}."
    )


def _names_proteins(title: str) -> bool:
    name = key(title)
    return name != "mz" and bool(PROTEIN.fullmatch(name) or GENE.fullmatch(name))


def _are_samples(labels: list[str], expected: Collection[str]) -> bool:
    return count_matches(labels, frozenset(expected)) > len(labels) / 2


def _with_mz_across(table: Table, hints: Hints, is_stated: bool) -> Export | None:
    header, mz = table.header, mz_of(table.header)
    is_mz = ~np.isnan(mz)
    if not (is_mz.sum() > 2 if is_stated else is_evenly_sampled(mz)):
        return None
    others = np.flatnonzero(~is_mz).tolist()
    titles = [header[place] for place in others]
    if any(_names_proteins(title) or _MZ_TITLE.fullmatch(key(title)) for title in titles):
        return None
    if not is_stated and _are_samples(header, hints.expected):
        return None
    if not others:
        if are_whole(mz) and not is_stated:
            return None
        raise ValueError(f"{table.path} has no column of sample names. Add one, as the first.")
    name_place = _name_column(table, others)
    samples = table.text({"name": name_place})["name"].tolist()
    is_doubtful = are_whole(mz) and not is_stated
    if is_doubtful and not may_be_bins(mz, len(samples)):
        return None
    places = _chosen(table, np.flatnonzero(is_mz).tolist(), hints)
    values = table.shared_numbers(places, dtype_of_spectra(hints.dtype, table.is_single))
    if is_doubtful and not form_a_curve(values):
        return None
    table.require_names(samples, "has no name")
    check_no_gap(table.path, header, is_mz)
    left_out = _titles_left_out(table, [place for place in others if place != name_place])
    labels = [header[place] for place in places]
    return spectra_export(table.path, samples, labels, mz[places], values, left_out)


def _name_column(table: Table, places: list[int]) -> int:
    titled = [place for place in places if SAMPLE.fullmatch(key(table.header[place]))]
    if len(places) == 1:
        return places[0]
    cells = table.take(places)
    is_unique = {
        p: len(set(column)) == len(column) for p, column in zip(places, cells.T, strict=True)
    }
    worded = np.array(places)[find_text_columns(cells)].tolist()
    choices = [*titled, *worded[:1], *places]
    return next((place for place in choices if is_unique[place]), choices[0])


def _with_mz_down(table: Table, hints: Hints, is_stated: bool) -> Export | None:
    header = table.header
    titled = [place for place, title in enumerate(header) if _MZ_TITLE.fullmatch(key(title))]
    place = titled[0] if titled else 0
    is_other = _names_proteins(header[place]) or SAMPLE.fullmatch(key(header[place]))
    # A number in the corner is the first point of a file without a header.
    if len(header) < 2 or is_number(header[place]) or (is_other and not is_stated):
        return None
    labels = table.text({"mz": place})["mz"].tolist()
    mz = mz_of(labels)
    if not ((~np.isnan(mz)).mean() > 0.5 if is_stated else is_evenly_sampled(mz)):
        return None
    is_doubtful = are_whole(mz) and not is_stated and key(header[place]) != "mz"
    if is_doubtful and (not may_be_bins(mz, len(header)) or _are_samples(labels, hints.expected)):
        return None
    are_words = find_text_columns(table.sample(range(len(header))))
    places = [p for p, title in enumerate(header) if title and p != place and not are_words[p]]
    others = sorted({*range(len(header))} - {place, *places})
    if not places:
        return None
    places = _chosen(table, places, hints)
    values = table.shared_numbers(places, dtype_of_spectra(hints.dtype, table.is_single)).T
    if is_doubtful and not form_a_curve(values):
        return None
    if np.isnan(mz).any():
        row = int(np.isnan(mz).argmax())
        raise ValueError(
            f"{table.path}, line {table.lines[row]}: {labels[row]!r} is no m/z. Correct it, or "
            "delete the line."
        )
    left_out = _titles_left_out(table, others)
    return spectra_export(table.path, [header[p] for p in places], labels, mz, values, left_out)


def _titles_left_out(table: Table, places: list[int]) -> list[str]:
    """Refuse numbers without a title, unless they count the rows, as R's and pandas' do."""
    for place in places:
        if not table.header[place]:
            cells = table.text({"cells": place})["cells"]
            if not find_text_columns(cells[:, None])[0]:
                check_unnamed(table, place, cells.tolist())
    return [table.header[place] for place in places if table.header[place]]


def _chosen(table: Table, places: list[int], hints: Hints) -> list[int]:
    if hints.columns is None:
        return places
    if picked := pick(hints.columns, {place: table.header[place] for place in places}):
        return list(picked)
    raise ValueError(f"{option('columns', hints.columns)} matches no column of {table.path}.")


def check_no_gap(path: Path, labels: list[str], is_mz: np.ndarray) -> None:
    """Columns about the samples stand at an end. One among the points has a damaged name."""
    first, last = np.flatnonzero(is_mz)[[0, -1]]
    if not is_mz[first:last].all():
        place = first + int(is_mz[first:last].argmin())
        raise ValueError(
            f"{path}: column {place + 1} is named {labels[place]!r}, which is no m/z, but stands "
            "among the points of the spectra. Correct its name, or delete it."
        )


def spectra_export(
    path: Path,
    samples: list[str],
    labels: list[str],
    mz: np.ndarray,
    values: np.ndarray,
    left_out: list[str],
) -> Export:
    """Put ``values``, which have a row for each spectrum, on a positive and rising axis."""
    samples, notes = run_names(samples), []
    if repeats := repeated(samples):
        raise ValueError(
            f"{path} has duplicate samples: {listing(repeats)}. Give each its own name."
        )
    if repeats := repeated(mz.tolist()):
        raise ValueError(
            f"{path} has m/z {listing(repeats)} more than once. Export it with more decimals."
        )
    if left_out:
        notes.append(f"Left out the columns {listing(left_out)}, which are no part of a spectrum.")
    about = {"id": np.array(labels, dtype=object), "mz": mz}
    export = Export(MATRIX, "intensity", samples, about, values.T, notes, False, level="spectrum")
    if n_dropped := int((mz <= 0).sum()):
        notes.append(f"Dropped {counted(n_dropped, 'point')} at or below m/z 0.")
    if n_dropped or (np.diff(mz) < 0).any():
        export.keep(np.argsort(mz)[n_dropped:])
    return export


def spectra_frames(
    path: Path, export: Export, scale: str | None = None, zero_is_missing: bool | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give ``X`` and its features. None of the rules for proteins applies."""
    values, names = export.values.T, np.array(export.samples, dtype=object)
    if not values.size:
        raise ValueError(f"{path} has no points above m/z 0. Name each point by its m/z.")
    lowest, highest = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    if (is_infinite := np.isinf(lowest) | np.isinf(highest)).any():
        raise ValueError(
            f"{path} has infinite values in {listing(names[is_infinite])}. Give the intensities "
            "themselves, and not their logs."
        )
    if (is_empty := np.isnan(highest)).all():
        raise ValueError(f"{path} has no intensities: every value is missing. Export it again.")
    if is_empty.any():
        warn(
            f"{path} has no value at all for {listing(names[is_empty], 20)}. A spectrum that "
            "failed is best left out of the sheet.",
            EmptySampleWarning,
        )
    if zero_is_missing:
        values = np.where(values == 0, np.nan, values)
    for note in export.notes:
        LOG.warning("%s: %s", path.name, note)
    X = spectra_table(values, export.samples, export.about["mz"], export.format, export.notes)
    X.attrs["scale"] = scale or "raw"
    return X, describe_axis(X)


def spectra_table(
    values: np.ndarray, names: list[str], mz: Any, format: str, notes: list[str]
) -> pd.DataFrame:
    X = pd.DataFrame(values, pd.Index(names, name="sample"), pd.Index(mz, name="mz"), copy=False)
    X.attrs = {
        "format": format,
        "quantity": "intensity",
        "scale": "raw",
        "level": "spectrum",
        "notes": notes,
    }
    return X


def describe_axis(X: pd.DataFrame) -> pd.DataFrame:
    """Give the ``features`` of a study of spectra."""
    return pd.DataFrame({"mz": X.columns}, X.columns.rename(None))
