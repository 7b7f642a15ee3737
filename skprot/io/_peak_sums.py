"""Summing the peaks of one feature in one sample: its fractions, and its spectra."""

from pathlib import Path

import numpy as np
import pandas as pd

from skprot._core.messages import listing
from skprot.io._long import sample_name
from skprot.io._precursors import NO_ENTRY, whole

_FEATURE = [
    "ProteinName",
    "PeptideSequence",
    "PrecursorCharge",
    "FragmentIon",
    "ProductCharge",
    "IsotopeLabelType",
]


def sum_peaks(peaks: pd.DataFrame, path: Path, notes: list[str]) -> pd.DataFrame:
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
        notes.append(f"Summed {len(samples)} fractions into {len(set(samples.values()))} samples.")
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
