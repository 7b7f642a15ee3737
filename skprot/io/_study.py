"""A protein table joined to its sample sheet."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd

from skprot._core.messages import counted, listing, option
from skprot.io._assays._controls import keeps_wells
from skprot.io._cells._bytes import SIZE_LIMIT, FileOptions
from skprot.io._cells._open import open_rows
from skprot.io._frames import (
    column_of_names,
    find_spectra,
    frame_proteins,
    frame_rows,
    frame_spectra,
    keep_categories,
)
from skprot.io._names import key, with_near_matches
from skprot.io._sheets._annotations._match import annotated_features
from skprot.io._sheets._annotations._read import read_protein_list
from skprot.io._sheets._join import Joined, join
from skprot.io._sheets._sdrf import is_sdrf, set_controls_apart, unify_spellings
from skprot.io._sheets._sheet import SampleSheet
from skprot.io._sources import Source


@dataclass(eq=False, repr=False)
class Study:
    """A table of intensities with its classes and sample sheet, all in the same order of samples.

    Attributes
    ----------
    X : DataFrame of shape (n_samples, n_proteins)
        As from :func:`read_intensities`.
    y : Series
        The classes, as text; or floats, with ``numeric_target``.
    samples : DataFrame
        The sheet's columns, by sample.
    features : DataFrame
        By protein: ``gene``, ``description``, ``decoy`` and ``contaminant``, and ``n_peptides``
        if the table counts them. Peptides and sites also have their ``protein``. Olink's and
        SomaScan's assays have ``control`` and ``qc_warning``. Peptides that were kept though they
        belong to several proteins are marked ``shared``.
    groups : Series or None
        Each sample's subject, if an SDRF declares that some share one. Pass it as ``groups``.
    source : dict
        Where it came from: the ``table``, ``samples`` and options that :func:`read_study` was
        given, or only the options of :meth:`from_frames`. A saved model reads new tables with the
        same options.
    """

    X: pd.DataFrame
    y: pd.Series
    samples: pd.DataFrame
    features: pd.DataFrame
    groups: pd.Series | None = None
    source: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_frames(
        cls,
        X: pd.DataFrame,
        samples: pd.DataFrame,
        target: str | None = None,
        *,
        features: pd.DataFrame | None = None,
        sample_column: str | None = None,
        numeric_target: bool = False,
        leave_out: Collection[str] = (),
        scale: str | None = None,
        zero_is_missing: bool | None = None,
        level: str | None = None,
        keep_contaminants: bool = False,
        keep_decoys: bool = False,
        keep_controls: bool | str = False,
        keep_shared: bool = False,
    ) -> "Study":
        """Join two DataFrames by sample name, as :func:`read_study` joins two files.

        For AnnData, call ``Study.from_frames(adata.to_df(), adata.obs, features=adata.var)``.
        The inputs are not changed.

        Parameters
        ----------
        X : DataFrame of shape (n_samples, n_features)
            Numbers, with NaN for missing, and the samples' names as its index. If it came from
            :func:`read_intensities`, it keeps its ``attrs``, zeros, decoys, contaminants and
            controls. Columns that are named by evenly spaced m/z are whole spectra, which keep
            their zeros. If all columns are float32, they stay so.
        samples : DataFrame
            The sample sheet, with the names in its index or in a column.
        target : str, optional
            The column of classes. By default ``group``, ``condition`` or ``class``.
        features : DataFrame, optional
            Indexed by the columns of ``X``. It may give each one's ``gene``, ``description``,
            ``protein``, ``n_peptides``, and whether it is a ``decoy`` or ``contaminant``. For a
            peptide it may list the other proteins that it is ``mapped`` to, or say whether it is
            ``unique``. For Olink and SomaScan it may have ``control``, or the vendor's
            ``AssayType``, ``Type`` and ``Organism``.
        sample_column, numeric_target, leave_out
            As for :func:`read_study`.
        scale : {"raw", "log", "log2", "log10", "ln", "ratio"}, optional
            By default ``X.attrs["scale"]``, or else what the values show.
        zero_is_missing : bool, optional
            By default zero is missing among raw intensities, and stays zero among logs.
        level : {"protein", "peptide", "site", "spectrum"}, optional
            By default ``X.attrs["level"]``. Without that, the columns are peptides if they are
            sequences or if ``features`` gives several the same ``protein``.
        keep_contaminants, keep_decoys, keep_controls, keep_shared : default=False
            As for :func:`read_intensities`.

        Returns
        -------
        Study

        Examples
        --------
        >>> import pandas as pd
        >>> X = pd.DataFrame({"P02768": [1500, 0], "P02787": [300, 420]}, ["run_1", "run_2"])
        >>> samples = pd.DataFrame({"sample": ["run_2", "run_1"], "group": ["ill", "well"]})
        >>> Study.from_frames(X, samples).y.to_dict()
        {'run_1': 'well', 'run_2': 'ill'}
        """
        options: dict[str, Any] = {
            "scale": scale,
            "zero_is_missing": zero_is_missing,
            "level": level,
            "keep_contaminants": keep_contaminants or None,
            "keep_decoys": keep_decoys or None,
            "keep_controls": keep_controls or None,
            "keep_shared": keep_shared or None,
        }
        sheet = SampleSheet(frame_rows(samples))
        spectra = find_spectra(X, level)
        # Spectra may have stood in the columns.
        rows = X if spectra is None else pd.DataFrame({"spectrum": 0}, spectra.samples)
        names = column_of_names(rows, samples, sheet, sample_column)
        place = sheet.column(None if target is None else str(target))
        unwanted = _rows_left_out(sheet, place, leave_out, _settle_classes(sheet, place, options))
        if spectra is None:
            read = partial(frame_proteins, X, features, sheet, **_given(options))
        else:
            read = partial(frame_spectra, spectra, X.attrs, scale, zero_is_missing)
        joined = join(read, "X", sheet, place, names, unwanted)
        y = _outcomes(sheet, place, joined, numeric_target)
        source = _source(target, sample_column, options, leave_out, numeric_target)
        described = keep_categories(samples, joined.samples)
        return cls(joined.X, y, described, joined.features, joined.groups, source)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Studies pickled by earlier releases have no source.
        self.__dict__.update({"source": {}} | state)

    def __repr__(self) -> str:
        level = self.X.attrs.get("level", "protein")
        features = counted(self.X.shape[1], level.replace("spectrum", "point"))
        size = f"{counted(len(self.X), 'sample')}, {features}"
        if self.groups is not None:
            size += f", {counted(self.groups.nunique(), 'subject')} in groups"
        if self.y.dtype.kind == "f":
            return f"Study({size}, y from {self.y.min():g} to {self.y.max():g})"
        classes = self.y.value_counts().sort_index().to_dict()
        return f"Study({size}, classes {classes})"


def read_study(
    table: Any,
    samples: Any,
    target: str | None = None,
    *,
    sample_column: str | None = None,
    numeric_target: bool = False,
    leave_out: Collection[str] = (),
    scale: str | None = None,
    dtype: Any = None,
    progress: bool = False,
    **options: Any,
) -> Study:
    """Read a protein table and a sample sheet, and join them by sample name.

    Names may differ by a path, an extension, letter case or R's changes, if only one sample fits.
    A sample that the table lacks is an error. One that the sheet lacks is left out, with a warning.
    Columns that an SDRF declares to be fractions of one sample are summed.

    Controls that the table or an SDRF marks are left out, whether or not the sheet lists them,
    unless ``keep_controls=True``. So are Olink's samples that failed QC on every panel.

    Parameters
    ----------
    table : str or Path
        Anything that :func:`read_intensities` reads. A folder, a list, mzML or mzXML goes to
        :func:`read_spectra` with the options, and spectra that share a row get ``groups``.
    samples : str or Path
        A sheet with a row for each sample, or SDRF.
    target : str, optional
        The column of classes. For SDRF, the words in its brackets are enough. By default an SDRF's
        only factor value, or ``group``, ``condition`` or ``class``.
    sample_column : str, optional
        By default, the column that matches most of the table's samples.
    numeric_target : bool, default=False
        Give ``y`` as floats, as for a continuous outcome.
    leave_out : list of str, optional
        Classes that are not to be read, such as blanks and pools.
    scale : {"raw", "log", "log2", "log10", "ln", "ratio"}, optional
        Overrides the guess in ``X.attrs``, which decides how fractions are summed.
    dtype : {"float64", "float32", "compact"}, optional
        As for :func:`read_intensities`, for tables and spectra alike.
    progress : bool, default=False
        Show progress through files of spectra, as :func:`read_spectra` does.
    **options
        For :func:`read_intensities`, such as ``columns``, ``level`` and ``keep_controls``.
        ``encoding`` and ``max_bytes`` apply to the sheet too.

    Returns
    -------
    Study
    """
    sheet = _open_sheet(samples, target, options)
    place = sheet.column(target)
    unwanted = _rows_left_out(sheet, place, leave_out, _settle_classes(sheet, place, options))
    joined = Source(table, scale, dtype, progress, options).join(
        sheet, place, sample_column, unwanted
    )
    if joined.X.dtypes.iloc[0] == "float32":
        options["dtype"] = "float32"
    y = _outcomes(sheet, place, joined, numeric_target)
    given = _source(target, sample_column, {"scale": scale, **options}, leave_out, numeric_target)
    source = {"table": table, "samples": samples, **given}
    return Study(joined.X, y, joined.samples, joined.features, joined.groups, source)


def annotate(study: Study, annotations: Any) -> Study:
    """Add gene names and descriptions to a study, from a list of proteins.

    The list's column of identifiers is the one that matches most of the table's proteins. Its names
    replace the table's own. A protein keeps the table's names if the list lacks it, or if rows of
    the list disagree about it.

    Parameters
    ----------
    study : Study
        It is not changed. Peptides and sites get the names of their protein.
    annotations : str, Path or DataFrame
        UniProt's table, an Olink or SomaScan assay list, a FASTA file, or any table with a column
        ``gene``, ``description`` or both. A table of two columns needs no titles.

    Returns
    -------
    Study
        It shares its values with ``study``. ``X.attrs["notes"]`` says how many proteins were named.

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame({"P02768-2": [1500, 900], "P69905;P68871": [300, 420]}, ["a", "b"])
    >>> study = Study.from_frames(X, pd.DataFrame({"group": ["ill", "well"]}, X.index))
    >>> genes = pd.DataFrame({"gene": ["ALB", "HBA1", "HBB"]}, ["P02768", "P69905", "P68871"])
    >>> annotate(study, genes).features["gene"].tolist()
    ['ALB', 'HBA1;HBB']
    """
    attrs = study.X.attrs
    if attrs.get("level") == "spectrum":
        raise ValueError(
            f"Spectra have no proteins to name, only m/z. Leave out {option('annotations')}."
        )
    features, note = annotated_features(study.features, attrs, read_protein_list(annotations))
    X = study.X.copy(deep=False)
    X.attrs = attrs | {"notes": [*attrs.get("notes", []), note]}
    return replace(study, X=X, features=features)


def read_target(samples: Any, target: str | None = None, **options: Any) -> pd.Series:
    """Give the target in each row of a sheet as a number or NaN, indexed by its text.

    The controls that an SDRF declares have no target.
    """
    sheet = _open_sheet(samples, target, options)
    place = sheet.column(target)
    controls = _settle_classes(sheet, place, options)
    values = pd.Series(sheet.numbers(place), sheet.text[:, place], name=sheet.table.header[place])
    return values[[row not in controls for row in range(len(values))]]


def read_new_samples(
    table: Any,
    samples: Any,
    columns: dict[str, str | None],
    usual: dict[str, str | None],
    *,
    scale: str | None = None,
    sample_column: str | None = None,
    leave_out: Callable[[list[str]], Collection[str]] | None = None,
    dtype: Any = None,
    progress: bool = False,
    **options: Any,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Read a table or spectra, and as text some columns of a sheet that need not have classes.

    ``columns`` names the sheet's columns by role. The role ``"target"`` is the classes.

    - A role without a name takes its ``usual`` name if the sheet has that, or else is left out.
    - Without a named column, ``"groups"`` are the subjects that an SDRF declares, or the rows that
      several spectra share.
    - An SDRF needs no column for a ``"batch"`` called ``plex``.
    - The role ``"samples"`` is always there, and is the whole sheet.

    Blanks become None. ``leave_out`` is given the sheet's classes, and returns those to skip.
    Without ``samples`` there are no roles. One file of two columns needs ``level="spectrum"``.
    """
    source = Source(table, scale, dtype, progress, options)
    if samples is None:
        return source.read(), {}
    sheet = _open_sheet(samples, columns["target"] or usual.get("target"), options)
    sheet.may_list_others = not is_sdrf(sheet)
    places = {}
    by_plex = is_sdrf(sheet) and key(columns.get("batch") or usual.get("batch") or "") == "plex"
    for role, name in columns.items():
        if name is not None and not (role == "batch" and by_plex):
            places[role] = sheet.column(name)
        elif name or usual.get(role):
            with suppress(ValueError):
                places[role] = sheet.column(name or usual[role])
    if "target" not in places:
        with suppress(ValueError):
            places["target"] = sheet.column(None)
    target = places.get("target")
    unwanted = _settle_classes(sheet, target, options)
    if leave_out is not None and target is not None:
        classes = {row: c for row, c in enumerate(sheet.text[:, target]) if row not in unwanted}
        left_out = leave_out(sorted(set(classes.values())))
        unwanted |= {row for row, name in classes.items() if name in left_out}
    joined = source.join(sheet, target, sample_column, unwanted)
    X, order = joined.X, joined.order
    found = {
        role: pd.Series(sheet.entries(place)[order], X.index, object, sheet.table.header[place])
        for role, place in places.items()
    }
    if by_plex and "batch" not in found and "plex" in joined.samples:
        # Each sheet's plexes are numbered from 1, and these are not those of training.
        found["batch"] = ("new " + joined.samples["plex"]).astype(object)
    # Subjects in the sheet's usual column take in all the spectra of a row.
    is_named = columns.get("groups") is not None or ("groups" in found and not is_sdrf(sheet))
    if joined.groups is not None and not is_named:
        found["groups"] = joined.groups
    return X, found | {"samples": joined.samples}


