"""Clauses for the models that predict: the panel, the whole profile, and those with a baseline."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skprot._core.messages import counted, plural
from skprot.classification import BinDAClassifier, MahalanobisClassifier, ProfileClassifier
from skprot.evaluation import MarkerPanelCV, RegressionPanelCV, SurvivalPanelCV
from skprot.regression import ProfileRegressor, ProfileSurvival
from skprot.report._findings import Findings
from skprot.report._methods._design import fixed_effects, subjects_of
from skprot.report._methods._sources import Source
from skprot.report._methods._steps import describe_steps
from skprot.report._methods._wording import joined, named
from skprot.selection import StepwiseDiscriminantSelector

# Each panel's default score, and what its weights are fitted by.
PANELS: dict[type, tuple[str, str]] = {
    MarkerPanelCV: ("balanced accuracy", ""),
    RegressionPanelCV: ("R²", "ridge regression"),
    SurvivalPanelCV: ("concordance", "ridge regression of the martingale residuals"),
}
PROFILES = (ProfileClassifier, ProfileRegressor, ProfileSurvival)
_SCORES = {"neg_log_loss": "log loss", "roc_auc": "AUROC", "r2": "R²"}
_SIZE_RULES = {
    "one-standard-error": (
        "the smallest whose {score} was within one standard error of the best was kept"
    ),
    "every-fold": (
        "a smaller panel was preferred to the largest only if its {score} was at least as good in "
        "every fold"
    ),
}


def _discriminant(model: Any) -> str:
    kind = "linear" if model.covariance == "pooled" else "quadratic"
    return (
        f"{kind} discriminant analysis with a shrunk covariance, in which any missing value was "
        "replaced by one learned in training"
    )


CLASSIFIERS: dict[type, Callable[[Any], str]] = {
    MahalanobisClassifier: _discriminant,
    BinDAClassifier: lambda model: (
        f"binary discriminant analysis ({Source.GIBB})"
        + f" with {model.smoothing:g} added to each count" * bool(model.smoothing)
    ),
}


def describe_panel(findings: Findings) -> list[str]:
    if findings.panel is None:
        return ["no predictive model was fitted"] * ("Panel" in findings.facts)
    panel = findings.panel[-1]
    clauses = _own_steps(findings)
    if type(panel) not in PANELS:
        return [*clauses, f"predictions were made by {named(panel)}"]
    clauses.append(f"a panel of {counted(panel.size_, findings.unit)} {_search(findings, panel)}")
    if len(sizes := panel.cv_results_.index) > 1:
        score = PANELS[type(panel)][0] if panel.scoring is None else _score(panel.scoring)
        rule = _SIZE_RULES[panel.size_rule].format(score=score)
        folds = _inner_folds(findings, panel)
        clauses.append(f"panel sizes of {joined(sizes)} were compared by {folds}, and {rule}")
    else:
        clauses[-1] += "; its size was fixed"
    return clauses + _weights(panel)


def _own_steps(findings: Findings) -> list[str]:
    """Give what the panel's data went through that the test's did not."""
    shared, own = (describe_steps(one, findings.level) for one in (findings.model, findings.panel))
    if own[: len(shared)] != shared:
        return ["for prediction, the data were prepared separately", *own]
    if not (extra := own[len(shared) :]):
        return []
    clauses = [f"for prediction only, {', and '.join(extra)}"]
    name = getattr(findings.batches, "name", None)
    if "classifiers take that as a batch" in findings.facts.get("Covariates", ""):
        levels = "combinations of " * (" / " in str(name)) + joined(str(name).split(" / "))
        clauses.append(
            f"these batches were defined by {levels}, to include covariates that were confounded "
            "with the class"
        )
    return clauses


def _search(findings: Findings, panel: Any) -> str:
    selector = panel.selector_
    if selector is None:
        how = "skprot's own forward search with a ridge penalty"
    elif type(selector) is StepwiseDiscriminantSelector:
        kind = "stepwise" if selector.f_remove else "forward stepwise"
        how = f"skprot's own variant of {kind} discriminant analysis{_stepwise(selector)}"
    elif type(selector) is type(findings.selector):
        return "was taken from the top of the ranking by the same method"
    else:
        return f"was chosen by {named(selector)}"
    adjusted = ", for what each added beyond the adjustment variables" * bool(
        fixed_effects(findings)
    )
    return f"was chosen jointly by {how}{adjusted}"


def _stepwise(selector: Any) -> str:
    settings = []
    if not isinstance(selector.shrinkage, str):
        settings.append(f"correlations shrunk by {selector.shrinkage:g}")
    if selector.max_correlation < 1:
        settings.append(f"no two markers correlated beyond {selector.max_correlation:g}")
    if selector.precondition:
        settings.append("preconditioned by a ridge regression")
    return f" ({'; '.join(settings)})" * bool(settings)


def _score(scoring: Any) -> str:
    return _SCORES.get(scoring, scoring.replace("_", " ")) if isinstance(scoring, str) else "score"


def _inner_folds(findings: Findings, panel: Any) -> str:
    # A class of fewer subjects gets fewer folds than were asked for.
    fewest = subjects_of(findings).groupby(findings.strata(), observed=True).nunique().min()
    is_known = isinstance(panel.cv, int) and panel.cv <= int(fewest)
    return f"an inner {f'{panel.cv}-fold ' * is_known}cross-validation"


def _weights(panel: Any) -> list[str]:
    if isinstance(panel, MarkerPanelCV):
        model = panel.classifier_
        how = CLASSIFIERS.get(type(model), named)(model)
    else:
        how = PANELS[type(panel)][1] if panel.estimator_ is None else named(panel.estimator_)
    clauses = [f"the markers were combined by {how}"]
    if not panel.calibrate:
        clauses.append("the panel's predictions were not calibrated")
    elif not isinstance(panel, MarkerPanelCV) or hasattr(panel.classifier_, "predict_proba"):
        fitted = " by Cox's partial likelihood" * isinstance(panel, SurvivalPanelCV)
        clauses.append(
            f"for calibration, the panel's score was multiplied by {panel.calibration_:.2f}, a "
            f"factor fitted{fitted} to the inner folds' held-out predictions"
        )
    if isinstance(panel, MarkerPanelCV) and hasattr(panel.classifier_, "predict_proba"):
        clauses.append(_priors(panel))
    return clauses


def _priors(panel: Any) -> str:
    if np.allclose(panel.priors_, panel.priors_[0]):
        return "probabilities assumed equally common classes"
    shares = (f"{p:.3g} for {name}" for name, p in zip(panel.classes_, panel.priors_, strict=True))
    return f"prior probabilities were {joined(shares)}"


def describe_profile(findings: Findings) -> list[str]:
    profile = findings.profile
    if profile is None and findings.profile_evaluation is None:
        return []
    if profile is None:
        # The one that discover only evaluates is not kept.
        how, is_own = "", "Cross-validation" in findings.facts
    else:
        how, is_own = f" by {named(profile[-1])}", type(profile[-1]) in PROFILES
    if is_own:
        how = (
            " by skprot's own profile model, a weighted kernel ridge regression that is calibrated "
            "on held-out subjects"
        )
    return [f"a second model was fitted to all {plural(findings.unit)}{how}"]


def describe_combined(findings: Findings) -> list[str]:
    if (combined := findings.combined) is None:
        return []
    model = combined[-1]
    if not hasattr(model, "baseline_names_"):
        return [f"the panel was combined with known risk factors by {named(model)}"]
    kind = "Cox" if findings.is_survival else "linear" if findings.is_continuous else "logistic"
    changes = [f"{name} at {value:.12g}" for name, value in model.bends_.items()]
    bends = f", and a change of slope for {joined(changes)}" if changes else ""
    return [
        f"a baseline model of {joined(model.baseline_names_)} was fitted by {kind} regression with "
        f"a ridge penalty{bends}",
        f"a combined model, of skprot's own design, added the score of a separately chosen panel "
        f"of {counted(len(model.markers_), findings.unit)}, whose weight was learned from held-out "
        "scores",
    ]
