"""Joining a protein table to the rows of its sheet, and summing a sample's fractions."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import LOG, counted, listing, warn
from skprot.exceptions import StudyWarning
from skprot.io._names import key, number_shared_names, run_name
from skprot.io._scales import LOG_BASES
from skprot.io._sheets import _sdrf
from skprot.io._sheets._flagged_wells import set_wells_apart
from skprot.io._sheets._sdrf_matching import check_all_found, match_columns
from skprot.io._sheets._sheet import SampleSheet
from skprot.io._sheets._spectra_matching import Matched, best_way, guess_ways, match_spectra
from skprot.io._tables._export import Export
from skprot.io._tables._sample_columns import LEFT_OUT


@dataclass
class Joined:
    """A table, with each sample's entries in the sheet, and the place of its (first) row there."""

    X: pd.DataFrame
    features: pd.DataFrame
    samples: pd.DataFrame
    order: list[int]
    groups: pd.Series | None = None


def join(
    read: Callable[[Callable[[Export], None]], tuple[pd.DataFrame, pd.DataFrame]],
    table: Any,
    sheet: SampleSheet,
    target: int | None,
    sample_column: str | None,
    unwanted: frozenset[int],
) -> Joined:
    """Read the samples that the sheet lists. Its ``unwanted`` rows need not be in the table.

    ``read(select_samples)`` gives ``X`` and its features, and calls its argument on the way.
    ``table`` names the table in messages.
    """
    title = None if target is None else sheet.table.header[target]
    declared = _sdrf.declared(sheet, target) if _sdrf.is_sdrf(sheet) else None
    order: list[int] = []
    described = pd.DataFrame()
    by_files: Matched | None = None

    def select_samples(export: Export) -> None:
        nonlocal described, unwanted, by_files
        export.notes += sheet.notes
        unwanted |= set_wells_apart(export, table, sheet, target, sample_column, unwanted)
        described = sheet.frame(keep_as_text=target, without=unwanted)
        if export.level == "spectrum":
            ways = guess_ways(export.samples, sheet, export.format)
            if (keys := best_way(ways, sheet, sample_column)) != export.samples:
                by_files = match_spectra(keys, table, sheet, target, sample_column, unwanted)
                order.extend(by_files.order)
                export.samples = [export.samples[position] for position in by_files.kept]
                export.values = export.values[:, by_files.kept]
                return
        with _naming_columns_left_out(export):
            if declared is None:
                rows, typed = sheet.match(export.samples, table, sample_column, unwanted)
                names = [typed[row] for row in rows.values()]
            else:
                rows = _match_sdrf(sheet, declared, export, table, sample_column, unwanted)
                names = [export.samples[position] for position in rows]
        order.extend(rows.values())
        if list(rows) != list(range(len(export.samples))):
            export.values = export.values[:, list(rows)]
        # Each sample's values lie together, whichever way round the file was.
        export.samples, export.values = names, np.asfortranarray(export.values)
        _drop_annotations(export, described.loc[order], title, table)

    X, features = read(select_samples)
    if declared is None or by_files is not None:
        groups = None if by_files is None else by_files.groups_of(X)
        return Joined(X, features, described.loc[order].set_axis(X.index), order, groups)

    rows = declared.loc[order]
    if rows["sample"].duplicated().any():
        X = _sum_fractions(X, rows, sheet.text[order, _sdrf.source_column(sheet)].tolist())
        rows = rows.drop_duplicates("sample")
    elif declared["sample"].is_unique and rows.groupby("condition")["fraction"].nunique().max() > 1:
        warn(
            f"{sheet.path} declares fractions, but no two share a source name and replicate, so "
            "each counts as a sample. To have them summed, give a sample's fractions one name.",
            StudyWarning,
        )
    samples = described.loc[rows.index].set_axis(X.index)
    if rows["label"].nunique() > 1 and 1 < rows["plex"].nunique() < len(rows):
        plexes = [f"plex {code + 1}" for code in pd.factorize(rows["plex"])[0]]
        samples["plex"] = samples.get("plex", plexes)
    is_pool = _sdrf.is_pool(rows).to_numpy()
    is_mixed = _sdrf.is_pool(rows).groupby(rows["condition"]).transform("nunique").to_numpy() > 1
    if (is_pool & is_mixed).any():
        warn(
            f"{sheet.path} declares {listing(X.index[is_pool & is_mixed])} to be pooled, but "
            "the same class also has single subjects. If the pool is a reference, give it the "
            "class 'pool'.",
            StudyWarning,
        )
    groups = _sdrf.subjects(sheet, rows)
    groups = None if groups is None else groups.set_axis(X.index)
    return Joined(X, features, samples, rows.index.tolist(), groups)


