"""Reading any protein table as samples × proteins."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import LOG, counted, listing, option, warn
from skprot._core.parameters import check_option
from skprot.exceptions import EmptySampleWarning, ReadingWarning
from skprot.io._assays._controls import keeps_wells, leave_out_analytes, leave_out_wells
from skprot.io._assays._panels import VENDORS, recognise_panel
from skprot.io._cells._bytes import SIZE_LIMIT, FileOptions
from skprot.io._names import distinct_ids, loose, repeated, warn_of_dates
from skprot.io._plain_tables._column_patterns import Columns
from skprot.io._plain_tables._hints import Hints
from skprot.io._plain_tables._matrix import IN_ROWS, warn_of_sample_variables
from skprot.io._plain_tables._spectra import spectra_frames
from skprot.io._precision import check_precision, converted, dtype_of_proteins
from skprot.io._recognise import read_export
from skprot.io._scales import LOG_BASES, judge_scale, looks_raw, scale_name
from skprot.io._shared_peptides import choose_peptides, find_shared
from skprot.io._tables._export import PREFIXES, Export, Request, is_marked

LEVELS = ("protein", "peptide", "site", "spectrum")


def read_intensities(
    path: Any,
    *,
    quantity: str | None = None,
    keep_contaminants: bool = False,
    keep_decoys: bool = False,
    samples_in: str | None = None,
    zero_is_missing: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    max_bytes: int = SIZE_LIMIT,
    columns: Columns | None = None,
    scale: str | None = None,
    level: str | None = None,
    keep_unfiltered: bool = False,
    keep_controls: bool | str = False,
    keep_shared: bool = False,
    dtype: Any = None,
) -> pd.DataFrame:
    """Read a search engine's table of proteins, peptides or sites, or a plain matrix.

    The tools in :doc:`/reference/files` are recognised, as text, gzip, zip, xlsx or Parquet. Any
    other table must hold one quantity. What was dropped or assumed goes to the ``skprot`` logger.

    A plain matrix whose columns or rows are named by evenly spaced m/z holds whole spectra. It
    comes as from :func:`read_spectra`: raw, with its zeros, and with m/z as floats.

    Parameters
    ----------
    path : str or Path
    quantity : str, optional
        Such as ``"iBAQ"``; by default the tool's usual one.
    keep_contaminants, keep_decoys : bool, default=False
        Keep the rows that the tool's flags, or prefixes such as ``CON__`` and ``REV__``, mark.
    samples_in : {"rows", "columns"}, optional
        Where a plain matrix has its samples. Needed only if that cannot be guessed.
    zero_is_missing : bool, optional
        By default zero is missing in a search engine's table and among raw intensities, and stays
        zero in a plain table of logs.
    encoding : str, optional
        The encoding of a text file. By default UTF-8 or UTF-16, or failing those Windows-1252.
    decimal : {".", ","}, optional
        Needed only where a number such as 1,234 could be read both ways.
    sheet : str, optional
        The worksheet to read from an Excel file; by default the largest.
    max_bytes : int, default=256 GiB
        The largest file to read, unpacked. The default limit is 256 GiB for a tool's long report,
        6 GiB for text with at least 256 columns, and 2 GiB for any other table.
    columns : str or list of str, optional
        The columns of quantities, as in ``"abundance_*"``, where ``*`` stands for the name of the
        sample. A table of several quantities is refused with the patterns to choose from.
    scale : {"raw", "log", "log2", "log10", "ln", "ratio"}, optional
        The scale of the values; by default it is guessed. ``"log"`` is log2, and ``"ratio"`` is
        linear.
    level : {"protein", "peptide", "site", "spectrum"}, optional
        By default proteins, if the file has their quantities, and otherwise what it does have.
        For a plain matrix named by numbers, this says whether it holds whole spectra.
    keep_unfiltered : bool, default=False
        Keep identifications that fail the tool's advised limits on q-values or confidence,
        Spectronaut's imputed values, and the values of Olink's wells that failed QC.
    keep_controls : bool or "analytes", default=False
        Keep the control analytes and control wells that an Olink or SomaScan file marks, or only
        the analytes. See :doc:`/reference/assays`.
    keep_shared : bool, default=False
        In a table of peptides, keep those that belong to several proteins.
    dtype : {"float64", "float32", "compact"}, optional
        By default float64, but a plain matrix that Parquet stores as float32 stays so.
        ``"compact"`` also gives float32 for whole spectra, and for over 30 million values.

    Returns
    -------
    DataFrame of shape (n_samples, n_proteins)
        On the file's own scale, with NaN for missing. ``attrs`` has ``format``, ``quantity``,
        ``level``, ``has_peptides_too``, ``scale`` (see :func:`to_log2`), ``n_decoys``,
        ``n_contaminants`` and ``notes``. Where they apply, it also has ``n_shared``,
        ``normalized_by`` (``"Olink"`` or ``"SomaScan"``) and ``flagged_samples``, which maps a
        well's name to the reason why it may not be a study sample.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "table.csv")
    ...     _ = path.write_text("protein;a;b\\nP02768;1500,5;0\\nP02787;300;420\\n")
    ...     read_intensities(path).to_numpy()
    array([[1500.5,  300. ],
           [   nan,  420. ]])
    """
    return read_proteins(
        path,
        quantity=quantity,
        keep_contaminants=keep_contaminants,
        keep_decoys=keep_decoys,
        samples_in=samples_in,
        zero_is_missing=zero_is_missing,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        max_bytes=max_bytes,
        columns=columns,
        scale=scale,
        level=level,
        keep_unfiltered=keep_unfiltered,
        keep_controls=keep_controls,
        keep_shared=keep_shared,
        dtype=dtype,
    )[0]


def read_proteins(
    path: Any,
    expected: Collection[str] = (),
    select_samples: Callable[[Export], None] | None = None,
    *,
    quantity: str | None = None,
    keep_contaminants: bool = False,
    keep_decoys: bool = False,
    samples_in: str | None = None,
    zero_is_missing: bool | None = None,
    columns: Columns | None = None,
    scale: str | None = None,
    level: str | None = None,
    keep_unfiltered: bool = False,
    keep_controls: bool | str = False,
    keep_shared: bool = False,
    dtype: Any = None,
    **file_options: Any,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the matrix and a table about its proteins.

    The ``expected`` sample names show whether samples are in rows or columns. ``select_samples``
    drops unwanted samples before they can mislead the guess of the scale.
    """
    path, dtype = Path(path), check_precision(dtype)
    scale = None if scale is None else scale_name(scale)
    if level is not None:
        check_option("level", level, LEVELS)
    keep_wells = keeps_wells(keep_controls)
    options = FileOptions(**file_options)
    request = Request(quantity, level, keep_unfiltered, options.decimal)
    hints = Hints(samples_in, columns, level, frozenset(map(loose, expected)), dtype)
    export = read_export(path, options, request, hints)
    check_level(path, export.level, level, "Give another file")
    check_distinct_samples(path, export)
    if export.format not in VENDORS:
        recognise_panel(export)
    # Olink's internal controls were behind keep_unfiltered before they had an option of their own.
    is_unfiltered = keep_unfiltered and export.format == "Olink"
    leave_out_analytes(export, bool(keep_controls) or is_unfiltered)
    leave_out_wells(export, keep_wells)
    if select_samples is not None:
        select_samples(export)
    if export.format == IN_ROWS and columns is None:
        warn_of_sample_variables(path, export)
    if export.level != "spectrum":
        wanted = dtype_of_proteins(dtype, export.values.dtype == np.float32, export.values.size)
        export.values = converted(export.values, wanted, path)
    return to_frames(
        path, export, scale, zero_is_missing, keep_contaminants, keep_decoys, keep_shared
    )


