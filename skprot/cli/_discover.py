"""``skprot discover`` and ``skprot demo``."""

import warnings
from argparse import Namespace

from skprot.cli._arguments import UsageError
from skprot.cli._inputs import Inputs, load, simulate
from skprot.cli._output import check_destination, new_folder, write_results
from skprot.cli._recipe import Recipe, make_selector
from skprot.cli._terminal import one_line, progress
from skprot.evaluation import evaluate_markers
from skprot.report import Findings, markers_csv, render_report

RESULTS = ("markers.csv", "report.html")
_SHOWN = r"^(gene|qvalue|log2fc(?!_low|_high).*|(high|low)est_class)$"


def run(options: Namespace, cautions: list[str]) -> None:
    is_demo = options.command == "demo"
    folder = options.out or new_folder("skprot-demo")
    files = [] if is_demo else [options.table, options.samples]
    # Before the slow part, so that a wrong option costs no time.
    make_selector(options)
    if options.jobs == 0:
        raise UsageError("--jobs must be a number of processes, or -1 for all cores.")
    check_destination(folder, options.overwrite, files, RESULTS)
    inputs = simulate(options) if is_demo else load(options)
    recipe, study = Recipe.of(options, inputs.is_raw), inputs.study
    facts = inputs.facts | {"Method": f"{options.method}; normalisation: {options.normalization}"}
    for heading, fact in facts.items():
        print(one_line(f"{heading}: {fact}"), flush=True)

    progress("Testing", options.quiet)
    model = recipe.markers()
    model.fit(
        study.X,
        study.y,
        **{f"{model.steps[-1][0]}__{name}": value for name, value in inputs.design.items()},
    )
    findings = Findings(study, model, None, facts, cautions)
    _cross_validate(findings, recipe, inputs, options)
    findings.code = recipe.code(inputs.code, inputs.design_code, findings.evaluation is not None)

    progress("Writing", options.quiet)
    contents = {"markers.csv": markers_csv(findings)}
    try:
        contents["report.html"] = render_report(findings).encode("utf-8", errors="replace")
    except ImportError as error:
        warnings.warn(f"No report.html was written. {error}", UserWarning, stacklevel=1)
    check_destination(folder, options.overwrite, files, RESULTS)
    write_results(folder, contents, RESULTS)
    _print_findings(findings, inputs)
    print(one_line(f"Wrote {' and '.join(str(folder / name) for name in contents)}"))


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
            outcome = f"Not possible. {one_line(error).rstrip('.')}"
            warnings.warn(f"Cross-validation: {outcome}.", UserWarning, stacklevel=1)
    findings.facts["Cross-validation"] = outcome


def _print_findings(findings: Findings, inputs: Inputs) -> None:
    print(f"\n{findings.answer()}")
    table = findings.markers().query("selected")
    if len(table):
        print(one_line(findings.direction()))
        top = table.head(10).filter(regex=_SHOWN).reset_index()
        top = top.map(lambda cell: one_line(cell) if isinstance(cell, str) else cell).rename(
            columns=one_line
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
