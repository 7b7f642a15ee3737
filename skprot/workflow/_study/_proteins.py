"""Putting the proteins of the same samples beside a table of sites."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from skprot._core.messages import listing, option
from skprot.io import SCALE_NAMES, Study, loose, read_intensities, read_study, scale_of, to_log2
from skprot.preprocessing import find_groups
from skprot.workflow._study._features import level_of

_FROM_SHEET = ("samples", "target", "leave_out", "encoding", "max_bytes")


@dataclass(frozen=True)
class ProteinTable:
    """``source`` is the Python that gets ``X``, and ``name`` is for messages."""

    X: pd.DataFrame
    scale: str
    name: str
    source: str

    @classmethod
    def of(cls, given: Any, reading: dict[str, Any]) -> "ProteinTable":
        """Take a table, a study or a file. ``reading`` is the source of the sites' study."""
        name, source = "the table of proteins", "proteins"
        if isinstance(given, Study):
            given, source = given.X, "proteins.X"
        elif isinstance(given, str | PathLike):
            name, (given, source) = Path(given).name, _read(given, reading)
        if not isinstance(given, pd.DataFrame):
            raise TypeError(
                "proteins must be a DataFrame with a row for each sample, a Study or a file; got "
                f"{type(given).__name__}."
            )
        if level_of(given) != "protein":
            raise ValueError(
                f"{option('proteins')} needs quantities of proteins, but {name} has "
                f"{level_of(given)}s. Give the search engine's table of proteins."
            )
        return cls(given.rename(columns=str), scale_of(given), name, source)

    def beside(self, sites: pd.DataFrame, scale: str, samples: pd.DataFrame) -> pd.DataFrame:
        """Join the sites and the proteins, both as log2."""
        if len(shared := sites.columns.intersection(self.X.columns)):
            raise ValueError(
                f"{listing(shared)} is both among the sites and in {self.name}. Give "
                f"{option('proteins')} the table of unmodified proteins."
            )
        proteins = self.X.loc[self.runs_of(samples)]
        parts = [to_log2(sites, scale), to_log2(proteins, self.scale).set_axis(sites.index)]
        joined = pd.concat(parts, axis=1)
        joined.attrs = sites.attrs | {"scale": "log"}
        return joined

    def code_to_join(self, variable: str, scale: str, samples: pd.DataFrame) -> str:
        """Give the Python for :meth:`beside`."""
        return (
            f"beside = protein_logs.loc[{self.runs_of(samples)!r}].set_axis({variable}.index)\n"
            f"{variable} = pd.concat([skprot.io.to_log2({variable}, {scale!r}), beside], axis=1)"
        )

    def runs_of(self, samples: pd.DataFrame) -> list[Any]:
        """Name each sample's run of proteins, by its own name or by a column of the sheet."""
        runs = self.X.index
        if runs.has_duplicates:
            raise ValueError(f"{self.name} has sample {listing(runs[runs.duplicated()])} twice.")
        alike = pd.Series(runs.tolist(), [loose(str(run)) for run in runs], object)
        alike = alike[~alike.index.duplicated(keep=False)]

        def find(names: Any) -> list[Any]:
            return [name if name in runs else alike.get(loose(str(name))) for name in names]

        # Numbers, such as the order of injection, could match by chance.
        columns = [cells for _, cells in samples.select_dtypes(exclude="number").items()]
        for found in map(find, [samples.index, *columns]):
            if len(set(found) - {None}) == len(samples):
                return found
        lacking = samples.index[[run is None for run in find(samples.index)]]
        raise ValueError(
            f"Sample {listing(lacking)} is not in {self.name}, whose samples are "
            f"{listing(runs, 3)}. If its runs have other names, add a column of those to the "
            "sheet. Otherwise leave the sample out."
        )


def _read(path: Any, reading: dict[str, Any]) -> tuple[pd.DataFrame, str]:
    if "samples" not in reading:
        return read_intensities(path), f"skprot.io.read_intensities({str(path)!r})"
    shared = {name: reading[name] for name in _FROM_SHEET if name in reading}
    shared["samples"] = str(shared["samples"])
    spelt = ", ".join(f"{name}={value!r}" for name, value in shared.items())
    return read_study(path, **shared).X, f"skprot.io.read_study({str(path)!r}, {spelt}).X"


def proteins_of_sites(study: Study, table: ProteinTable, code: list[str]) -> pd.Series:
    """Name each site's protein as the table does, by accession or by gene; and add to ``code``."""
    if level_of(study.X) == "protein" or "protein" not in study.features:
        raise ValueError(
            f"{option('proteins')} is for a table of sites or modified peptides, and this one has "
            f"{level_of(study.X)}s with no protein of their own. Give the sites as the table, and "
            f"the proteins as {option('proteins')}."
        )
    named = study.features.loc[study.X.columns].filter(["protein", "gene"]).fillna("")
    matches = {
        title: (find_groups(names.tolist(), table.X.columns.tolist()) >= 0).sum()
        for title, names in named.items()
    }
    title = max(matches, key=matches.__getitem__)
    code += [
        f"proteins_of_sites = study.features[{title!r}]",
        f"protein_logs = skprot.io.to_log2({table.source}, {table.scale!r})",
    ]
    return named[title]


def describe_proteins(owners: pd.Series, table: ProteinTable) -> str:
    measured = table.X.columns[table.X.notna().any()].tolist()
    n_lacking = (find_groups(owners.tolist(), measured) < 0).sum()
    fact = (
        f"each is tested beyond the change of its protein in {table.name}, whose values are taken "
        f"to be {SCALE_NAMES[table.scale]}"
    )
    if n_lacking:
        fact += (
            f"; {n_lacking} of {len(owners)} have no measured protein, so they can't be markers "
            "and have only their unadjusted result"
        )
    return fact
