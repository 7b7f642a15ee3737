"""From files to DataFrames."""

from skprot.io._features import read_features
from skprot.io._intensities import read_intensities
from skprot.io._study import Study, read_study

__all__ = ["Study", "read_features", "read_intensities", "read_study"]
