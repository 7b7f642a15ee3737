"""Reading a long table of peaks."""

import re
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import listing
from skprot.io._bytes import SIZE_LIMIT
from skprot.io._export import is_marked, run_names
from skprot.io._intensities import LOG
from skprot.io._names import warn_of_spellings
from skprot.io._rows import FileOptions, open_rows
from skprot.io._sheet import SampleSheet
from skprot.io._table import Table, key

# Each of MSstats' columns, as MSstats, Skyline and Spectronaut name it.
_COLUMNS = {
    "ProteinName": ["ProteinName", "Protein", "PG.ProteinGroups"],
    "PeptideSequence": [
        "PeptideModifiedSequence",
        "PeptideSequence",
        "Peptide",
        "EG.ModifiedSequence",
    ],
    "PrecursorCharge": ["PrecursorCharge", "FG.Charge"],
    "FragmentIon": ["FragmentIon", "F.FrgIon"],
    "ProductCharge": ["ProductCharge", "F.Charge"],
    "IsotopeLabelType": ["IsotopeLabelType"],
    "Condition": ["Condition", "R.Condition"],
    "BioReplicate": ["BioReplicate", "R.Replicate"],
    "Run": ["Run", "FileName", "ReplicateName", "Replicate", "R.FileName"],
    "Intensity": ["Intensity", "Area", "F.PeakArea"],
}
_FLAGS = {
    "standard": ["StandardType"],
    "truncated": ["Truncated"],
    "decoy": ["IsDecoy", "EG.IsDecoy"],
    "excluded": ["F.ExcludedFromQuantification"],
    "loss": ["F.FrgLossType"],
}


def read_features(
    path: Any,
    samples: Any = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    max_bytes: int = SIZE_LIMIT,
) -> pd.DataFrame:
    """Read an MSstats table, or Skyline's or Spectronaut's report for MSstats.

    Decoys, iRT standards and fragments that Spectronaut excluded are dropped, and truncated peaks
    and zeros become missing. How many is logged to the ``skprot`` logger.

    Parameters
    ----------
    path : str or Path
    samples : str or Path, optional
        A sheet that gives each run its ``Condition`` and ``BioReplicate``, in place of the
        report's.
    encoding, decimal, max_bytes
        As for :func:`read_intensities`.

    Returns
    -------
    DataFrame
        The ten columns that :func:`~skprot.experiment.compare_groups` takes.
    """
    options = FileOptions(encoding, decimal, max_bytes=max_bytes)
    table = Table(open_rows(path, options), set(map(key, _COLUMNS["ProteinName"])), decimal)
    places = {name: table.find(*names) for name, names in (_COLUMNS | _FLAGS).items()}
    needed = ["ProteinName", "PeptideSequence", "Run", "Intensity"]
    if absent := [name for name in needed if places[name] is None]:
        raise ValueError(
            f"{table.path} lacks the column {listing(absent)}, so it is no table of peaks. "
            "Export the report for MSstats, or read a protein table with read_intensities."
        )
    intensity = table.numbers([places.pop("Intensity") or 0])[:, 0]
    text = table.text(places)
    peaks = pd.DataFrame({name: text[name].tolist() for name in _COLUMNS if name in text})
    is_truncated = is_marked(text["truncated"])
    peaks["Intensity"] = np.where(is_truncated | (intensity == 0), np.nan, intensity)
    labels = {"": "L", "l": "L", "light": "L", "h": "H", "heavy": "H"}
    peaks["IsotopeLabelType"] = [
        labels.get(label.lower(), label) for label in text["IsotopeLabelType"]
    ]
    peaks["FragmentIon"] += ["" if loss in ("", "noloss") else f"-{loss}" for loss in text["loss"]]
    runs = peaks["Run"].unique().tolist()
    peaks["Run"] = peaks["Run"].map(dict(zip(runs, run_names(runs), strict=True)))
    if not table.has("BioReplicate") and table.has("R.Replicate"):
        # Spectronaut counts from 1 in each condition, which would read as pairing.
        peaks["BioReplicate"] = peaks["Condition"] + "_" + peaks["BioReplicate"]
    if samples is not None:
        peaks = _annotate(peaks, SampleSheet(samples, options), table)

    warn_of_spellings(table.path, peaks["Condition"].unique())

    dropped = {
        "decoy": is_marked(text["decoy"]) | np.isin(text["ProteinName"], ["Decoys", "DECOY"]),
        "iRT standard": text["standard"] == "iRT",
        "excluded": is_marked(text["excluded"]),
    }
    notes = [f"Dropped {rows.sum()} {kind} rows." for kind, rows in dropped.items() if rows.any()]
    notes += [f"Took {is_truncated.sum()} truncated peaks as missing."] * bool(is_truncated.any())
    for note in [*table.notes, *notes]:
        LOG.warning("%s: %s", table.path.name, note)
    peaks = peaks[~np.any(list(dropped.values()), axis=0)[peaks.index]].reset_index(drop=True)
    for name in (
        "PrecursorCharge",
        "FragmentIon",
        "ProductCharge",
        "Condition",
        "BioReplicate",
        "Run",
    ):
        peaks[name] = _typed(peaks[name])
    for name in ("Condition", "BioReplicate"):
        if peaks[name].isna().all():
            raise ValueError(
                f"{table.path} gives no {name}. Annotate the runs in it, or pass a sheet as "
                "samples."
            )
    return peaks


def _annotate(peaks: pd.DataFrame, sheet: SampleSheet, table: Table) -> pd.DataFrame:
    runs = peaks["Run"].unique().tolist()
    rows, _ = sheet.match(runs, table.path, None)
    for name in ("Condition", "BioReplicate"):
        values = sheet.text[:, sheet.column(name)]
        peaks[name] = peaks["Run"].map(
            {runs[position]: values[row] for position, row in rows.items()}
        )
    return peaks[peaks["Condition"].notna()]


def _typed(column: pd.Series) -> pd.Series:
    """Make blanks missing, and whole numbers numbers, so that time point 10 sorts after 2."""
    column = column.mask(column.isin(["", "NA", "#N/A"]))
    if column.notna().all() and all(
        re.fullmatch(r"(0|[1-9][0-9]{0,8})(\.0)?", word) for word in column.unique()
    ):
        return column.astype(float).astype(int)
    return column
