"""Reports with a row for each run and protein, precursor or fragment."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from skprot._core.messages import counted, how_to_keep, listing, option
from skprot.io._cells._bytes import WHOLE_LIMIT
from skprot.io._names import run_names
from skprot.io._tables._accumulators import Codes, Grid, flag_rows
from skprot.io._tables._export import Export, Request, choose_quantity, is_marked
from skprot.io._tables._precursors import (
    NO_ENTRY,
    blanked,
    count_peptides,
    is_blank,
    precursor_names,
    whole,
)
from skprot.io._tables._table import Table

_SAMPLE = ("run", "file", "channel", "label")
_PRECURSOR = ("protein", "decoy", "precursor", "sequence", "charge")
_FRAGMENT = ("fragment", "fragment_charge", "loss")
_SPECTRUM = ("spectrum", "time")
_DESCRIPTION = ("gene", "description", "n_peptides", "mapped")
# Cells of the matrix for each row. Even a study of many fractions has far fewer.
_SPARSEST = 500
# What Skyline and MSstats call the one protein that holds all decoys.
DECOY_GROUPS = ["Decoys", "DECOY"]
_LABELS = {"": "L", "l": "L", "light": "L", "h": "H", "heavy": "H"}


@dataclass(frozen=True)
class Report:
    """How a tool lays out its long report.

    ``columns`` has the possible names of the column in each role: those in the tuples above,
    ``stripped`` (the bare sequence), ``fraction``, and the flags ``standard``, ``excluded``,
    ``imputed`` and ``truncated``. ``quantities`` says, best first, what each one measures: a
    "protein", "gene", "peptide", "precursor" or "fragment". ``limits`` are the largest q-values
    that pass. ``prepare`` changes each piece, and may flag its rows as ``unlabelled``.
    """

    tool: str
    columns: dict[str, list[str]]
    quantities: dict[str, str]
    limits: dict[str, float] = field(default_factory=dict)
    logs: tuple[str, ...] = ()
    prepare: Callable[[pd.DataFrame], pd.DataFrame] | None = None


def is_own_tidy_table(table: Table) -> bool:
    """Tell a table whose "replicate" numbers the runs of a "sample", where Skyline's names them."""
    tools_titles = ("Run", "FileName", "ReplicateName", "PeptideModifiedSequence", "ProductCharge")
    return (
        table.has("Replicate")
        and table.find("Sample", "SampleID") is not None
        and table.find(*tools_titles) is None
    )


def choose_level(table: Table, tool: str, offered: dict[str, str], request: Request) -> list[str]:
    """List the quantities to try, best first, among those of the level that was asked for."""
    is_protein = {name: unit in ("protein", "gene") for name, unit in offered.items()}
    if request.level == "protein" and offered and not any(is_protein.values()):
        raise ValueError(
            f"{table.path} has quantities of peptides, not of proteins. Leave out "
            f"{option('level')}, and summarise the peptides."
        )
    fitting = [name for name in offered if is_protein[name] == (request.level == "protein")]
    names = fitting if request.level and fitting else list(offered)
    return choose_quantity(table, tool, names, request.quantity)


def has_both_levels(offered: dict[str, str], chosen: str) -> bool:
    """Tell whether a quantity of proteins was chosen where peptides have one too."""
    coarse = {"protein", "gene"}
    return offered[chosen] in coarse and not coarse.issuperset(offered.values())


def read_long(table: Table, report: Report, request: Request) -> Export:
    """Read a long report, in pieces, at the level of proteins or of precursors."""
    places = {role: table.find(*names) for role, names in report.columns.items()}
    places = {role: place for role, place in places.items() if place is not None}
    has_peptides = bool({"precursor", "sequence", "stripped"} & set(places))
    offered = {
        name: unit
        for name, unit in report.quantities.items()
        if table.has(name) and (unit in places if unit in ("protein", "gene") else has_peptides)
    }
    if not offered:
        # Its other numbers are no samples, so there is nothing to fall back on.
        raise ValueError(
            f"{table.path} is a long report from {report.tool}, but has no quantities. Export it "
            f"again with one of {listing(report.quantities)}, and with what it measures."
        )
    quantity = choose_level(table, report.tool, offered, request)[0]
    unit = offered[quantity]
    limits = {name: limit for name, limit in report.limits.items() if table.has(name)}
    if request.keep_unfiltered:
        limits = {}
        places.pop("imputed", None)
    matrix = _ReportMatrix(table, quantity, unit, _needed(places, unit), limits)
    numbers = {name: table.find(name) for name in limits} | {"value": table.find(quantity)}
    for piece in table.pieces(matrix.places, numbers):
        matrix.add(report.prepare(piece) if report.prepare else piece)
    export = matrix.export(report.tool)
    export.scale = "log" if quantity in report.logs else None
    export.has_peptides_too = has_both_levels(offered, quantity)
    return export


