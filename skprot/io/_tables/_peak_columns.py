"""The columns of a table of peaks, as MSstats, Skyline and Spectronaut name them."""

from skprot.io._tables._table import Table

PROTEIN = ["ProteinName", "Protein", "PG.ProteinGroups"]
RUN = ["Run", "FileName", "ReplicateName", "Replicate", "R.FileName"]
SKYLINE_TOTALS = ["TotalArea", "TotalAreaFragment", "TotalAreaMS1"]
SKYLINE_LIMITS = {"DetectionQValue": 0.01, "annotation_QValue": 0.01}


def peak_columns(table: Table) -> dict[str, list[str]]:
    """Give the possible names of the column in each role, best first."""
    plain, modified = ["PeptideSequence", "Peptide"], ["ModifiedSequence"]
    # Skyline's ModifiedSequence spells out the heavy label, and so would part a pair.
    others = plain + modified if table.has("IsotopeLabelType") else modified + plain
    columns = {
        "protein": PROTEIN,
        "sequence": ["PeptideModifiedSequence", *others, "EG.ModifiedSequence"],
        "charge": ["PrecursorCharge", "Charge", "FG.Charge"],
        "fragment": ["FragmentIon", "F.FrgIon"],
        "fragment_charge": ["ProductCharge", "F.Charge"],
        "loss": ["F.FrgLossType", "LossNeutralMass"],
        "label": ["IsotopeLabelType"],
        "run": RUN,
        "channel": ["Channel"],
        "fraction": ["Fraction", "R.Fraction"],
        "standard": ["StandardType"],
        "truncated": ["Truncated"],
        "decoy": ["IsDecoy", "EG.IsDecoy"],
        "excluded": ["F.ExcludedFromQuantification"],
        "gene": ["ProteinGene"],
        "description": ["ProteinDescription"],
    }
    if table.has("Intensity"):
        # OpenMS gives a row for each spectrum of a precursor.
        columns["time"] = ["RetentionTime"]
        columns["spectrum"] = ["Reference"] if table.has("Channel") else []
    return columns
