"""Find protein markers in mass-spectrometry data, and classify samples with them."""

from skprot.classification import BinDAClassifier, MahalanobisClassifier, MahalanobisKNNClassifier
from skprot.evaluation import MarkerPanelCV, evaluate_markers
from skprot.preprocessing import (
    BinDAThresholder,
    DetectionFilter,
    DetectionLimitImputer,
    LogTransformer,
    MedianNormalizer,
    QuantileNormalizer,
)
from skprot.selection import (
    BayesDiffSelector,
    BinDASelector,
    DetectionCurveSelector,
    KSUnimodalSelector,
    LikelihoodRatioSelector,
    ModeratedTSelector,
    RandomFieldTTestSelector,
    StabilitySelector,
    StepwiseDiscriminantSelector,
)

__version__ = "0.1.0"

__all__ = [
    "BayesDiffSelector",
    "BinDAClassifier",
    "BinDASelector",
    "BinDAThresholder",
    "DetectionCurveSelector",
    "DetectionFilter",
    "DetectionLimitImputer",
    "KSUnimodalSelector",
    "LikelihoodRatioSelector",
    "LogTransformer",
    "MahalanobisClassifier",
    "MahalanobisKNNClassifier",
    "MarkerPanelCV",
    "MedianNormalizer",
    "ModeratedTSelector",
    "QuantileNormalizer",
    "RandomFieldTTestSelector",
    "StabilitySelector",
    "StepwiseDiscriminantSelector",
    "evaluate_markers",
]
