"""The maths, as functions from arrays to arrays. NaN is missing; classes are codes from 0."""

from skprot.stats._bayes_diff import bayes_diff_log_odds, compare_with_control, fit_bayes_diff
from skprot.stats._binda import (
    binda_means,
    binda_scores,
    binda_t_scores,
    binda_thresholds,
    shrunk_frequencies,
)
from skprot.stats._fdr import bayesian_fdr, benjamini_hochberg
from skprot.stats._ks_unimodal import ks_unimodal
from skprot.stats._likelihood_ratio import grouped_likelihood_ratio, mixture_likelihood_ratio
from skprot.stats._linear_model import adjusted_fit, one_way_fit
from skprot.stats._moderated_t import fit_variance_prior, moderated_f
from skprot.stats._moments import Moments, class_moments
from skprot.stats._performance import nogueira_stability
from skprot.stats._random_field import familywise_pvalues, random_field_threshold, welch_t

__all__ = [
    "Moments",
    "adjusted_fit",
    "bayes_diff_log_odds",
    "bayesian_fdr",
    "benjamini_hochberg",
    "binda_means",
    "binda_scores",
    "binda_t_scores",
    "binda_thresholds",
    "class_moments",
    "compare_with_control",
    "familywise_pvalues",
    "fit_bayes_diff",
    "fit_variance_prior",
    "grouped_likelihood_ratio",
    "ks_unimodal",
    "mixture_likelihood_ratio",
    "moderated_f",
    "nogueira_stability",
    "one_way_fit",
    "random_field_threshold",
    "shrunk_frequencies",
    "welch_t",
]