def check_level(path: Path, found: str, wanted: str | None, advice: str) -> None:
    if wanted not in (None, found):
        has, lacks = (f"{level}s".replace("spectrums", "spectra") for level in (found, wanted))
        raise ValueError(
            f"{path} has quantities of {has}, not of {lacks}. {advice}, or leave out "
            f"{option('level')}."
        )


def check_distinct_samples(path: Path, export: Export) -> None:
    if repeats := repeated(export.samples):
        raise ValueError(
            f"{path} has duplicate samples: {listing(repeats)}. Give each its own name."
        )


def to_frames(
    path: Path,
    export: Export,
    scale: str | None,
    zero_is_missing: bool | None,
    keep_contaminants: bool,
    keep_decoys: bool,
    keep_shared: bool,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Drop unwanted proteins and mark missing values, and give ``X`` and its features."""
    if export.level == "spectrum":
        return spectra_frames(path, export, scale, zero_is_missing)
    if n_unnamed := (export.about["id"] == "").sum():
        export.notes.append(f"Dropped {counted(n_unnamed, 'row')} without a protein ID.")
        export.keep(export.about["id"] != "")
    counts = {"n_decoys": _drop(export, "decoy", keep_decoys)}
    if export.level == "peptide":
        # Before contaminants go, as a peptide that one of them shares measures it too.
        _mark_shared(export)
    counts["n_contaminants"] = _drop(export, "contaminant", keep_contaminants)
    if export.level == "peptide" and (n_shared := _drop_shared(export, keep_shared)):
        counts["n_shared"] = n_shared
    scale = _mark_missing(path, export, zero_is_missing, scale)

    proteins = pd.Index(distinct_ids(path, export.about["id"]), name=export.level)
    features = _describe(export, proteins)
    warn_of_dates(path, [*export.about["id"], *features["gene"].tolist()])
    X = pd.DataFrame(export.values.T, pd.Index(export.samples, name="sample"), proteins, copy=False)
    X.attrs = {
        "format": export.format,
        "quantity": export.quantity,
        "level": export.level,
        "has_peptides_too": export.has_peptides_too,
        "scale": scale,
        **counts,
        "notes": export.notes,
    }
    if export.normalized_by is not None:
        X.attrs["normalized_by"] = export.normalized_by
    if "olink" in export.about:
        # One text, since pandas copies attrs item by item in nearly every operation.
        pairs = zip(export.about["olink"], proteins, strict=True)
        X.attrs["olink_ids"] = "\n".join(f"{olink} {name}" for olink, name in pairs if olink)
    if export.flagged_samples:
        X.attrs["flagged_samples"] = export.flagged_samples
    if scale == "raw" and not looks_raw(export.values):
        # So that these are not later taken for a table whose logs the user has taken.
        X.attrs["is_small_but_raw"] = True
    for note in export.notes:
        LOG.warning("%s: %s", path.name, note)
    return X, features


def _drop(export: Export, kind: str, keep: bool) -> int:
    about = export.about
    flagged = np.zeros(len(about["id"]), dtype=bool)
    for name in about.keys() & {"id", "entry", "protein"}:
        flagged |= np.array(list(map(PREFIXES[kind].match, about[name])), dtype=bool)
    if kind in about:
        marked = is_marked(about[kind])
        if kind == "decoy" and marked.any():
            # The tool's own verdict stands on a group of both decoys and real proteins.
            for row in np.flatnonzero(flagged & ~marked):
                members = about["protein" if "protein" in about else "id"][row].split(";")
                flagged[row] = len(members) == 1 or all(map(PREFIXES[kind].match, members))
        flagged |= marked
    about[kind] = flagged
    if flagged.any() and not keep:
        export.notes.append(f"Dropped {counted(flagged.sum(), kind)}.")
        export.keep(~flagged)
    return int(flagged.sum())


def _mark_shared(export: Export) -> None:
    about = export.about
    proteins = np.where(about["decoy"], "", about["protein"])
    about["shared"] = find_shared(about["id"], proteins, about.get("mapped"), about.get("unique"))


def _drop_shared(export: Export, keep: bool) -> int:
    is_shared = export.about["shared"]
    if is_shared.any() and not keep:
        about = export.about
        export.keep(choose_peptides(about["id"], about["protein"], is_shared, export.notes))
    return int(is_shared.sum())


def _mark_missing(
    path: Path, export: Export, zero_is_missing: bool | None, scale: str | None
) -> str:
    """Turn the marks for missing that are numbers into NaN, and judge the scale."""
    values = export.values = np.require(export.values, requirements="W")
    lowest = np.fmin.reduce(values, axis=None, initial=np.inf)
    if lowest == -np.inf:
        count = np.count_nonzero(values == -np.inf)
        export.notes.append(f"Took {counted(count, 'log')} of zero (-inf) as missing.")
        values[values == -np.inf] = np.nan
    zeros = values == 0
    if lowest in (0, -np.inf):
        lowest = np.fmin.reduce(values, axis=None, where=~zeros, initial=np.inf)
    if lowest == np.inf:
        raise ValueError(
            f"{path} has no quantities: every value of its proteins is missing or zero."
        )
    scale = scale or judge_scale(path, export)
    if zero_is_missing is None:
        zero_is_missing = scale not in LOG_BASES or (export.is_from_tool and lowest > 0)
        if not zero_is_missing and zeros.any() and lowest * np.log2(LOG_BASES[scale]) > 5:
            kept = counted(zeros.sum(), "zero was", "zeros were")
            warn(
                f"{path} looks like logs, and its {kept} kept, though all other values are above "
                f"{lowest:.1f}. If zero means missing, pass "
                f"{option('zero_is_missing', True)}.",
                ReadingWarning,
            )
    if zero_is_missing:
        values[zeros] = np.nan
    # A table of one protein has only a missing value there.
    if len(values) > 1 and (empty := np.isnan(values).all(axis=0)).any():
        warn(
            f"{path} has no value at all for {listing(np.array(export.samples)[empty], 20)}. Leave "
            "failed runs and unused channels out of the sample sheet.",
            EmptySampleWarning,
        )
    return scale


def _describe(export: Export, proteins: pd.Index) -> pd.DataFrame:
    about = export.about
    features = pd.DataFrame(
        {name: about.get(name, "") for name in ("gene", "description")}, proteins
    )
    # A FASTA header names its gene.
    named = features["description"].str.extract(r"\bGN=(\S+)", expand=False).fillna("")
    features["gene"] = features["gene"].where(features["gene"] != "", named)
    features["decoy"], features["contaminant"] = about["decoy"], about["contaminant"]
    if "only_identified_by_site" in about:
        features["only_identified_by_site"] = is_marked(about["only_identified_by_site"])
    if "localization_probability" in about:
        features["localization_probability"] = about["localization_probability"]
    if export.level != "protein":
        features["protein"] = about["protein"]
    for name in ("control", "qc_warning", "modification"):
        if name in about:
            features[name] = about[name]
    if "shared" in about and about["shared"].any():
        features["shared"] = about["shared"]
    if "n_peptides" in about:
        counts = pd.to_numeric(pd.Series(about["n_peptides"], proteins), errors="coerce")
        if counts.notna().any():
            features["n_peptides"] = counts
    return features
