"""Find protein markers in mass-spectrometry data, and classify samples with them."""

from skprot.classification import (
    BinDAClassifier,
    MahalanobisClassifier,
    MahalanobisKNNClassifier,
    ProfileClassifier,
)
from skprot.evaluation import MarkerPanelCV, evaluate_markers
from skprot.preprocessing import (
    BatchCorrector,
    BinDAThresholder,
    DetectionFilter,
    DetectionLimitImputer,
    LogTransformer,
    MedianNormalizer,
    ProteinSummarizer,
    QuantileNormalizer,
)
from skprot.selection import (
    BayesDiffSelector,
    BinDASelector,
    ClusterSelector,
    DetectionCurveSelector,
    KSUnimodalSelector,
    LikelihoodRatioSelector,
    MixedModelSelector,
    ModeratedTSelector,
    RandomFieldTTestSelector,
    StabilitySelector,
    StepwiseDiscriminantSelector,
    VariationSelector,
)
from skprot.spectra import (
    BaselineRemover,
    CosineReducer,
    GaussianSmoother,
    PeakExtractor,
    SavitzkyGolaySmoother,
    SpectrumAligner,
    SpectrumNormalizer,
    SpectrumOutlierDetector,
    SquareRootTransformer,
)

__version__ = "0.1.0"

__all__ = [
    "BaselineRemover",
    "BatchCorrector",
    "BayesDiffSelector",
    "BinDAClassifier",
    "BinDASelector",
    "BinDAThresholder",
    "ClusterSelector",
    "CosineReducer",
    "DetectionCurveSelector",
    "DetectionFilter",
    "DetectionLimitImputer",
    "GaussianSmoother",
    "KSUnimodalSelector",
    "LikelihoodRatioSelector",
    "LogTransformer",
    "MahalanobisClassifier",
    "MahalanobisKNNClassifier",
    "MarkerPanelCV",
    "MedianNormalizer",
    "MixedModelSelector",
    "ModeratedTSelector",
    "PeakExtractor",
    "ProfileClassifier",
    "ProteinSummarizer",
    "QuantileNormalizer",
    "RandomFieldTTestSelector",
    "SavitzkyGolaySmoother",
    "SpectrumAligner",
    "SpectrumNormalizer",
    "SpectrumOutlierDetector",
    "SquareRootTransformer",
    "StabilitySelector",
    "StepwiseDiscriminantSelector",
    "VariationSelector",
    "evaluate_markers",
]