def _needed(places: dict[str, int | None], unit: str) -> dict[str, int | None]:
    """Keep only the columns that a quantity of this unit needs, as each costs time."""
    places, unused = dict(places), {"stripped"}
    if unit == "gene":
        places["protein"] = places["gene"]
        unused |= {"description", "n_peptides"}
    if unit in ("protein", "gene", "peptide"):
        if peptide := next((r for r in ("stripped", "sequence", "precursor") if r in places), None):
            places["sequence"] = places[peptide]
        unused |= {"precursor", "charge"}
    elif "precursor" in places:
        unused |= {"sequence", "charge"}
    elif "sequence" not in places:
        places["sequence"] = places["stripped"]
    if unit != "fragment":
        unused |= {*_FRAGMENT, *_SPECTRUM, "excluded", "truncated"}
    if unit in ("protein", "gene"):
        unused |= {"label", "mapped"}
    else:
        unused |= {"n_peptides"}
    return {role: place for role, place in places.items() if role not in unused}


class _ReportMatrix:
    """The matrix of features × samples, filled from the pieces of a report."""

    def __init__(
        self,
        table: Table,
        quantity: str,
        unit: str,
        places: dict[str, int | None],
        limits: dict[str, float],
    ) -> None:
        self.table, self.quantity, self.places, self.limits = table, quantity, places, limits
        self.is_protein = unit in ("protein", "gene")
        keys = ("protein", "decoy") if self.is_protein else _PRECURSOR
        self.samples = Codes(_SAMPLE, ["fraction"])
        self.features = Codes([*keys, *_FRAGMENT], _DESCRIPTION)
        self.peptides = Codes(["protein", "decoy", "sequence"])
        self.grid, self.counts = Grid(), Counter[str]()
        self.spectra: list[np.ndarray] = []

    def add(self, piece: pd.DataFrame) -> None:
        self.counts["rows"] += len(piece)
        piece = rows_with_runs(piece, self.table.path)
        if (is_unlabelled := flag_rows(piece, "unlabelled", is_marked)).any():
            self.counts["unlabelled"] += int(is_unlabelled.sum())
            piece = piece[~is_unlabelled]
        # A run stays a sample even if none of its rows pass, so that its failure shows.
        samples = self.samples.encode(piece)
        if not (passes := self._passing(piece)).all():
            piece, samples = piece[passes], samples[passes]
        features = self.features.encode(piece)
        if self.is_protein and "sequence" in piece:
            self.peptides.encode(piece)
        make_room(self.grid, self.features, self.samples, self.counts["rows"], self.table.path)

        is_truncated = flag_rows(piece, "truncated", is_marked)
        is_decoy = flag_rows(piece, "decoy", is_marked)
        self.counts.update(truncated=int(is_truncated.sum()), decoy=int(is_decoy.sum()))
        # Any sum that takes in a truncated peak is then -inf too.
        values = np.where(is_truncated, -np.inf, piece["value"].to_numpy(float))
        rows = np.flatnonzero(~np.isnan(values))
        cells = features[rows], samples[rows]
        if spectrum := [role for role in _SPECTRUM if role in piece]:
            self.grid.add(cells, values[rows])
            which = piece[spectrum].iloc[rows].assign(feature=cells[0], sample=cells[1])
            self.spectra.append(pd.util.hash_pandas_object(which, index=False).to_numpy())
            return
        clashes = self.grid.put(cells, values[rows]) & ~is_decoy[rows]
        if clashes.any() and self.is_protein:
            clashes &= ~flag_rows(piece, "protein", is_blank)[rows]
        if clashes.any():
            raise self._conflict(piece.iloc[rows[clashes.argmax()]])

    def _passing(self, piece: pd.DataFrame) -> np.ndarray:
        fails = np.zeros(len(piece), dtype=bool)
        for name, limit in self.limits.items():
            fails |= is_above(piece[name], limit)
        dropped = {
            "failed": fails,
            "standard": flag_rows(piece, "standard", lambda words: words == "iRT"),
            "excluded": flag_rows(piece, "excluded", is_marked),
            "imputed": flag_rows(piece, "imputed", is_marked),
        }
        self.counts.update({reason: int(rows.sum()) for reason, rows in dropped.items()})
        return ~np.logical_or.reduce(list(dropped.values()))

    def _conflict(self, row: pd.Series) -> ValueError:
        name = row["protein"] if self.is_protein else row.get("precursor", row.get("sequence"))
        return ValueError(
            f"{self.table.path}, line {row.name} gives more than one {self.quantity} for "
            f"{'protein' if self.is_protein else 'peptide'} {listing([name])} in run "
            f"{listing([row['run']])}. It may join several searches, or lack the column of "
            "channels, charges or fragments that tells the rows apart: export one search, with it."
        )

    def export(self, tool: str) -> Export:
        if not len(self.features):
            raise ValueError(f"{self.table.path} has no row left. {' '.join(self._notes())}")
        notes = self._notes()
        values = self.grid.release(len(self.features), len(self.samples))
        if self.spectra:
            if not pd.Index(np.concatenate(self.spectra)).is_unique:
                raise ValueError(
                    f"{self.table.path} lists a spectrum more than once for one peptide and "
                    "sample. It may join several searches: export one."
                )
            if sum(map(len, self.spectra)) > (~np.isnan(values)).sum():
                notes.append("Summed the spectra of each precursor.")
        codes, names = pd.factorize(self._sample_names())
        if len(names) < len(codes):
            values = self._merge_same_names(values, codes, notes)
        about = self._about()
        codes, ids = pd.factorize(about["id"])
        if len(ids) < len(codes):
            if any(role in self.places for role in _FRAGMENT):
                values = _sum_fragments(values, codes, notes)
            else:
                values = self._merge_same_names(values.T, codes, notes).T
            firsts = np.unique(codes, return_index=True)[1]
            about = {name: column[firsts] for name, column in about.items()}
        if self.counts["truncated"]:
            values[np.isinf(values)] = np.nan
        level = "protein" if self.is_protein else "peptide"
        return Export(tool, self.quantity, list(names), about, values, notes, level=level)

    def _merge_same_names(
        self, values: np.ndarray, codes: np.ndarray, notes: list[str]
    ) -> np.ndarray:
        """Join columns that share a name, such as the files of one run, where they agree."""
        groups = pd.DataFrame(values.T).groupby(codes)
        lowest = groups.min()
        differs = lowest < groups.max()
        if n_lost := int(differs.to_numpy().sum()):
            notes.append(
                f"Took {counted(n_lost, 'value')} as missing, because rows of one name, such as "
                f"the files of one run, give different {self.quantity}. Give each file a run of "
                "its own."
            )
        return lowest.mask(differs).to_numpy(copy=True).T

    def _about(self) -> dict[str, np.ndarray]:
        features = self.features
        about = {name: blanked(features[name]) for name in ("gene", "description", "decoy")}
        about["decoy"][np.isin(features["protein"], DECOY_GROUPS)] = "true"
        proteins = rename_decoys(blanked(features["protein"]), features["decoy"])
        if not self.is_protein:
            parts = (blanked(features[name]) for name in ("precursor", "sequence", "charge"))
            about["mapped"] = features["mapped"]
            return about | {"id": precursor_names(proteins, *parts), "protein": proteins}
        about["id"] = proteins
        if "sequence" in self.places:
            owners = rename_decoys(self.peptides["protein"], self.peptides["decoy"])
            sequences = blanked(self.peptides["sequence"])
            about["n_peptides"] = count_peptides(proteins, owners, sequences)
        elif "n_peptides" in self.places:
            about["n_peptides"] = features["n_peptides"]
        return about

    def _sample_names(self) -> np.ndarray:
        runs, files = self.samples["run"].tolist(), self.samples["file"].tolist()
        # Files of one name, from several folders, are different runs.
        if len(set(files)) > len(set(runs)) and runs == [run_names([file])[0] for file in files]:
            runs = files
        labels = [isotope_label(label) for label in self.samples["label"]]
        if len(set(labels)) == 1:
            labels = [""] * len(labels)
        parts = zip(run_names(runs), self.samples["channel"], labels, strict=True)
        return np.array([sample_name(*words) for words in parts], dtype=object)

    def _notes(self) -> list[str]:
        limits = ", ".join(f"{name} > {limit}" for name, limit in self.limits.items())
        n = self.counts
        wording = {
            "failed": f"Dropped {n['failed']:,} of {counted(n['rows'], 'row')} by q-value "
            f"({limits}); {how_to_keep(n['failed'], 'keep_unfiltered')}.",
            "decoy": f"Set {counted(n['decoy'], 'decoy row')} apart from the targets.",
            "standard": f"Dropped {counted(n['standard'], 'iRT standard row')}.",
            "excluded": f"Dropped {counted(n['excluded'], 'excluded row')}.",
            "imputed": f"Took {counted(n['imputed'], 'imputed row')} as missing; "
            f"{how_to_keep(n['imputed'], 'keep_unfiltered')}.",
            "unlabelled": f"Dropped {counted(n['unlabelled'], 'row')} whose precursor has no "
            "label, and so no channel.",
            "truncated": f"Found {counted(n['truncated'], 'truncated peak')}. A precursor is "
            "missing in a run where one of its peaks is truncated.",
        }
        notes = [text for kind, text in wording.items() if n[kind]]
        if (n_fractions := len(set(self.samples["fraction"]) - set(NO_ENTRY))) > 1:
            notes.append(
                f"The runs are of {n_fractions} fractions, and each is read as a sample. An SDRF "
                "sheet, or skprot.io.read_features, sums them."
            )
        return notes


