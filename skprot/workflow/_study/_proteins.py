"""Putting the proteins of the same samples beside a table of sites."""

from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from skprot._core.messages import each_of, listing, option, renaming_option
from skprot.io import (
    SCALE_NAMES,
    Study,
    loose,
    read_intensities,
    read_study,
    scale_name,
    scale_of,
    to_log2,
)
from skprot.preprocessing import find_groups
from skprot.workflow._study._features import level_of

_FROM_SHEET = ("samples", "target", "leave_out", "encoding", "max_bytes")
# A protein and a position, as in P02768_S82 or TP53-pS15.
_SITE = "^(.+?)[-_~: ]p?[STYKRCN][0-9]+(?:[^A-Z0-9].*)?$"


@dataclass(frozen=True)
class ProteinTable:
    """``source`` is the Python that gets ``X``, and ``name`` is for messages."""

    X: pd.DataFrame
    scale: str
    name: str
    source: str

    @classmethod
    def of(cls, given: Any, scale: str | None, reading: dict[str, Any]) -> "ProteinTable":
        """Take a table, a study or a file. ``reading`` is the source of the sites' study."""
        name, source = "the table of proteins", "proteins"
        if isinstance(given, Study):
            given, source = given.X, "proteins.X"
        elif isinstance(given, str | PathLike):
            with renaming_option("scale", "protein_scale"):
                name, (given, source) = Path(given).name, _read(given, scale, reading)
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
        with renaming_option("scale", "protein_scale"):
            scale = scale_name(scale) if scale else scale_of(given)
        return cls(given.rename(columns=str), scale, name, source)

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
        joined.attrs = sites.attrs | {
            "scale": "log",
            "level": level_of(sites).replace("protein", "site"),
        }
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
            f"{each_of('sample', listing(lacking), len(lacking))} is not in {self.name}, whose "
            f"samples are {listing(runs, 3)}. If its runs have other names, add a column of those "
            "to the sheet. Otherwise leave the sample out."
        )


def _read(path: Any, scale: str | None, reading: dict[str, Any]) -> tuple[pd.DataFrame, str]:
    """Read with the sites' sheet if that names the runs, which also sums an SDRF's fractions."""
    own: dict[str, Any] = {"scale": scale} if scale else {}
    if "samples" in reading:
        shared = {name: reading[name] for name in _FROM_SHEET if name in reading} | own
        shared["samples"] = str(shared["samples"])
        # A fault of the table comes up again below, and one of the names gets better advice later.
        with suppress(ValueError):
            return read_study(path, **shared).X, _call("read_study", path, shared) + ".X"
    return read_intensities(path, **own), _call("read_intensities", path, own)


def _call(reader: str, path: Any, options: dict[str, Any]) -> str:
    arguments = [repr(str(path)), *(f"{name}={value!r}" for name, value in options.items())]
    return f"skprot.io.{reader}({', '.join(arguments)})"


def proteins_of_sites(study: Study, table: ProteinTable, code: list[str]) -> pd.Series:
    """Name each site's protein as the table does, by accession or by gene; and add to ``code``."""
    sites = study.X.columns
    if level_of(study.X) == "protein":
        source = f"X.columns.to_series().str.extract({_SITE!r})[0]"
        named = {source: sites.to_series().str.extract(_SITE)[0]}
    else:
        columns = study.features.loc[sites].filter(["protein", "gene"]).items()
        named = {f"study.features[{title!r}]": names for title, names in columns}
    if not any(names.fillna("").ne("").mean() > 0.5 for names in named.values()):
        raise ValueError(
            f"{option('proteins')} is for a table of sites, but the table's rows "
            f"({listing(sites, 3)}) name no protein and position. Name them like 'P02768_S82', or "
            "give the search engine's table of sites."
        )

    def n_found(source: str) -> int:
        wanted = named[source].fillna("").tolist()
        return int((find_groups(wanted, table.X.columns.tolist()) >= 0).sum())

    source = max(named, key=n_found)
    code += [
        f"proteins_of_sites = {source}",
        f"protein_logs = skprot.io.to_log2({table.source}, {table.scale!r})",
    ]
    return named[source].fillna("")


def describe_proteins(owners: pd.Series, table: ProteinTable) -> str:
    measured = table.X.columns[table.X.notna().any()].tolist()
    n_lacking = (find_groups(owners.tolist(), measured) < 0).sum()
    fact = (
        f"each is tested beyond the change of its protein in {table.name}, whose values are taken "
        f"to be {SCALE_NAMES[table.scale]} ({option('protein_scale')} changes that)"
    )
    if n_lacking:
        fact += f"; {n_lacking} of {len(owners)} " + (
            "has no measured protein, so it can't be a marker and has only its unadjusted result"
            if n_lacking == 1
            else "have no measured protein, so they can't be markers and have only their "
            "unadjusted result"
        )
    return fact
