"""Simulated studies whose true markers are known."""

from skprot.datasets._bayes_diff import make_bayes_diff_study
from skprot.datasets._features import make_feature_table
from skprot.datasets._likelihood_ratio import make_likelihood_ratio_study
from skprot.datasets._outcomes import make_regression_study, make_survival_study
from skprot.datasets._spectra import SimulatedSpectra, make_spectra
from skprot.datasets._study import make_study
from skprot.datasets._tables import SimulatedStudy

__all__ = [
    "SimulatedSpectra",
    "SimulatedStudy",
    "make_bayes_diff_study",
    "make_feature_table",
    "make_likelihood_ratio_study",
    "make_regression_study",
    "make_spectra",
    "make_study",
    "make_survival_study",
]
