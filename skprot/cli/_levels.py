"""Whether a table holds proteins, peptides or sites, and what the analysis does about that."""

from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

from skprot._core.messages import listing
from skprot.cli._terminal import warn
from skprot.io import Study

_SPECTRA = {".mzml", ".mzxml"}


def level_of(X: pd.DataFrame) -> str:
    return X.attrs.get("level", "protein")


def refuse_spectra(table: Path) -> None:
    if table.is_dir() or _SPECTRA.intersection(map(str.lower, table.suffixes[-2:])):
        raise ValueError(
            f"{table} {'is a folder' if table.is_dir() else 'holds spectra'}, and the command "
            "needs a table of proteins, peptides or sites. Spectra are analysed in Python, from "
            "skprot.io.read_spectra: see docs/guides/spectra-maldi.md (peaks) or "
            "docs/guides/spectra-random-field.md (whole spectra). LC-MS runs need a search engine."
        )


def proteins_to_summarise(study: Study, code: list[str]) -> np.ndarray | None:
    """Give the protein of each peptide, and add the Python for it to ``code``."""
    proteins = study.features.get("protein")
    if level_of(study.X) != "peptide" or proteins is None or (proteins == "").all():
        return None
    code.append('proteins = study.features["protein"]')
    if (is_lone := proteins == "").any():
        warn(
            f"The table names no protein for {is_lone.sum()} of its peptides, so each is tested "
            f"under its own name: {listing(proteins.index[is_lone])}."
        )
        proteins = proteins.mask(is_lone, proteins.index)
        code.append('proteins = proteins.mask(proteins == "", proteins.index)')
    return proteins.to_numpy(object)


def counts_to_pass(study: Study, options: Namespace, code: list[str]) -> np.ndarray | None:
    """Give a protein table's peptide counts if the method can use them, and add to ``code``."""
    counts = study.features.get("n_peptides")
    if counts is None or options.no_peptide_counts or options.method != "detection-curve":
        return None
    if level_of(study.X) != "protein" or counts.isna().any() or counts.nunique() < 2:
        return None
    code.append('n_peptides = study.features["n_peptides"]')
    return counts.to_numpy(float)


def describe_columns(X: pd.DataFrame, features: pd.DataFrame | None = None) -> str:
    level = level_of(X)
    said = f"{X.shape[1]} {level}s"
    if level != "protein" and features is not None and "protein" in features:
        n_proteins = features["protein"][features["protein"] != ""].nunique()
        said += f" of {n_proteins} protein{'s' * (n_proteins > 1)}" * bool(n_proteins)
    return said


def describe_level(
    X: pd.DataFrame, options: Namespace, is_summarised: bool, has_counts: bool
) -> str:
    level = level_of(X)
    if is_summarised:
        return "peptides are normalised, then summarised into proteins by median polish" + (
            "; the test takes their number into account" * (options.method == "detection-curve")
        )
    if level == "site":
        return "each site is tested by itself, so its change may be that of its whole protein"
    if level == "peptide":
        return "each peptide is tested by itself, as the table names no proteins"
    said = ["the test takes the table's peptide counts into account"] * has_counts
    if options.level is None and X.attrs["has_peptides_too"]:
        said.append("the report has peptides too, and --level peptide is usually better")
    return "; ".join(["proteins", *said]) if said else ""