@contextmanager
def _naming_columns_left_out(export: Export) -> Iterator[None]:
    """A sample that the table seems to lack may be one of these, and a refusal shows no notes."""
    try:
        yield
    except ValueError as error:
        if notes := [note for note in export.notes if note.startswith(LEFT_OUT)]:
            raise ValueError(" ".join([str(error), *notes])) from None
        raise


def _match_sdrf(
    sheet: SampleSheet,
    declared: pd.DataFrame,
    export: Export,
    table: Any,
    column: str | None,
    unwanted: frozenset[int],
) -> dict[int, int]:
    found, place = match_columns(sheet, declared, export, column)
    check_all_found(sheet, declared.drop(list(unwanted)), found, place, export, table)
    if any(len(rows) > 1 for rows in found.values()):
        export.notes.append(
            f"The sheet's {len(declared):,} rows describe {counted(len(found), 'column')} of the "
            "table."
        )
    if place is not None:
        for position, rows in found.items():
            if export.samples[position] != (typed := sheet.text[rows[0], place]):
                export.samples[position] = run_name(typed)
    else:
        labels = sheet.text[:, sheet.column("comment[label]")]
        position, rows = next(iter(found.items()))
        export.notes.append(
            f"Matched the channels by label: {export.samples[position]!r} is {labels[rows[0]]}."
        )
    return {position: rows[0] for position, rows in found.items() if rows[0] not in unwanted}


def _drop_annotations(
    export: Export, described: pd.DataFrame, target: str | None, table: Any
) -> None:
    """Drop the sheet's columns from a matrix: classes coded 0 and 1 would pass for a marker."""
    ids = export.about["id"]
    numbers = {
        key(name): column.to_numpy(float)
        for name, column in described.select_dtypes("number").items()
    }
    is_repeat = np.array(
        [
            key(name) in numbers and np.allclose(row, numbers[key(name)], equal_nan=True)
            for name, row in zip(ids, export.values, strict=True)
        ]
    )
    is_target = np.array([target is not None and key(name) == key(target) for name in ids])
    if (is_repeat | is_target).all():
        # The table is its own sheet, so only the target is known not to be a protein.
        is_repeat[:] = False
        export.notes.append(
            "The table is its own sheet, so every other numeric column is a protein."
        )
    if (dropped := is_repeat | is_target).any():
        noun, verb = ("column", "describes") if dropped.sum() == 1 else ("columns", "describe")
        warn(
            f"Left out the {noun} {listing(ids[dropped])} of {table}, which {verb} the samples.",
            StudyWarning,
        )
        export.keep(~dropped)


def _sum_fractions(X: pd.DataFrame, rows: pd.DataFrame, sources: list[str]) -> pd.DataFrame:
    """Sum on the linear scale. ``rows`` is what an SDRF declares of each row of ``X``."""
    codes, scale = pd.factorize(rows["sample"])[0], X.attrs["scale"]
    is_log, bits = scale in LOG_BASES, np.log2(LOG_BASES.get(scale, 2))
    fractions = (np.exp2(X * bits) if is_log else X).groupby(codes)
    # Ratios do not add up: two fractions that each show no change show none together.
    summed = fractions.mean() if scale == "ratio" else fractions.sum(min_count=1)
    summed = np.log2(summed) / bits if is_log else summed
    names = number_shared_names(pd.Series(sources).groupby(codes).first())
    summed.index = pd.Index(names.tolist(), name=X.index.name)

    sizes = np.bincount(codes)
    verb = "Averaged" if scale == "ratio" else "Summed"
    note = (
        f"{verb} {len(X):,} fractions into {counted(len(summed), 'sample')}"
        + f", on the linear scale, taking the values for {'log2' if scale == 'log' else scale}"
        * is_log
        + f"; samples have {sizes.min()} to {sizes.max()} fractions" * bool(np.ptp(sizes))
        + "."
    )
    LOG.warning("%s", note)
    summed.attrs = X.attrs | {"notes": [*X.attrs["notes"], note]}
    return summed
