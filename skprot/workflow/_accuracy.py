"""Choosing the panel, and measuring how well it and the whole profile classify."""

from typing import Any

from sklearn.model_selection import PredefinedSplit

from skprot._core.messages import calling_batches, one_line, option, silencing, warn
from skprot._core.resampling import DEFAULT_FOLDS
from skprot.evaluation import MarkerEvaluation, evaluate_markers
from skprot.exceptions import ConfoundingWarning, StudyWarning
from skprot.workflow._feedback import Feedback
from skprot.workflow._findings import Findings
from skprot.workflow._model._file import with_training_note
from skprot.workflow._recipe import Recipe
from skprot.workflow._script import Script
from skprot.workflow._study._design import Argument, Design
from skprot.workflow._study._prepare import PreparedStudy

_FEWEST_SUBJECTS = 3
# A large study is slow to repeat, and another draw of its folds moves the estimate little.
_REPEATS, _MOST_PREDICTIONS = 4, 300


def add_classifiers(
    findings: Findings, prepared: PreparedStudy, recipe: Recipe, script: Script, feedback: Feedback
) -> None:
    """Add what the study allows, and say why not the rest. The markers stand in any case."""
    options, facts = prepared.options, findings.facts
    if tested := prepared.tested_instead_of_classes:
        facts["Panel"] = (
            f"None, and no model or accuracy: with {tested} there is nothing to classify"
        )
        if options.permutations or options.repeats:
            with feedback.step():
                warn(
                    f"{option('repeats')} and {option('permutations')} are for classifiers, and do "
                    f"nothing with {tested}.",
                    StudyWarning,
                )
        return
    if prepared.subjects_in_smallest_class < _FEWEST_SUBJECTS:
        facts["Panel"] = "None: it needs three subjects in every class"
        facts["Cross-validation"] = "Not done: it needs three subjects in every class"
        return
    with feedback.step("Choosing a panel"):
        _add_panel(findings, prepared, recipe, script)
    if findings.panel is None:
        facts["Cross-validation"] = "Not done: there is no panel"
    elif options.repeats == 0:
        facts["Cross-validation"] = "Not done, as asked"
    else:
        _cross_validate(findings, prepared, recipe, script, feedback)


def _add_panel(findings: Findings, prepared: PreparedStudy, recipe: Recipe, script: Script) -> None:
    try:
        panel = prepared.fit(recipe.panel())
    except ValueError as error:
        findings.facts["Panel"] = _give_up("Panel", error)
        return
    script.add_panel(panel)
    about = prepared.about() | {"pos_label": findings.positive_class}
    findings.panel = with_training_note(panel, prepared.study.X, about)
    size, is_joint = panel[-1].size_, recipe.chooser.selector is None
    how = "chosen jointly" if is_joint else f"the best by {prepared.options.method}"
    if not recipe.chooser.calibrate:
        how += "; with so few subjects, its probabilities are not calibrated"
    findings.facts["Panel"] = f"{size} {findings.unit}{'s' * (size != 1)}, {how}"


def _cross_validate(
    findings: Findings, prepared: PreparedStudy, recipe: Recipe, script: Script, feedback: Feedback
) -> None:
    options, study, design = prepared.options, prepared.study, prepared.design
    repeats = options.repeats or min(max(_MOST_PREDICTIONS // prepared.n_subjects, 1), _REPEATS)
    shared: dict[str, Any] = {"random_state": options.seed}
    if prepared.compared:
        shared["pos_label"] = prepared.compared[1]
    # By their names in the script.
    models = {"panel": recipe.panel(), "profile": recipe.profile()}
    panel = "panel"
    if (plain := recipe.panel_without_folds()) is not None:
        panel, models["classifier"] = "classifier", plain

    def measure(heading: str, result: str, model: str, **own: Any) -> MarkerEvaluation | None:
        names = design.names_for_evaluation(models[model])
        given = {name: Argument(design.get(name), name) for name in names}
        given |= {name: Argument.of(value) for name, value in (own | shared).items()}
        said = [] if findings.evaluation is None else [ConfoundingWarning]
        with feedback.step(heading), calling_batches(_what_is_corrected(design)), silencing(*said):
            try:
                evaluation = evaluate_markers(
                    models[model],
                    study.X,
                    study.y,
                    **{name: argument.value for name, argument in given.items()},
                    n_jobs=options.jobs,
                    progress=feedback.progress,
                )
            except ValueError as error:
                findings.facts[heading] = _give_up(heading, error)
                return None
        script.add_evaluation(result, model, models[model], given)
        return evaluation

    n_folds = min(prepared.subjects_in_smallest_class, DEFAULT_FOLDS)
    findings.facts["Cross-validation"] = (
        f"{n_folds} folds of whole subjects, {f'{repeats} times' if repeats > 1 else 'once'}. Each "
        f"fold {'corrects for batches, ' * bool(recipe.batch_correction)}chooses its own panel and "
        "fits a linear discriminant"
    )
    findings.evaluation = measure(
        "Cross-validation", "result", panel, n_repeats=repeats, n_permutations=options.permutations
    )
    if findings.evaluation is None:
        return
    # The profile selects nothing, so another draw of the folds changes it less.
    findings.profile_evaluation = measure(
        f"All {findings.unit}s", "profile_result", "profile", n_repeats=-(-repeats // 2)
    )
    if (cv := _leaving_batches_out(prepared)) is not None:
        findings.left_out = measure("Batches left out", "left_out", panel, cv=cv)
    if findings.left_out is not None:
        findings.profile_left_out = measure(
            f"All {findings.unit}s, batches left out", "profile_left_out", "profile", cv=cv
        )


def _what_is_corrected(design: Design) -> str:
    """Name the classifiers' batches, which may be covariates that were taken for them."""
    if design.corrected in ([], design.batch_columns):
        return "batch"
    kind = "covariate" if len(design.corrected) == 1 else "combination of"
    return f"{kind} {' and '.join(map(repr, design.corrected))}"


def _leaving_batches_out(prepared: PreparedStudy) -> str | Argument | None:
    design, samples = prepared.design, prepared.study.samples
    batch = next((name for name in design.batch_columns if samples[name].nunique() > 1), None)
    if batch is None:
        return None
    if design.columns_of_batches == [batch]:
        return "batches"
    # The model's batches are split by another column, but a whole one is to be left out.
    return Argument(
        PredefinedSplit(samples[batch].factorize()[0]),
        f"PredefinedSplit(samples[{batch!r}].factorize()[0])",
    )


def _give_up(heading: str, error: ValueError) -> str:
    outcome = f"Not possible. {one_line(error).rstrip('.')}"
    warn(f"{heading}: {outcome}.", StudyWarning)
    return outcome
