"""Whether a table holds proteins, peptides or sites, and what the analysis does about that."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from skprot._core.messages import counted, listing, option, warn
from skprot.exceptions import StudyWarning
from skprot.io import LINEAR, Study, with_near_matches
from skprot.workflow._options import Options
from skprot.workflow._study._columns import split_at_commas


def level_of(X: pd.DataFrame) -> str:
    return X.attrs.get("level", "protein")


def proteins_of_peptides(study: Study, code: list[str]) -> np.ndarray | None:
    """Give the protein of each peptide, and add the Python for it to ``code``."""
    proteins = study.features.get("protein")
    if level_of(study.X) != "peptide" or proteins is None or (proteins == "").all():
        return None
    code.append('proteins = study.features["protein"]')
    if (is_lone := proteins == "").any():
        warn(
            f"The table names no protein for {is_lone.sum()} of its peptides, so each is tested "
            f"under its own name: {listing(proteins.index[is_lone])}.",
            StudyWarning,
        )
        proteins = proteins.mask(is_lone, proteins.index)
        code.append('proteins = proteins.mask(proteins == "", proteins.index)')
    return proteins.loc[study.X.columns].to_numpy(object)


def peptide_counts(study: Study, options: Options, code: list[str]) -> np.ndarray | None:
    """Give a protein table's peptide counts if the method can use them, and add to ``code``."""
    counts = study.features.get("n_peptides")
    if counts is None or options.no_peptide_counts or options.method != "detection-curve":
        return None
    if level_of(study.X) != "protein" or counts.isna().any() or counts.nunique() < 2:
        return None
    code.append('n_peptides = study.features["n_peptides"]')
    return counts.loc[study.X.columns].to_numpy(float)


def observed_peptides(
    study: Study, proteins: np.ndarray, scale: str, code: list[str]
) -> np.ndarray:
    """Count the peptides of each protein that some sample has, and add the Python to ``code``."""
    # On a linear scale, zero means not detected.
    is_seen, source = (
        (study.X > 0, "(X > 0)") if scale in LINEAR else (study.X.notna(), "X.notna()")
    )
    code.append(f"n_peptides = {source}.any().groupby(proteins, sort=False).sum()")
    return is_seen.any().groupby(proteins, sort=False).sum().to_numpy(float)


def find_controls(study: Study, given: Sequence[str]) -> list[str] | None:
    """Find each control protein's columns, by its name, or else by an accession or gene in it."""
    if not given:
        return None
    columns, keyword = study.X.columns, option("control_features")
    proteins = study.features.get("protein", columns.to_series())
    names = [columns.to_series(), proteins, study.features.get("gene")]
    aliases = pd.concat([proteins, pd.concat(names).str.split(";").explode()])
    found = []
    for name in split_at_commas(given, columns):
        matches = [name] if name in columns else list(aliases.index[aliases == name].unique())
        if not matches:
            near = with_near_matches([name], list(aliases.dropna().unique()))
            raise ValueError(f"{keyword}: the table has no protein {near}.")
        if len(owners := proteins[matches].unique()) > 1:
            if name not in owners:
                raise ValueError(f"{keyword}: {name!r} is in {listing(owners)}. Name one.")
            matches = list(columns[proteins == name])
        found += matches
    return list(dict.fromkeys(found))


def describe_table(X: pd.DataFrame, file_name: str) -> dict[str, str]:
    """Say what the reader made of a table, if it came from one."""
    table, quantity = X.attrs.get("format", ""), X.attrs.get("quantity", "values")
    if quantity != "values":
        table += f", {quantity}"
    return {
        "Table": f"{file_name}: {table}" if file_name else table,
        "Reading": " ".join(X.attrs.get("notes", [])),
    }


def describe_size(X: pd.DataFrame, features: pd.DataFrame | None = None) -> str:
    if (level := level_of(X)) == "spectrum":
        low, high = (f"{float(mz):,.0f}" for mz in X.columns[[0, -1]])
        return f"{counted(len(X), 'spectrum')} × {X.shape[1]:,} points, from m/z {low} to {high}"
    said = f"{counted(len(X), 'sample')} × {counted(X.shape[1], level)}"
    if level != "protein" and features is not None and "protein" in features:
        n_proteins = features["protein"][features["protein"] != ""].nunique()
        said += f" of {counted(n_proteins, 'protein')}" * bool(n_proteins)
    return said


def describe_level(study: Study, options: Options, is_summarised: bool, has_counts: bool) -> str:
    level = level_of(study.X)
    if is_summarised:
        return "peptides are summarised into proteins by median polish" + (
            "; the test takes their number into account" * (options.method == "detection-curve")
        )
    if level == "site":
        return (
            "each site is tested by itself, so its change may be that of its whole protein"
            + f" ({option('proteins')} adjusts for that)"
        )
    if level == "peptide":
        return "each peptide is tested by itself, as the table names no proteins"
    said = ["the test takes the table's peptide counts into account"] * has_counts
    if "level" not in study.source and study.X.attrs.get("has_peptides_too"):
        peptides = option("level", "peptide")
        said.append(f"the report has peptides too, and {peptides} is usually better")
    return "; ".join(["proteins", *said]) if said else ""
