"""Fitting the models that predict: the panel, and any other that the options ask for."""

from typing import Any

from sklearn.pipeline import Pipeline

from skprot._core.messages import counted, option, warn
from skprot.evaluation import choose_cutoff
from skprot.exceptions import StudyWarning
from skprot.selection import StepwiseDiscriminantSelector
from skprot.workflow._accuracy import cross_validate, give_up
from skprot.workflow._feedback import Feedback
from skprot.workflow._findings import Findings
from skprot.workflow._model._file import with_training_note
from skprot.workflow._model._kinds import classes_of
from skprot.workflow._options import Options
from skprot.workflow._recipe import Recipe
from skprot.workflow._script import Script
from skprot.workflow._study._prepare import PreparedStudy

_FEWEST_IN_A_CLASS, _FEWEST_SUBJECTS, _FEWEST_EVENTS = 3, 20, 10
_NO_CALIBRATION = 0.01
_EVALUATIONS = {
    "panel": ("evaluation", "result"),
    "profile": ("profile_evaluation", "profile_result"),
    "combined": ("combined_evaluation", "combined_result"),
}


def add_classifiers(
    findings: Findings, prepared: PreparedStudy, recipe: Recipe, script: Script, feedback: Feedback
) -> None:
    """Add what the study allows, and say why not the rest. The markers stand in any case."""
    _add_models(findings, prepared, recipe, script, feedback)
    with feedback.step():
        _warn_of_unmet_options(findings, prepared.options)


def _warn_of_unmet_options(findings: Findings, options: Options) -> None:
    unmet = [option("panel_size")] * bool(options.panel_size and findings.panel is None)
    if options.model != "panel" and findings.predictor is None:
        unmet.append(option("model", options.model))
    is_compared = options.repeats == 0 or "combined over baseline" in findings.gains
    if options.baseline and (findings.combined is None or not is_compared):
        unmet.append(option("baseline"))
    if findings.cutoff is None:
        unmet += map(option, options.given_for_a_cutoff)
    if unmet:
        why = "a model could not be fitted or tested"
        if findings.panel is None:
            why = f"there is no panel ({findings.facts['Panel'].removeprefix('None: ')})"
        warn(f"{', '.join(unmet)} had no effect, as {why}.", StudyWarning)


def _add_models(
    findings: Findings, prepared: PreparedStudy, recipe: Recipe, script: Script, feedback: Feedback
) -> None:
    options, facts = prepared.options, findings.facts
    findings.saved = options.model
    if prepared.has_interaction:
        facts["Panel"] = (
            "None, and no model or accuracy: with an interaction there is nothing to predict"
        )
        if options.permutations or options.repeats:
            with feedback.step():
                warn(
                    f"{option('repeats')} and {option('permutations')} are for a model's accuracy, "
                    "and do nothing with an interaction.",
                    StudyWarning,
                )
        return
    if lack := _what_a_panel_lacks(prepared):
        facts["Panel"], facts["Cross-validation"] = f"None: {lack}", f"Not done: {lack}"
        return
    with feedback.step("Choosing a panel"):
        _add_panel(findings, prepared, recipe, script)
    if findings.panel is None:
        facts["Cross-validation"] = "Not done: there is no panel"
        return
    with feedback.step():
        _add_other_models(findings, prepared, recipe, script)
    if options.repeats == 0:
        facts["Cross-validation"] = "Not done, as asked"
        if options.baseline:
            facts["Cross-validation"] += ", so nothing is compared with the baseline"
        return
    cross_validate(findings, prepared, recipe, script, feedback)
    with feedback.step():
        _add_cutoff(findings, prepared, script)


def _what_a_panel_lacks(prepared: PreparedStudy) -> str:
    if not prepared.is_continuous:
        is_small = prepared.subjects_in_smallest_class < _FEWEST_IN_A_CLASS
        return "it needs three subjects in every class" * is_small
    if prepared.n_subjects < _FEWEST_SUBJECTS:
        return f"it needs {_FEWEST_SUBJECTS} subjects"
    if prepared.follow_up and prepared.subjects_with_event < _FEWEST_EVENTS:
        return f"it needs {_FEWEST_EVENTS} subjects with the event"
    return ""


