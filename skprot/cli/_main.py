"""The ``skprot`` command."""

import logging
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import TextIOWrapper
from typing import Any

from skprot._core.messages import spelling_options
from skprot.cli._arguments import UsageError, as_flag, build_parser
from skprot.cli._inputs import Inputs, load, simulate
from skprot.cli._output import check_destination, new_folder, write_results
from skprot.cli._recipe import Recipe, make_selector
from skprot.evaluation import evaluate_markers
from skprot.report import Findings, markers_csv, render_report

_SHOWN = r"^(gene|qvalue|log2fc(?!_low|_high).*|(high|low)est_class)$"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = build_parser().parse_args(argv)
        with spelling_options(as_flag), _collect_warnings() as cautions:
            _run(options, cautions)
    except (UsageError, ValueError, ImportError, OSError, MemoryError) as error:
        reason = (
            f"{error.filename}: {error.strerror}."
            if isinstance(error, OSError) and error.filename
            else error
        )
        print(f"skprot: error: {_one_line(reason) or 'Out of memory.'}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        print("skprot: interrupted.", file=sys.stderr)
        return 130
    return 0


def _one_line(message: Any) -> str:
    """Also keeps the control characters in a user's names from reaching the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(message))


@contextmanager
def _collect_warnings() -> Iterator[list[str]]:
    cautions: list[str] = []

    def show(message: Any, *_: Any, **__: Any) -> None:
        if (text := _one_line(message)) not in cautions:
            cautions.append(text)
            print(f"skprot: warning: {text}", file=sys.stderr)

    # The readers' notes are printed with the other facts.
    log, silence = logging.getLogger("skprot"), logging.NullHandler()
    log.addHandler(silence)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.filterwarnings("ignore", ".*selected no feature")
            warnings.showwarning = show
            yield cautions
    finally:
        log.removeHandler(silence)


def _run(options: Namespace, cautions: list[str]) -> None:
    def progress(step: str) -> None:
        if not options.quiet:
            print(f"{step}...", file=sys.stderr, flush=True)

    is_demo = options.command == "demo"
    folder = options.out or new_folder("skprot-demo")
    files = [] if is_demo else [options.table, options.samples]
    # Before the slow part, so that a wrong option costs no time.
    make_selector(options)
    if options.jobs == 0:
        raise UsageError("--jobs must be a number of processes, or -1 for all cores.")
    check_destination(folder, options.overwrite, files)
    inputs = simulate(options) if is_demo else load(options)
    recipe, study = Recipe.of(options, inputs.is_raw), inputs.study
    facts = inputs.facts | {"Method": f"{options.method}; normalisation: {options.normalization}"}
    for heading, fact in facts.items():
        print(_one_line(f"{heading}: {fact}"), flush=True)

    progress("Testing")
    model = recipe.markers()
    model.fit(
        study.X,
        study.y,
        **{f"{model.steps[-1][0]}__{name}": value for name, value in inputs.design.items()},
    )
    findings = Findings(study, model, None, facts, cautions)
    _cross_validate(findings, recipe, inputs, options)
    findings.code = recipe.code(inputs.code, inputs.design_code, findings.evaluation is not None)

    progress("Writing")
    contents = {"markers.csv": markers_csv(findings)}
    try:
        contents["report.html"] = render_report(findings).encode("utf-8", errors="replace")
    except ImportError as error:
        warnings.warn(f"No report.html was written. {error}", UserWarning, stacklevel=1)
    check_destination(folder, options.overwrite, files)
    write_results(folder, contents)
    _print_findings(findings, inputs)
    print(_one_line(f"Wrote {' and '.join(str(folder / name) for name in contents)}"))


def _cross_validate(findings: Findings, recipe: Recipe, inputs: Inputs, options: Namespace) -> None:
    X, y = inputs.study.X, inputs.study.y
    fewest = inputs.design.get("groups", y.index.to_series()).groupby(y).nunique().min()
    outcome = (
        "Not done: it needs three subjects in every class"
        if options.repeats
        else "Not done, as asked"
    )
    if options.repeats and fewest >= 3:
        try:
            findings.evaluation = evaluate_markers(
                recipe.classifier(),
                X,
                y,
                n_jobs=options.jobs,
                progress=not options.quiet,
                **inputs.design,
                **recipe.validation,
            )
            outcome = (
                f"{min(fewest, 5)} folds of whole subjects, {options.repeats} times. Each fold "
                f"normalises, chooses its own {recipe.panel_size} best proteins, and fits a "
                "linear discriminant"
            )
        except ValueError as error:
            # The markers stand even if a fold is too small for the design.
            outcome = f"Not possible. {_one_line(error).rstrip('.')}"
            warnings.warn(f"Cross-validation: {outcome}.", UserWarning, stacklevel=1)
    findings.facts["Cross-validation"] = outcome


def _print_findings(findings: Findings, inputs: Inputs) -> None:
    print(f"\n{findings.answer()}")
    table = findings.markers().query("selected")
    if len(table):
        print(_one_line(findings.direction()))
        top = table.head(10).filter(regex=_SHOWN).reset_index()
        top = top.map(lambda cell: _one_line(cell) if isinstance(cell, str) else cell).rename(
            columns=_one_line
        )
        print(top.to_string(index=False, float_format="{:.3g}".format, max_colwidth=28))
    if inputs.truth is not None:
        found = inputs.truth[table.index]
        print(
            f"Found {found.sum()} of {inputs.truth.sum()} true markers, and {(~found).sum()} false."
        )
    print(f"\nCross-validation: {findings.facts['Cross-validation']}.")
    if (evaluation := findings.evaluation) is not None:
        for metric in ("accuracy", "balanced_accuracy", "auroc"):
            estimate, low, high = evaluation.metrics.loc[metric]
            name = metric.replace("_", " ").replace("auroc", "AUROC")
            print(f"Cross-validated {name}: {estimate:.3f} (95% interval {low:.2f} to {high:.2f})")
        if len(evaluation.permutation_scores):
            print(f"Permutation p-value: {evaluation.pvalue:.3g}")
