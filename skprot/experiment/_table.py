"""Checking the long table of peaks, and laying it out as features × runs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skprot._core.messages import each_of, listing, warn
from skprot.exceptions import EmptySampleWarning, ScaleWarning

FEATURE_COLUMNS = ["PeptideSequence", "PrecursorCharge", "FragmentIon", "ProductCharge"]
_RUN_COLUMNS = ["Condition", "BioReplicate"]
_PEAK_COLUMNS = ["ProteinName", *FEATURE_COLUMNS, "IsotopeLabelType", "Run"]
_LABELS = {"l": False, "light": False, "h": True, "heavy": True}


@dataclass
class Peaks:
    """Log2 intensities, of shape (n_features, n_runs), and where each row of the table went."""

    light: np.ndarray
    heavy: np.ndarray | None
    owners: np.ndarray
    proteins: pd.Index
    runs: pd.DataFrame
    cells: tuple[np.ndarray, np.ndarray, np.ndarray]

    def codes(self, *columns: str) -> np.ndarray:
        """Number the runs by their values in some columns, in sorted order."""
        return self.runs.groupby(list(columns), observed=True).ngroup().to_numpy()

    @property
    def conditions(self) -> list[object]:
        return list(self.runs.groupby("Condition", observed=True).size().index)

    def by_row(self, light: np.ndarray, heavy: np.ndarray | None) -> np.ndarray:
        return np.array([light, light if heavy is None else heavy])[self.cells]


def read_peaks(table: pd.DataFrame, run_columns: tuple[str, ...] = ()) -> Peaks:
    """Validate MSstats' ten columns, and any more that describe runs."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            "table must be a DataFrame with one row per peak; see skprot.io.read_features."
        )
    described = [*_RUN_COLUMNS, *run_columns]
    if absent := [name for name in [*_PEAK_COLUMNS, *described, "Intensity"] if name not in table]:
        raise ValueError(
            f"The table lacks the column {listing(absent, 12)}. Add it; one that does not apply, "
            "such as FragmentIon, may be empty."
        )
    is_heavy = _heavy_rows(table)
    for name in ["ProteinName", "Run", *described]:
        blank = table[name].isna().to_numpy() & ~(is_heavy & (name in described))
        if blank.any():
            raise ValueError(f"{name} is empty in row {listing(table.index[blank])}. Fill it in.")

    protein, proteins = pd.factorize(table["ProteinName"])
    run, run_names = pd.factorize(table["Run"])
    keys = ["ProteinName", *FEATURE_COLUMNS]
    feature = table.groupby(keys, dropna=False, sort=False, observed=True).ngroup().to_numpy()
    cells = is_heavy.astype(int), feature, run
    values = np.full((2, feature.max() + 1, len(run_names)), np.nan)
    if (repeated := pd.Index(np.ravel_multi_index(cells, values.shape)).duplicated()).any():
        example = ", ".join(
            f"{k}={v}" for k, v in table[_PEAK_COLUMNS].iloc[repeated.argmax()].items()
        )
        raise ValueError(
            f"The table has duplicate rows, such as {example} "
            f"(row {listing(table.index[repeated])}). "
            "Keep one row per peak, for instance the most intense."
        )
    values[cells] = _log_intensities(table)
    if (is_empty := np.isnan(values[0]).all(axis=0)).any():
        noun, them = ("run", "it") if is_empty.sum() == 1 else ("runs", "them")
        warn(
            f"Nothing was observed in {noun} {listing(run_names[is_empty])}. Check or drop {them}.",
            EmptySampleWarning,
        )
    owners = np.zeros(values.shape[1], dtype=int)
    owners[feature] = protein
    runs = _describe_runs(table.loc[~is_heavy, ["Run", *described]], run_names)
    return Peaks(values[0], values[1] if is_heavy.any() else None, owners, proteins, runs, cells)


def _heavy_rows(table: pd.DataFrame) -> np.ndarray:
    codes, labels = pd.factorize(table["IsotopeLabelType"], use_na_sentinel=False)
    meaning = [_LABELS.get(str(label).strip().lower()) for label in labels]
    if None in meaning or False not in meaning:
        raise ValueError(
            f"IsotopeLabelType must be L for endogenous peaks and H for a reference, with some L; "
            f"it holds [{listing(labels)}]."
        )
    return np.array(meaning, dtype=bool)[codes]


def _log_intensities(table: pd.DataFrame) -> np.ndarray:
    raw = pd.to_numeric(table["Intensity"], errors="coerce").to_numpy(float, na_value=np.nan)
    if (
        bad := (np.isnan(raw) & table["Intensity"].notna().to_numpy()) | (raw < 0) | np.isinf(raw)
    ).any():
        raise ValueError(
            f"Intensity is {listing(table['Intensity'][bad], 1)} "
            f"in row {listing(table.index[bad])}. "
            "Give raw intensities, with NaN or 0 for a missing peak."
        )
    if 0 < np.fmax.reduce(raw) < 50:
        warn(
            "Every Intensity is below 50, which looks like logarithms. Give raw intensities, or "
            "they are logged twice.",
            ScaleWarning,
        )
    return np.log2(raw, out=np.full(len(raw), np.nan), where=raw > 0)


def _describe_runs(rows: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    runs = rows.drop_duplicates().set_index("Run")
    for column in runs:
        counts = runs[column].groupby(level=0, observed=True).nunique()
        if (counts > 1).any():
            run = counts.idxmax()
            raise ValueError(
                f"Run {listing([run])} has more than one {column}: "
                f"{listing(runs.loc[[run], column].unique())}. Give every run a name of its own."
            )
    if (unknown := ~names.isin(runs.index)).any():
        run = each_of("run", listing(names[unknown]), unknown.sum())
        raise ValueError(f"{run} has heavy peaks only. Drop it.")
    return runs.loc[names]
