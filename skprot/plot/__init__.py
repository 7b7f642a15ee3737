"""Plots of data, evidence and performance.

Each function draws on the matplotlib Axes that is passed as ``ax``, or on a new figure, and
returns the Axes.
"""

from skprot.plot._components import components_of as components_of
from skprot.plot._components import draw_components as draw_components
from skprot.plot._components import plot_pca
from skprot.plot._data import draw_sample_quantiles as draw_sample_quantiles
from skprot.plot._data import plot_heatmap, plot_missingness, plot_sample_distributions
from skprot.plot._data import sample_quantiles as sample_quantiles
from skprot.plot._decisions import plot_confusion, plot_decision_curve
from skprot.plot._evidence import SMALLEST_P as SMALLEST_P
from skprot.plot._evidence import (
    plot_binda_scores,
    plot_pvalues,
    plot_ranked_scores,
    plot_statgram,
    plot_volcano,
)
from skprot.plot._forest import plot_forest
from skprot.plot._marker import plot_interaction, plot_marker, plot_slope
from skprot.plot._outcomes import plot_predictions, plot_risk_groups
from skprot.plot._performance import (
    plot_calibration,
    plot_panel_sizes,
    plot_power,
    plot_roc,
    plot_selection_frequency,
)
from skprot.plot._protein import plot_feature_profiles, plot_residuals
from skprot.plot._spectra import mz_decimals as mz_decimals
from skprot.plot._spectra import plot_drift, plot_mean_spectra, plot_peak

__all__ = [
    "plot_binda_scores",
    "plot_calibration",
    "plot_confusion",
    "plot_decision_curve",
    "plot_drift",
    "plot_feature_profiles",
    "plot_forest",
    "plot_heatmap",
    "plot_interaction",
    "plot_marker",
    "plot_mean_spectra",
    "plot_missingness",
    "plot_panel_sizes",
    "plot_pca",
    "plot_peak",
    "plot_power",
    "plot_predictions",
    "plot_pvalues",
    "plot_ranked_scores",
    "plot_residuals",
    "plot_risk_groups",
    "plot_roc",
    "plot_sample_distributions",
    "plot_selection_frequency",
    "plot_slope",
    "plot_statgram",
    "plot_volcano",
]
