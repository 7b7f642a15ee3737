"""Reading a long table of peaks."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import LOG, counted, how_to_keep, listing
from skprot.io._cells._bytes import SIZE_LIMIT, FileOptions, Limits
from skprot.io._cells._open import open_rows
from skprot.io._names import key, run_names, warn_of_spellings
from skprot.io._shared_peptides import choose_peptides, find_shared
from skprot.io._sheets._sheet import SampleSheet
from skprot.io._tables._accumulators import flag_rows
from skprot.io._tables._export import PREFIXES, is_marked
from skprot.io._tables._long import DECOY_GROUPS, is_above, isotope_label, sample_name
from skprot.io._tables._peak_columns import PROTEIN, SKYLINE_LIMITS, SKYLINE_TOTALS, peak_columns
from skprot.io._tables._precursors import NO_ENTRY, whole
from skprot.io._tables._table import Table

_FEATURE = {
    "ProteinName": "protein",
    "PeptideSequence": "sequence",
    "PrecursorCharge": "charge",
    "FragmentIon": "fragment",
    "ProductCharge": "fragment_charge",
    "IsotopeLabelType": "label",
}
_ROLES = _FEATURE | {"Run": "run", "Channel": "channel", "Fraction": "fraction"}
_DESIGN = {
    "Condition": ["Condition", "R.Condition"],
    "BioReplicate": ["BioReplicate", "R.Replicate"],
    "Mixture": ["Mixture"],
    "TechReplicate": ["TechRepMixture", "TechReplicate"],
}
_INTENSITY = ["Intensity", "Area", "F.PeakArea", *SKYLINE_TOTALS]
_RETURNED = [*_FEATURE, "Condition", "BioReplicate", "Run", "Intensity"]


def read_features(
    path: Any,
    samples: Any = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    max_bytes: int = SIZE_LIMIT,
    keep_contaminants: bool = False,
    keep_decoys: bool = False,
    keep_unfiltered: bool = False,
    keep_shared: bool = False,
) -> pd.DataFrame:
    """Read an MSstats or MSstatsTMT table, or a long report from Skyline or Spectronaut.

    Decoys, contaminants, shared peptides, iRT standards and fragments that Spectronaut excluded are
    dropped. Truncated peaks, zeros, imputed values and Skyline's peaks with a q-value above 0.01
    become missing. The fractions of a sample are summed, and a channel becomes part of its ``Run``.
    What was done is logged to the ``skprot`` logger.

    Parameters
    ----------
    path : str or Path
    samples : str or Path, optional
        A sheet that gives each run its ``Condition`` and ``BioReplicate``, and perhaps its
        ``Fraction`` and ``TechReplicate``, in place of the report's.
    encoding, decimal, max_bytes, keep_contaminants, keep_decoys, keep_unfiltered, keep_shared
        As for :func:`read_intensities`.

    Returns
    -------
    DataFrame
        The ten columns that :func:`~skprot.experiment.compare_groups` takes, followed by
        ``Mixture`` and ``Channel`` in a multiplexed study.
    """
    options = FileOptions(encoding, decimal, max_bytes=max_bytes)
    rows = open_rows(path, options)
    # Every row is returned, so the limits are those of a table that is held whole.
    limits = Limits(rows.path, rows.max_bytes)
    limits.check_whole(rows.size)
    table = Table(rows, set(map(key, PROTEIN)), decimal)
    peaks = _read_rows(table, limits)
    _name_runs(peaks, table)
    if samples is not None:
        peaks = _annotate(peaks, SampleSheet(open_rows(samples, options), decimal=decimal), table)
    for name in ("Condition", "BioReplicate"):
        if peaks[name].isin(NO_ENTRY).all():
            raise ValueError(
                f"{table.path} gives no {name}. Annotate the runs in it, or pass a sheet as "
                "samples."
            )
    warn_of_spellings(table.path, peaks["Condition"].unique())

    notes: list[str] = []
    peaks = peaks.assign(shared=not keep_shared and _are_shared(peaks))
    peaks = _drop_rows(peaks, keep_contaminants, keep_decoys, notes)
    if peaks.empty:
        raise ValueError(f"{table.path} has no row left. {' '.join(notes)}")
    if peaks["shared"].any():
        pairs = peaks.drop_duplicates(["ProteinName", "PeptideSequence"])
        peptides, proteins = pairs[["PeptideSequence", "ProteinName"]].to_numpy(object).T
        if not choose_peptides(peptides, proteins, pairs["shared"].to_numpy(), notes).all():
            peaks = peaks[~peaks["shared"]].copy()
    _mark_missing(peaks, keep_unfiltered, notes)
    peaks = _sum_peaks(peaks, table.path, notes)
    for note in [*table.notes, *notes]:
        LOG.warning("%s: %s", table.path.name, note)

    extras = [name for name in ("Mixture", "Channel") if not peaks[name].isin(NO_ENTRY).all()]
    peaks = peaks[[*_RETURNED, *extras]].reset_index(drop=True)
    peaks["Intensity"] = peaks["Intensity"].mask(np.isinf(peaks["Intensity"]))
    for name in peaks.columns.drop(
        ["ProteinName", "PeptideSequence", "IsotopeLabelType", "Intensity"]
    ):
        peaks[name] = _typed(peaks[name])
    return peaks


def _read_rows(table: Table, limits: Limits) -> pd.DataFrame:
    """Read every column that matters, as text but for the intensity and the q-value."""
    columns = peak_columns(table)
    names = {name: columns[role] for name, role in _ROLES.items()} | _DESIGN
    for role in ("loss", "standard", "truncated", "decoy", "excluded", "spectrum", "time"):
        names[role] = columns.get(role, [])
    names["imputed"] = ["EG.IsImputed"]
    text = {name: table.find(*choices) for name, choices in names.items()}
    numbers = {"Intensity": table.find(*_INTENSITY), "q": table.find(*SKYLINE_LIMITS)}
    needed = ["ProteinName", "PeptideSequence", "Run", "Intensity"]
    if absent := [name for name in needed if (text | numbers)[name] is None]:
        raise ValueError(
            f"{table.path} lacks {listing(absent)}, so it is not a table of peaks. "
            "Export the report for MSstats, or read a protein table with read_intensities."
        )
    is_total = numbers["Intensity"] == table.find(*SKYLINE_TOTALS)
    if is_total:
        text |= dict.fromkeys(["FragmentIon", "ProductCharge", "loss", "truncated"])
    pieces = []
    for piece in table.pieces(text, numbers):
        pieces.append(piece)
        # The size of a Parquet file does not show how many rows it has.
        limits.check_cells(2 * sum(map(len, pieces)))
    peaks = pd.concat(pieces)
    for name in text:
        peaks[name] = peaks[name].astype(str) if name in peaks else ""
    # A report of transitions repeats their precursor's total.
    peaks = peaks.drop_duplicates() if is_total else peaks
    peaks["spectrum"] += peaks.pop("time")
    peaks["FragmentIon"] += _each(
        peaks.pop("loss"), lambda loss: "" if loss in (*NO_ENTRY, "noloss", "0") else f"-{loss}"
    )
    peaks["IsotopeLabelType"] = _each(peaks["IsotopeLabelType"], isotope_label)
    if not table.has("BioReplicate") and table.has("R.Replicate"):
        # Spectronaut counts from 1 in each condition, which would read as pairing.
        peaks["BioReplicate"] = peaks["Condition"] + "_" + peaks["BioReplicate"]
    # Skyline writes a row without a run for a peptide that has no result.
    return peaks[~(peaks["Run"].isin(["", "#N/A"]) & peaks["Intensity"].isna())].copy()


def _each(column: pd.Series, function: Callable[[str], Any]) -> pd.Series:
    return column.map({word: function(word) for word in column.unique()})


def _name_runs(peaks: pd.DataFrame, table: Table) -> None:
    if len(lines := peaks.index[peaks["Run"] == ""]):
        raise ValueError(f"{table.path}, line {lines[0]} names no run. Fill it in.")
    codes, pairs = pd.MultiIndex.from_frame(peaks[["Run", "Channel"]]).factorize()
    runs = run_names([run for run, _ in pairs])
    names = [sample_name(run, channel) for run, (_, channel) in zip(runs, pairs, strict=True)]
    peaks["Run"] = np.array(names, dtype=object)[codes].tolist()


def _annotate(peaks: pd.DataFrame, sheet: SampleSheet, table: Table) -> pd.DataFrame:
    runs = peaks["Run"].unique().tolist()
    rows, _ = sheet.match(runs, table.path, None)
    optional = filter(sheet.table.has, ["Fraction", "TechReplicate"])
    for name in ("Condition", "BioReplicate", *optional):
        values = sheet.text[:, sheet.column(name)]
        peaks[name] = peaks["Run"].map(
            {runs[position]: values[row] for position, row in rows.items()}
        )
    return peaks[peaks["Condition"].notna()]


def _are_shared(peaks: pd.DataFrame) -> np.ndarray:
    is_decoy = flag_rows(peaks, "decoy", is_marked) | peaks["ProteinName"].isin(DECOY_GROUPS)
    pairs = pd.DataFrame(
        {"peptide": peaks["PeptideSequence"], "protein": peaks["ProteinName"].mask(is_decoy, "")}
    )
    codes = pairs.groupby(["peptide", "protein"], sort=False).ngroup().to_numpy()
    peptides, proteins = pairs.drop_duplicates().to_numpy(object).T
    return find_shared(peptides, proteins)[codes]


def _drop_rows(
    peaks: pd.DataFrame, keep_contaminants: bool, keep_decoys: bool, notes: list[str]
) -> pd.DataFrame:
    proteins, is_flagged = peaks["ProteinName"], flag_rows(peaks, "decoy", is_marked)

    def is_named(kind: str) -> pd.Series:
        return _each(proteins, lambda name: bool(PREFIXES[kind].match(name))).astype(bool)

    is_decoy = is_named("decoy") | proteins.isin(DECOY_GROUPS)
    dropped = {
        "decoy": (is_decoy | is_flagged) & (not keep_decoys),
        "contaminant": is_named("contaminant") & (not keep_contaminants),
        "iRT standard": peaks["standard"] == "iRT",
        "excluded": flag_rows(peaks, "excluded", is_marked),
    }
    for kind, rows in dropped.items():
        if rows.any():
            notes.append(f"Dropped {counted(rows.sum(), f'{kind} row')}.")
    # A decoy can carry its target's name, and must not be merged with it.
    peaks = peaks.assign(ProteinName=proteins.mask(is_flagged & ~is_decoy, "DECOY_" + proteins))
    return peaks[~np.any(list(dropped.values()), axis=0)].copy()


def _mark_missing(peaks: pd.DataFrame, keep_unfiltered: bool, notes: list[str]) -> None:
    """Make doubtful peaks NaN, and truncated ones -inf, so that no sum hides them."""
    intensity = peaks["Intensity"].mask(peaks["Intensity"] == 0)
    if "q" in peaks and not keep_unfiltered:
        limit = SKYLINE_LIMITS["DetectionQValue"]
        if (fails := is_above(peaks["q"], limit)).any():
            notes.append(
                f"Took {counted(fails.sum(), 'peak')} with a q-value above {limit} as missing; "
                f"{how_to_keep(fails.sum(), 'keep_unfiltered')}."
            )
            intensity = intensity.mask(fails)
    if not keep_unfiltered and (is_imputed := flag_rows(peaks, "imputed", is_marked)).any():
        notes.append(
            f"Took {counted(is_imputed.sum(), 'imputed value')} as missing; "
            f"{how_to_keep(is_imputed.sum(), 'keep_unfiltered')}."
        )
        intensity = intensity.mask(is_imputed)
    if (is_truncated := flag_rows(peaks, "truncated", is_marked)).any():
        notes.append(f"Took {counted(is_truncated.sum(), 'truncated peak')} as missing.")
    peaks["Intensity"] = intensity.mask(is_truncated, -np.inf)


def _typed(column: pd.Series) -> pd.Series:
    """Make blanks missing, and whole numbers numbers, so that time point 10 sorts after 2."""
    column = column.mask(column.isin(NO_ENTRY))
    if column.notna().all() and all(
        re.fullmatch(r"(0|[1-9][0-9]{0,8})(\.0)?", word) for word in column.unique()
    ):
        return column.astype(float).astype(int)
    return column


def _sum_peaks(peaks: pd.DataFrame, path: Path, notes: list[str]) -> pd.DataFrame:
    """Give each feature one row in each sample. A sum that takes in a -inf is -inf."""
    samples = _samples_of_fractions(peaks, path)
    keys = [*_FEATURE, "Run"]
    has_spectra = (peaks["spectrum"] != "").any() and peaks.duplicated(keys).any()
    if not samples and not has_spectra:
        return peaks
    peaks = peaks.drop_duplicates([*keys, "spectrum", "Intensity"])
    if (clash := peaks.duplicated([*keys, "spectrum"])).any():
        row = peaks[clash].iloc[0]
        raise ValueError(
            f"{path}, line {row.name} gives more than one intensity for peptide "
            f"{listing([row['PeptideSequence']])} in run {listing([row['Run']])}. It may join "
            "several searches: export one."
        )
    if has_spectra:
        notes.append("Summed the spectra of each precursor.")
    if samples:
        whole_samples = counted(len(set(samples.values())), "sample")
        notes.append(f"Summed {counted(len(samples), 'fraction')} into {whole_samples}.")
        peaks = peaks.assign(Run=peaks["Run"].map(lambda run: samples.get(run, run)))
    # The design is among the keys, so that a sample annotated in two ways still shows as such.
    keys += ["Condition", "BioReplicate"]
    sums = peaks.groupby(keys, sort=False)["Intensity"].sum(min_count=1)
    return peaks.drop_duplicates(keys).assign(Intensity=sums.to_numpy())


def _samples_of_fractions(peaks: pd.DataFrame, path: Path) -> dict[str, str]:
    """Name the sample of each run that is a fraction; none if no sample has several."""
    known = ~peaks["Fraction"].isin(NO_ENTRY) & ~peaks["Condition"].isin(NO_ENTRY)
    runs = peaks[known].drop_duplicates("Run")
    is_plexed = not runs["Mixture"].isin(NO_ENTRY).all()
    origin = ["Mixture"] if is_plexed else ["Condition", "BioReplicate"]
    identity = [*origin, "TechReplicate", "Channel"]
    groups = runs.groupby(identity, sort=False)
    is_split = groups["Fraction"].transform("nunique").to_numpy() > 1
    runs = runs[is_split]
    if (repeated := runs.duplicated([*identity, "Fraction"], keep=False)).any():
        raise ValueError(
            f"{path} has runs of the same fraction of the same sample: "
            f"{listing(runs['Run'][repeated])}. Say which fractions belong together, in a column "
            f"{'TechRepMixture' if is_plexed else 'TechReplicate'}."
        )
    samples = runs.drop_duplicates(identity)[identity].to_numpy(object)
    names = [
        sample_name("_".join(whole(word) for word in words if word not in NO_ENTRY), channel)
        for *words, channel in samples
    ]
    if len(set(names) - set(peaks["Run"]).difference(runs["Run"])) < len(names):
        # Two samples must not merge because their words join into one name.
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    codes = runs.groupby(identity, sort=False).ngroup().to_numpy(int)
    return dict(zip(runs["Run"], np.array(names, dtype=object)[codes], strict=True))