def _open_sheet(path: Any, target: str | None, options: dict[str, Any]) -> SampleSheet:
    limit = options.get("max_bytes", SIZE_LIMIT)
    rows = open_rows(path, FileOptions(options.get("encoding"), max_bytes=limit))
    return SampleSheet(rows, target)


def _settle_classes(
    sheet: SampleSheet, target: int | None, options: dict[str, Any]
) -> frozenset[int]:
    """Name the pools, apply an SDRF's rules for classes, and give the rows of its controls."""
    if not is_sdrf(sheet):
        if target is not None:
            sheet.name_pools(target)
        return frozenset()
    unify_spellings(sheet)
    return set_controls_apart(sheet, target, keeps_wells(options.get("keep_controls") or False))


def _rows_left_out(
    sheet: SampleSheet, target: int, leave_out: Collection[str], controls: frozenset[int]
) -> frozenset[int]:
    classes = sheet.text[:, target].tolist()
    leave_out = [leave_out] if isinstance(leave_out, str) else list(map(str, leave_out))
    if unknown := [name for name in leave_out if name not in classes]:
        raise ValueError(f"leave_out: there is no class {with_near_matches(unknown, classes)}.")
    unwanted = controls | {row for row, name in enumerate(classes) if name in leave_out}
    if len(unwanted) == len(classes):
        raise ValueError(f"leave_out={listing(leave_out)} leaves no sample.")
    return unwanted


def _outcomes(sheet: SampleSheet, target: int, joined: Joined, is_numeric: bool) -> pd.Series:
    names, title = joined.X.index, sheet.table.header[target]
    values = labels = sheet.labels(target, joined.order, names)
    if is_numeric:
        values = sheet.numbers(target)[joined.order]
        if (is_text := pd.isna(values)).any():
            raise ValueError(
                f"{title!r} in {sheet.path} must be a number, but is {labels[is_text][0]!r} for "
                f"sample {listing(names[is_text][:1])}. Correct it."
            )
    return pd.Series(values.tolist(), names, name=title)


def _source(
    target: str | None,
    sample_column: str | None,
    options: dict[str, Any],
    leave_out: Collection[str],
    numeric_target: bool,
) -> dict[str, Any]:
    """Keep the arguments that were not left at their defaults."""
    choices = {
        "leave_out": leave_out if len(leave_out) else None,
        "numeric_target": numeric_target or None,
    }
    return _given({"target": target, "sample_column": sample_column, **options, **choices})


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
