"""Clauses for how accuracy was measured, and where the cut-off was set."""

from typing import Any

from skprot._core.messages import counted, plural
from skprot.evaluation import describe_probability
from skprot.preprocessing import BatchCorrector
from skprot.report._features import step_of
from skprot.report._findings import Findings
from skprot.report._methods._design import batch_columns
from skprot.report._methods._sources import Source
from skprot.report._methods._wording import joined, percent

_AUROC = "the area under the ROC curve (AUROC)"
_MEASURES = {
    "r2": "R²",
    "mean_absolute_error": "the mean absolute error",
    "interval_coverage": "the coverage of prediction intervals",
    "concordance": f"the concordance index ({Source.HARRELL})",
    "balanced_accuracy": "balanced accuracy",
    "sensitivity": "sensitivity",
    "specificity": "specificity",
}
_AT_THE_HORIZON = {
    "auroc": "the time-dependent area under the ROC curve (AUROC)",
    "brier_score": "the Brier score",
}


def describe_accuracy(findings: Findings) -> list[str]:
    if (result := findings.evaluation) is None:
        return ["predictive accuracy was not estimated"] * (findings.panel is not None)
    clauses = [_folds(findings, result), _measures(findings, result), _intervals(findings, result)]
    if n_permutations := len(result.permutation_scores):
        within = " within batches" * (result.by_batch is not None)
        clauses.append(
            f"a p-value for the accuracy came from {counted(n_permutations, 'permutation')} of the "
            f"outcome{within}"
        )
    return clauses + _batches_left_out(findings) + _gains(findings)


def _folds(findings: Findings, result: Any) -> str:
    n_folds = result.predictions["fold"].nunique()
    if result.validation == "new samples":
        return (
            f"accuracy was measured for the fixed model on {counted(result.n_subjects, 'subject')}"
        )
    n_repeats, rest = divmod(len(result.predictions), len(findings.study.y))
    is_tested_alike = result.predictions.index.value_counts().nunique() == 1
    if result.validation == "batches":
        how = _leaving_out(n_folds, len(result.by_batch))
    elif rest or not is_tested_alike or n_folds % n_repeats:
        how = f"cross-validation over {counted(n_folds, 'split')}"
    else:
        # Only discover's own folds are known to be stratified.
        how = "stratified " * ("Cross-validation" in findings.facts)
        how += f"{n_folds // n_repeats}-fold cross-validation"
        how += f", repeated {n_repeats} times" * (n_repeats > 1)
        profile = findings.profile_evaluation
        if profile is not None and len(profile.predictions) != len(result.predictions):
            own = counted(len(profile.predictions) // len(findings.study.y), "time")
            how += f" ({own} for the model of all {plural(findings.unit)})"
    if result.n_subjects < result.predictions.index.nunique():
        samples = plural("spectrum" if findings.is_of_spectra else "sample")
        how += f", with all {samples} of a subject in the same fold"
    choice = "" if findings.panel is None else ", from preprocessing to the choice of the panel,"
    return (
        f"accuracy was estimated by {how}; every step of the model{choice} was repeated on each "
        "training set alone"
    )


def _measures(findings: Findings, result: Any) -> str:
    given = result.metrics.index
    names = [words for name, words in _MEASURES.items() if name in given]
    if not findings.has_outcome:
        names.insert(0, _AUROC)
    clause = f"the measures were {joined(names)}"
    if findings.is_survival and result.horizon is not None:
        timed = joined(words for name, words in _AT_THE_HORIZON.items() if name in given)
        clause += (
            f", and at {findings.outcome_name} = {result.horizon:g} {timed}, weighted for censoring"
        )
    elif not findings.has_outcome and result.pos_label is None:
        clause += ", as means over each class against the rest"
    elif not findings.has_outcome:
        clause += f", with {result.pos_label} as the positive class"
    if result.by_batch is not None:
        clause += f"; the {_main_measure(findings)} was also computed within batches"
    return clause


def _main_measure(findings: Findings) -> str:
    return "concordance" if findings.is_survival else "R²" if findings.has_outcome else "AUROC"


def _intervals(findings: Findings, result: Any) -> str:
    clause = "the 95% confidence intervals counted each subject once"
    if not findings.is_continuous:
        which = "the concordance and AUROC" if findings.is_survival else "rates and the AUROC"
        clause += f", used the score method for {which} ({Source.WILSON})"
    if result.test_share:
        clause += (
            f", and were widened for the overlap of training sets ({Source.NADEAU}) and by "
            "skprot's own allowance for the variation between fitted models"
        )
    return clause


def _leaving_out(n_folds: int, n_batches: int, name: str = "") -> str:
    batches = counted(n_batches, "batch") + name
    if n_folds < n_batches:
        return f"leaving out {batches}, in {n_folds} groups, one group at a time"
    return f"leaving out each of {batches} in turn"


def _batches_left_out(findings: Findings) -> list[str]:
    if findings.left_out is None:
        return []
    n_folds = findings.left_out.predictions["fold"].nunique()
    # The sheet's batches, since the model's may be split further by another column.
    named = ((n, f" ({name})") for name, n in batch_columns(findings).items() if n > 1)
    clause = f"transfer was assessed by {_leaving_out(n_folds, *next(named, (n_folds, '')))}"
    if findings.panel is not None and step_of(findings.panel, BatchCorrector) is not None:
        clause += "; a left-out batch was corrected from its own samples, without their outcomes"
    if not findings.left_out.has_few_batches:
        return [clause]
    return [clause, "with so few batches, the intervals of that estimate apply to these only"]


def _gains(findings: Findings) -> list[str]:
    if not findings.gains:
        return []
    within = " within batches" * (findings.evaluation.by_batch is not None)
    return [
        "the baseline model, the panel and the combined model were evaluated on the same folds, "
        f"and differences in {_main_measure(findings)}{within} were given paired 95% intervals"
    ]


def describe_final_model(findings: Findings) -> list[str]:
    """Say which model is the result, if there are several, and where it calls a sample positive."""
    saved = findings.saved
    if getattr(findings, saved) is None:
        return []
    name = {
        "panel": "the panel",
        "profile": f"the model of all {plural(findings.unit)}",
        "combined": "the combined model",
    }[saved]
    clauses = [f"the final model was {name}, fitted to all the data"]
    if (cutoff := findings.cutoff) is None:
        return clauses
    shown = describe_probability(cutoff.probability)
    clauses.append(f"it called {cutoff.pos_label} from a probability of {shown}")
    if cutoff.target is not None:
        clauses[-1] += (
            f", a cut-off set on the cross-validated probabilities for a {cutoff.target} of "
            f"{percent(cutoff.target_value)}; in estimating its performance, each subject was "
            "called by a cut-off chosen without that subject"
        )
    if cutoff.prevalence is not None:
        clauses.append(
            f"predictive values were computed for a prevalence of {percent(cutoff.prevalence)}"
        )
    return [*clauses, f"net benefit was shown by decision curve analysis ({Source.VICKERS})"]