def _sum_fragments(values: np.ndarray, precursors: np.ndarray, notes: list[str]) -> np.ndarray:
    groups = pd.DataFrame(values, copy=False).groupby(precursors)
    counts = groups.count().to_numpy()
    n_partial = ((counts > 0) & (counts < counts.max(axis=1, keepdims=True))).sum()
    notes.append(
        f"Summed {counted(len(precursors), 'fragment')} into {counted(len(counts), 'precursor')}."
    )
    if n_partial:
        lack, are = ("lacks", "is") if n_partial == 1 else ("lack", "are")
        notes.append(
            f"{n_partial} of the sums {lack} a fragment that another run has, and so {are} too "
            "low. skprot.io.read_features keeps the fragments apart."
        )
    return groups.sum(min_count=1).to_numpy(copy=True)


def rows_with_runs(piece: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Drop the rows with neither run nor value, which Skyline writes for a peptide not found."""
    has_value = piece["value"].notna().to_numpy()
    # "NA" with a value is a run's name.
    is_nameless = flag_rows(piece, "run", lambda words: np.isin(words, ["", "#N/A"]))
    if len(lines := piece.index[is_nameless & has_value]):
        raise ValueError(f"{path}, line {lines[0]} names no run. Fill it in.")
    is_empty = flag_rows(piece, "run", is_blank) & ~has_value
    return piece[~is_empty] if is_empty.any() else piece


def make_room(grid: Grid, features: Codes, samples: Codes, n_rows: int, path: Path) -> None:
    if len(features) * len(samples) > max(WHOLE_LIMIT // 8, _SPARSEST * n_rows):
        raise ValueError(
            f"{path} names {len(samples)} runs and {len(features)} features in {n_rows} rows, "
            "which would make a vast and nearly empty matrix. Check its column of runs, and that "
            "it is of one study."
        )
    grid.reserve(len(features), len(samples))


def is_above(qvalues: pd.Series, limit: float) -> np.ndarray:
    # Parquet holds single precision, in which 0.05 is a little more.
    return qvalues.to_numpy(float) > limit * (1 + 1e-7)


def isotope_label(label: str) -> str:
    return _LABELS.get(label.lower(), label)


def sample_name(run: str, *channels: str) -> str:
    return " ".join([run, *(whole(channel) for channel in channels if channel not in NO_ENTRY)])


def rename_decoys(proteins: np.ndarray, decoys: np.ndarray) -> np.ndarray:
    """Rename decoys, which can carry their target's name and must not be merged with it."""
    return np.where(is_marked(decoys), "DECOY_" + proteins, proteins)
