"""How far to trust a marker set."""

from skprot.evaluation._evaluate import evaluate_markers
from skprot.evaluation._panel import MarkerPanelCV
from skprot.evaluation._predictions import evaluate_predictions
from skprot.evaluation._result import MarkerEvaluation

__all__ = ["MarkerEvaluation", "MarkerPanelCV", "evaluate_markers", "evaluate_predictions"]