def _fit(
    findings: Findings, prepared: PreparedStudy, pipeline: Pipeline, heading: str
) -> Pipeline | None:
    """Give the fitted model with its summary of training, or say why there is none."""
    try:
        fitted = prepared.fit(pipeline)
    except ValueError as error:
        findings.facts[heading] = give_up(heading, error)
        return None
    about = prepared.about() | {"pos_label": findings.positive_class}
    if hasattr(fitted[-1], "classes_"):
        shares = prepared.study.y.value_counts(normalize=True)
        about["class_shares"] = {str(name): float(share) for name, share in shares.items()}
    return with_training_note(fitted, prepared.study.X, about, findings.table)


def _add_panel(findings: Findings, prepared: PreparedStudy, recipe: Recipe, script: Script) -> None:
    if (panel := _fit(findings, prepared, recipe.panel(), "Panel")) is None:
        return
    findings.panel = panel
    script.add_panel(panel)
    size = panel[-1].size_
    if size < (asked := prepared.options.panel_size or 0):
        warn(
            f"{option('panel_size')} asks for {asked} markers, but only {size} could be chosen.",
            StudyWarning,
        )
    is_joint = isinstance(recipe.chooser.selector, StepwiseDiscriminantSelector | None)
    how = "chosen jointly" if is_joint else f"the best by {prepared.options.method}"
    if not recipe.chooser.calibrate:
        how += "; with so few subjects, its probabilities are not calibrated"
    if prepared.is_continuous:
        how += _limits_of_panel(prepared, panel[-1])
    findings.facts["Panel"] = f"{counted(size, findings.unit)}, {how}"


def _limits_of_panel(prepared: PreparedStudy, panel: Any) -> str:
    """Say what a reader would not expect of the panel for a quantity or a time."""
    if prepared.options.outcome == "ranks":
        warn(
            f"The markers go by ranks, but the panel predicts {prepared.study.y.name!r} itself, "
            "and an extreme value can spoil it. For a model, give its logs as the target.",
            StudyWarning,
        )
    said = ""
    if prepared.options.covariates:
        said += ", for what they add to the covariates, which the model itself does not use"
    if panel.calibration_ < _NO_CALIBRATION:
        said += "; they predicted nothing in the panel's own folds, so everyone gets the average"
    return said


def _add_other_models(
    findings: Findings, prepared: PreparedStudy, recipe: Recipe, script: Script
) -> None:
    if prepared.options.model == "profile":
        findings.profile = _fit(findings, prepared, recipe.profile(), "Profile model")
        if findings.profile is not None:
            script.add_fit("profile", findings.profile)
    if prepared.options.baseline:
        findings.combined = _fit(findings, prepared, recipe.combined(), "Panel and baseline")
        if findings.combined is not None:
            script.add_fit("combined", findings.combined)


def _add_cutoff(findings: Findings, prepared: PreparedStudy, script: Script) -> None:
    """Describe the saved model's calls, and move its cut-off if the options set a target."""
    options, (field, result) = prepared.options, _EVALUATIONS[findings.saved]
    model, evaluation = findings.predictor, getattr(findings, field)
    if model is None or evaluation is None or len(classes_of(model)) != 2:
        return
    keywords = options.cutoff_target | (
        {} if options.prevalence is None else {"prevalence": options.prevalence}
    )
    findings.cutoff = cutoff = choose_cutoff(evaluation, **keywords)
    is_of_second = cutoff.pos_label == model.classes_[1]
    if options.cutoff_target:
        model[-1].set_params(cutoff=cutoff.probability if is_of_second else 1 - cutoff.probability)
    if keywords:
        keeper = findings.saved if options.cutoff_target else None
        script.add_cutoff(result, keywords, keeper, is_of_second)
