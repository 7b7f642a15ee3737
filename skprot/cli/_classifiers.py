"""Choosing the panel, and measuring how well it and the whole profile classify."""

from argparse import Namespace
from typing import Any

from sklearn.model_selection import PredefinedSplit

from skprot.cli._code import Script
from skprot.cli._design import Argument
from skprot.cli._recipe import Recipe
from skprot.cli._terminal import one_line, progress, warn
from skprot.report import Findings

_FEWEST_SUBJECTS = 3
_MOST_REPEATS = 4
# Beyond so many predictions, another draw of the folds moves the estimate little.
_ENOUGH_PREDICTIONS = 200


def add_classifiers(findings: Findings, script: Script, recipe: Recipe, options: Namespace) -> None:
    """Add what the study allows, and say why not the rest. The markers stand in any case."""
    y, groups, facts = script.study.y, script.design.get("groups"), findings.facts
    subjects = y.index.to_series() if groups is None else groups
    fewest = subjects.groupby(y).nunique().min()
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
    facts["Panel"] = f"{size} protein{'s' * (size != 1)}" + (
        f", the best by {options.method}" if options.k else ", chosen jointly"
    )

    repeats = options.repeats
    if repeats is None:
        repeats = min(max(round(_ENOUGH_PREDICTIONS / subjects.nunique()), 1), _MOST_REPEATS)
    if not repeats:
        facts["Cross-validation"] = "Not done, as asked"
        return
    settings: dict[str, Any] = {"random_state": options.seed}
    if options.compare:
        settings["pos_label"] = options.compare[1]

    def measure(heading: str, result: str, model: str, **own: Any) -> None:
        progress(heading, options.quiet)
        try:
            evaluation = script.evaluate(
                result,
                model,
                getattr(recipe, model)(),
                own | settings,
                n_jobs=options.jobs,
                progress=not options.quiet,
            )
        except ValueError as error:
            facts[heading] = _give_up(heading, error)
        else:
            setattr(findings, "evaluation" if result == "result" else result, evaluation)

    facts["Cross-validation"] = (
        f"{min(fewest, 5)} folds of whole subjects, {f'{repeats} times' if repeats > 1 else 'once'}"
        f". Each fold {'corrects for batches, ' * recipe.corrects}chooses its own panel, and fits "
        "a linear discriminant"
    )
    within = {"n_repeats": repeats}
    measure("Cross-validation", "result", "panel", **within, n_permutations=options.permutations)
    measure("All proteins", "profile_evaluation", "profile", **within)
    if (cv := _leaving_batches_out(script)) is not None:
        measure("Batches left out", "left_out", "panel", cv=cv)
        if findings.left_out is not None:
            measure("All proteins, batches left out", "profile_left_out", "profile", cv=cv)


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
