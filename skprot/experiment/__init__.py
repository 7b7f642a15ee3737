"""Models of peptides and transitions, and planning the next study."""

from skprot.experiment._compare import compare_groups
from skprot.experiment._planning import power, sample_size
from skprot.experiment._table import FEATURE_COLUMNS
from skprot.experiment._variance import variance_components

__all__ = ["compare_groups", "power", "sample_size", "variance_components"]
