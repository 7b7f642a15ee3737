"""Reports with a row for each run and modification site, and the names of their sites."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from skprot._core.messages import counted, listing
from skprot.io._names import run_names
from skprot.io._tables._accumulators import Codes, Grid
from skprot.io._tables._export import Export
from skprot.io._tables._long import make_room, rename_decoys, rows_with_runs, sample_name
from skprot.io._tables._precursors import blanked, whole
from skprot.io._tables._table import Table
from skprot.io._tables._wide import WELL_LOCALISED, as_text

_SITE = ("key", "protein", "decoy", "residue", "position", "multiplicity", "modification")
_BESIDE = ("gene", "description", "group")


class SiteMatrix:
    """The matrix of sites × samples, filled from the pieces of a report.

    A piece has text in the roles above, ``run`` and perhaps ``channel``, and the numbers ``value``
    and perhaps ``probability``. If ``takes_largest``, a site may have several values in a run.
    """

    def __init__(self, table: Table, quantity: str, takes_largest: bool = False) -> None:
        self._path, self._quantity, self._takes_largest = table.path, quantity, takes_largest
        self._samples, self._sites = Codes(["run", "channel"]), Codes(_SITE, _BESIDE)
        self._grid, self._best, self._n_rows = Grid(), Grid(), 0

    def add(self, piece: pd.DataFrame, passes: np.ndarray | None = None) -> None:
        """Take in the rows that pass. A run stays a sample even if none of its rows do."""
        self._n_rows += len(piece)
        piece = rows_with_runs(piece.assign(passes=True if passes is None else passes), self._path)
        samples = self._samples.encode(piece)[piece["passes"].to_numpy()]
        piece = piece[piece["passes"]]
        sites = self._sites.encode(piece)
        make_room(self._grid, self._sites, self._samples, self._n_rows, self._path)
        self._best.reserve(len(self._sites), 1)
        if "probability" in piece:
            self._best.keep_largest((sites, np.zeros_like(sites)), piece["probability"].to_numpy())
        rows = np.flatnonzero(piece["value"].notna())
        cells, values = (sites[rows], samples[rows]), piece["value"].to_numpy()[rows]
        if self._takes_largest:
            self._grid.keep_largest(cells, values)
        elif (clashes := self._grid.put(cells, values)).any():
            row = piece.iloc[rows[clashes.argmax()]]
            raise ValueError(
                f"{self._path}, line {row.name} gives more than one {self._quantity} for a site in "
                f"run {listing([row['run']])}. It may join several searches, or lack the column of "
                "multiplicities or modifications that tells the rows apart: export one search, "
                "with it."
            )

    def export(self, tool: str, notes: list[str]) -> Export:
        """Give the sites, not yet named."""
        if not len(self._sites):
            raise ValueError(f"{self._path} has no row left. {' '.join(notes)}")
        runs = run_names(self._samples["run"].tolist())
        samples = list(map(sample_name, runs, self._samples["channel"]))
        about = {role: self._sites[role] for role in (*_SITE, *_BESIDE)}
        about["localization_probability"] = self._best.release(len(self._sites), 1)[:, 0]
        values = self._grid.release(len(self._sites), len(samples))
        return Export(tool, self._quantity, samples, about, values, notes)


def name_sites(export: Export) -> Export:
    """Name each site as MaxQuant's are: ``P02768_S82``, or ``P02768_S82___2`` with a multiplicity.

    A residue that is listed with several modifications has the modification in its name.
    """
    about = export.about
    about |= {role: blanked(about[role]) for role in (*_SITE, *_BESIDE)}
    about["protein"] = rename_decoys(about["protein"], about["decoy"])
    parts = (about.pop(role) for role in ("residue", "position", "multiplicity"))
    names, kinds = list(map(_name, about["protein"], *parts)), about["modification"]
    n_kinds = Counter(name for name, _ in set(zip(names, kinds, strict=True)))
    about["id"] = as_text(
        f"{name} ({kind})" if name and n_kinds[name] > 1 else name
        for name, kind in zip(names, kinds, strict=True)
    )
    export.level = "site"
    _note_modifications(export.notes, kinds)
    _note_other_members(export.notes, about["protein"], about.pop("group"))
    probability = about["localization_probability"]
    if np.isnan(probability).all():
        del about["localization_probability"]
    elif doubtful := np.count_nonzero(probability < WELL_LOCALISED):
        export.notes.append(
            f"Kept {counted(doubtful, 'site')}, of {len(probability):,}, with a localisation "
            f"probability below {WELL_LOCALISED} in every run. Such a site may lie on another "
            "residue."
        )
    return export


def _name(protein: str, residue: str, position: str, multiplicity: str) -> str:
    if not protein or not position:
        return ""
    return f"{protein}_{residue}{whole(position)}" + f"___{whole(multiplicity)}" * bool(
        multiplicity
    )


def _note_modifications(notes: list[str], kinds: Iterable[str]) -> None:
    if len(counts := Counter(filter(None, kinds))) > 1:
        listed = ", ".join(f"{count} of {kind}" for kind, count in counts.most_common(10))
        notes.append(f"The sites are of {len(counts)} modifications, and all were kept: {listed}.")


def _note_other_members(notes: list[str], proteins: np.ndarray, groups: np.ndarray) -> None:
    pairs = zip(proteins, groups, strict=True)
    if count := sum(protein in group.split(";")[1:] for protein, group in pairs):
        notes.append(
            f"Kept {counted(count, 'site')} whose protein is not the first of its group. Such a "
            "site may repeat the values of a site of the first protein."
        )
