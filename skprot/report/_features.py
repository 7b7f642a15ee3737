"""What is known of the things that were tested: proteins, summarised or not, or sites."""

from typing import Any

import pandas as pd

from skprot.io import Study
from skprot.preprocessing import ProteinSummarizer


def summarizer_of(model: Any) -> ProteinSummarizer | None:
    return next((step for step in model if isinstance(step, ProteinSummarizer)), None)


def tested_features(study: Study, model: Any) -> pd.DataFrame:
    """Describe the columns that reach the model's selector."""
    if (summarizer := summarizer_of(model)) is None:
        return study.features
    text = study.features.filter(["gene", "description"]).reindex(study.X.columns)
    by_protein = text.mask(text == "").groupby(summarizer.protein_of_columns()).first()
    counts = summarizer.peptide_counts
    return by_protein.reindex(counts.index).fillna("").assign(n_peptides=counts)


def plot_names(features: pd.DataFrame, unit: str) -> pd.Series | None:
    """Give the gene of each protein. A site keeps its position, to tell it from the others."""
    genes = features.get("gene")
    if genes is None or unit == "protein":
        return genes
    positions = features.index.to_series().str.extract(r"(_[A-Z]\d+(?:\W.*|_.*)?)$", expand=False)
    return (genes + positions).where((genes != "") & positions.notna(), "")
