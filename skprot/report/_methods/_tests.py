"""Clauses for each test of markers, and for the error rate that it controls."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skprot import selection
from skprot._core.messages import counted, plural
from skprot.report._methods._sources import Source
from skprot.report._methods._wording import named, percent


def _detection_curve(test: Any, unit: str) -> list[str]:
    trends = ["intensity"] * test.trend + ["the number of peptides"] * (
        test.n_peptides_ is not None
    )
    trend = f" towards a trend in {' and '.join(trends)}" * bool(trends)
    clauses = [
        "skprot's own detection-curve method, an empirical Bayes test that imputes nothing",
        f"observed values entered a linear model whose variances were moderated ({Source.SMYTH})"
        + trend,
    ]
    if test.detection_curve_ is not None:
        clauses.append(
            "missing values counted as evidence too, through a curve of detection against "
            f"abundance that was fitted across {plural(unit)}"
        )
    if test.empirical_null and n_tested(test) >= selection.FEATURES_FOR_NULL:
        factors = f", allowing for {counted(test.n_factors_, 'hidden factor')}" * bool(
            test.n_factors_
        )
        clauses.append(
            f"the distribution of unchanged {plural(unit)} was estimated from the data{factors}"
        )
    if test.min_fold_change > 1:
        clauses.append(f"the test was for a change of more than {test.min_fold_change:g}-fold")
    return clauses


def _moderated_t(test: Any, unit: str) -> list[str]:
    n_terms = (len(test.cases_) or 1) * (1 if test.levels_ is None else len(test.levels_) - 1)
    kind = "F" if n_terms > 1 and not test.comparisons_ else "t"
    prior = "a trend in intensity" if test.trend else "a common value"
    if test.robust:
        prior += f", fitted robustly ({Source.PHIPSON})"
    elif np.isfinite(test.prior_df_):
        prior += f" ({test.prior_df_:.1f} prior degrees of freedom)"
    return [
        f"skprot's implementation of the moderated {kind}-test ({Source.SMYTH}), on observed "
        "values only",
        f"variances were shrunk towards {prior}",
    ]


def _bayes_diff(test: Any, unit: str) -> list[str]:
    clauses = [
        f"the Bayesian test BDiffProt ({Source.SANTRA}), whose {test.prior} prior rises with the "
        "difference between the classes in missing values"
    ]
    changes = ["the odds were averaged over each class as the control"] * (test.control is None)
    changes += ["p-values came from permuted labels"] * (test.fdr == "calibrated")
    return clauses + _departing(changes)


def _likelihood_ratio(test: Any, unit: str) -> list[str]:
    changes = ["each sample was assigned to its own class's normal distribution"] * (
        test.likelihood == "grouped"
    )
    changes += {
        "calibrated": ["p-values were calibrated on permuted labels"],
        "normal": ["p-values came from the null distribution for normal errors"],
        "chi2": [],
    }[test.null]
    return [
        f"a likelihood-ratio test for a difference in mean or variance ({Source.CHENG})",
        *_departing(changes),
    ]


def _ks_unimodal(test: Any, unit: str) -> list[str]:
    return [
        f"a Kolmogorov–Smirnov statistic ({Source.CHENG}), which measures departure "
        "from a single normal distribution and does not use the classes",
        "the p-values came from skprot's own simulation of normal samples",
    ]


def _binda(test: Any, unit: str) -> list[str]:
    clauses = [
        f"binary discriminant analysis ({Source.GIBB}), which cuts each {unit} into low and high "
        "at a fitted threshold and counts a missing value as low"
    ]
    if test.k is None:
        clauses.append(
            "as skprot's own addition, p-values came from permuted labels, with the thresholds "
            "refitted each time"
        )
    return clauses


def _random_field(test: Any, unit: str) -> list[str]:
    return [
        "t-tests between each pair of classes" if len(test.classes_) > 2 else "a t-test",
        f"the threshold for |t|, {test.threshold_:.2f}, was the lower of Bonferroni's and that of "
        f"a {test.field} random field ({Source.WORSLEY}; {Source.WANG}) with a smoothness (FWHM) "
        f"of {test.fwhm_:.1f} {plural(unit)}",
    ]


def _cox(test: Any, unit: str) -> list[str]:
    return [
        f"a proportional-hazards model ({Source.COX}) of the subjects in which it was observed, "
        f"with Efron's method for ties ({Source.EFRON})",
        "the q-values came from likelihood-ratio tests with a Bartlett correction, leaving out any "
        f"single value that gave a {unit} most of its evidence",
    ]


def _departing(changes: list[str]) -> list[str]:
    return [f"in skprot's own departure from that method, {', and '.join(changes)}"] * bool(changes)


# The first clause names the test, and the others are sentences of their own.
TESTS: dict[type, Callable[[Any, str], list[str]]] = {
    selection.DetectionCurveSelector: _detection_curve,
    selection.ModeratedTSelector: _moderated_t,
    selection.BayesDiffSelector: _bayes_diff,
    selection.LikelihoodRatioSelector: _likelihood_ratio,
    selection.KSUnimodalSelector: _ks_unimodal,
    selection.BinDASelector: _binda,
    selection.RandomFieldTTestSelector: _random_field,
    selection.CoxSelector: _cox,
}


def n_tested(test: Any) -> int:
    return int(np.count_nonzero(~np.isnan(test.scores_)))


def describe_test(test: Any, unit: str, question: str) -> list[str]:
    """Say what was tested, for what ``question`` and how."""
    if (describe := TESTS.get(type(test))) is None:
        return [f"markers were selected by {named(test)}"]
    name, *details = describe(test, unit)
    tested, total = n_tested(test), len(test.scores_)
    which = f"each of the {counted(total, unit)}"
    if tested < total:
        which = f"of the {counted(total, unit)}, {tested:,} could be assessed, and each"
    verb = "tested" if hasattr(test, "qvalues_") else "ranked"
    if isinstance(test, selection.KSUnimodalSelector):
        question = ""
    return [f"{which} was {verb}{f' for {question}' * bool(question)} by {name}", *details]


def describe_error_rate(test: Any, unit: str) -> list[str]:
    """Say what makes a marker, and which error rate that controls, if any."""
    if type(test) not in TESTS:
        return []
    cutoff, rate = getattr(test, "cutoff", "fdr"), percent(test.alpha)
    if test.k is not None:
        taken = f"the {counted(int(test.get_support().sum()), unit)} with the highest scores"
        return [f"the markers were {taken}, which controls no error rate"]
    if cutoff != "fdr":
        limit = "the largest drop in the ordered scores" if cutoff == "gap" else f"{cutoff:g}"
        clause = f"markers had a score above {limit}, which controls no error rate"
    elif isinstance(test, selection.RandomFieldTTestSelector):
        clause = f"the family-wise error rate was controlled at {rate}, over both directions"
    elif isinstance(test, selection.DetectionCurveSelector) or not hasattr(test, "pvalues_"):
        clause = (
            f"markers were called at a false discovery rate of {rate}, estimated from the "
            "posterior probabilities of a change"
        )
    else:
        clause = f"the false discovery rate was controlled at {rate} ({Source.BENJAMINI})"
    if (extra := int(test.get_support().sum() - test.significant_.sum())) > 0:
        clause += f"; the list was topped up with the next {counted(extra, unit)} in rank"
    return [clause]
