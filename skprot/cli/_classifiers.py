"""Choosing the panel, and measuring how well it and the whole profile classify."""

import warnings
from argparse import Namespace
from typing import Any

from sklearn.model_selection import PredefinedSplit

from skprot._core.messages import calling_batches
from skprot._core.resampling import DEFAULT_FOLDS
from skprot.cli._code import Script
from skprot.cli._design import Argument, Design
from skprot.cli._recipe import Recipe
from skprot.cli._terminal import one_line, progress, warn
from skprot.evaluation import MarkerEvaluation
from skprot.report import Findings

_FEWEST_SUBJECTS = 3
# A large study is slow to repeat, and another draw of its folds moves the estimate little.
_REPEATS, _MOST_PREDICTIONS = 4, 300


def add_classifiers(findings: Findings, script: Script, recipe: Recipe, options: Namespace) -> None:
    """Add what the study allows, and say why not the rest. The markers stand in any case."""
    y, facts = script.study.y, findings.facts
    if not findings.compares_classes:
        tested = "an interaction" if findings.levels else "a continuous outcome"
        facts["Panel"] = (
            f"None, and no model or accuracy: with {tested} there is nothing to classify"
        )
        if options.permutations or options.repeats:
            warn(f"--repeats and --permutations are for classifiers, and do nothing with {tested}.")
        return
    fewest = script.design.smallest_class(y)
    if fewest < _FEWEST_SUBJECTS:
        facts["Panel"] = "None: it needs three subjects in every class"
        facts["Cross-validation"] = "Not done: it needs three subjects in every class"
        return

    progress("Choosing a panel", options.quiet)
    try:
        findings.panel = script.fit("panel", recipe.panel())
    except ValueError as error:
        facts["Panel"] = _give_up("Panel", error)
        facts["Cross-validation"] = "Not done: there is no panel"
        return
    script.lines.append("print(panel[-1].formula())")
    size = findings.panel[-1].size_
    facts["Panel"] = f"{size} {findings.unit}{'s' * (size != 1)}, " + (
        "chosen jointly" if recipe.chooser.selector is None else f"the best by {options.method}"
    )
    if not recipe.chooser.calibrate:
        facts["Panel"] += "; with so few subjects, its probabilities are not calibrated"

    repeats = options.repeats
    if repeats is None:
        repeats = min(max(_MOST_PREDICTIONS // script.design.subjects(y).nunique(), 1), _REPEATS)
    if repeats:
        _cross_validate(findings, script, recipe, options, repeats)
    else:
        facts["Cross-validation"] = "Not done, as asked"


def _cross_validate(
    findings: Findings, script: Script, recipe: Recipe, options: Namespace, repeats: int
) -> None:
    settings: dict[str, Any] = {"random_state": options.seed}
    if options.compare:
        settings["pos_label"] = options.compare[1]
    models = {"panel": recipe.panel(), "profile": recipe.profile()}
    panel = "panel"
    if (plain := recipe.panel_without_folds()) is not None:
        panel, models["classifier"] = "classifier", plain
    running = {"n_jobs": options.jobs, "progress": not options.quiet}

    def measure(heading: str, result: str, model: str, **own: Any) -> MarkerEvaluation | None:
        progress(heading, options.quiet)
        try:
            return script.evaluate(result, model, models[model], own | settings, **running)
        except ValueError as error:
            findings.facts[heading] = _give_up(heading, error)
            return None

    n_folds = min(script.design.smallest_class(script.study.y), DEFAULT_FOLDS)
    findings.facts["Cross-validation"] = (
        f"{n_folds} folds of whole subjects, {f'{repeats} times' if repeats > 1 else 'once'}. Each "
        f"fold {'corrects for batches, ' * bool(recipe.correct)}chooses its own panel and fits a "
        "linear discriminant"
    )
    with calling_batches(_what_is_corrected(script.design)):
        findings.evaluation = measure(
            "Cross-validation",
            "result",
            panel,
            n_repeats=repeats,
            n_permutations=options.permutations,
        )
    if findings.evaluation is None:
        return
    with warnings.catch_warnings():
        # It has been said once.
        warnings.filterwarnings("ignore", ".* predicts the class")
        # It selects nothing, so another draw of the folds changes it less.
        findings.profile_evaluation = measure(
            f"All {findings.unit}s", "profile_result", "profile", n_repeats=-(-repeats // 2)
        )
        if (cv := _leaving_batches_out(script)) is not None:
            findings.left_out = measure("Batches left out", "left_out", panel, cv=cv)
        if findings.left_out is not None:
            findings.profile_left_out = measure(
                f"All {findings.unit}s, batches left out", "profile_left_out", "profile", cv=cv
            )


def _what_is_corrected(design: Design) -> str:
    """Name the classifiers' batches, which may be covariates that were taken for them."""
    if design.corrected in ([], [design.batch]):
        return "batch"
    kind = "covariate" if len(design.corrected) == 1 else "combination of"
    return f"{kind} {' and '.join(map(repr, design.corrected))}"


def _leaving_batches_out(script: Script) -> str | Argument | None:
    batch = script.design.batch
    if batch is None or script.study.samples[batch].nunique() < 2:
        return None
    if script.design.corrected == [batch]:
        return "batches"
    # The corrector's batches are split by a covariate, but a whole one is to be left out.
    return Argument(
        PredefinedSplit(script.study.samples[batch].factorize()[0]),
        f"PredefinedSplit(samples[{batch!r}].factorize()[0])",
    )


def _give_up(heading: str, error: ValueError) -> str:
    outcome = f"Not possible. {one_line(error).rstrip('.')}"
    warn(f"{heading}: {outcome}.")
    return outcome
