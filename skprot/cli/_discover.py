"""``skprot discover`` and ``skprot demo``."""

from argparse import Namespace

from skprot.cli._classifiers import add_classifiers
from skprot.cli._code import Script
from skprot.cli._doubts import raise_doubts
from skprot.cli._flags import UsageError
from skprot.cli._inputs import Inputs, load, simulate
from skprot.cli._model_file import model_bytes
from skprot.cli._output import check_destination, new_folder, write_results
from skprot.cli._recipe import Recipe, check_options
from skprot.cli._summary import print_findings
from skprot.cli._terminal import print_facts, progress, say, warn
from skprot.report import Findings, markers_csv, panel_csv, render_report

RESULTS = ("markers.csv", "panel.csv", "model.skops", "report.html")


def run(options: Namespace, cautions: list[str]) -> None:
    is_demo = options.command == "demo"
    folder = options.out or new_folder("skprot-demo")
    files = [] if is_demo else [options.table, options.samples]
    # Before the slow part, so that a wrong option costs no time.
    check_options(options)
    if options.jobs == 0:
        raise UsageError("--jobs must be a number of processes, or -1 for all cores.")
    check_destination(folder, options.overwrite, files, RESULTS)
    inputs = simulate(options) if is_demo else load(options)
    findings = _analyse(inputs, options, cautions)

    progress("Writing", options.quiet)
    contents = _contents(findings, inputs)
    check_destination(folder, options.overwrite, files, RESULTS)
    write_results(folder, contents, RESULTS)
    print_findings(findings, inputs.truth)
    say(f"Wrote {', '.join(str(folder / name) for name in contents)}")


def _analyse(inputs: Inputs, options: Namespace, cautions: list[str]) -> Findings:
    recipe = Recipe.of(options, inputs)
    facts = inputs.facts | {"Method": f"{options.method}; normalisation: {options.normalization}"}
    print_facts(facts)

    progress("Testing", options.quiet)
    script = Script(inputs.study, inputs.design, inputs.code)
    findings = Findings(inputs.study, script.fit("model", recipe.markers()), None, facts, cautions)
    script.lines += ["markers = model[-1].summary()", "print(markers[markers.selected])"]
    findings.interaction = inputs.design.get("interaction")
    facts |= _describe_fit(findings)
    findings.checks = raise_doubts(inputs, options)
    add_classifiers(findings, script, recipe, options)
    findings.code = script.text()
    return findings


def _describe_fit(findings: Findings) -> dict[str, str]:
    if (correlation := getattr(findings.selector, "correlation_", None)) is None:
        return {}
    return {
        "Correlation": f"{correlation:.2f} between the samples of one subject, fitted once for all "
        f"{findings.unit}s; subjects are taken as random"
    }


def _contents(findings: Findings, inputs: Inputs) -> dict[str, bytes]:
    contents = {"markers.csv": markers_csv(findings)}
    if findings.panel is not None:
        contents["panel.csv"] = panel_csv(findings)
        about = {
            "reading": inputs.reading,
            "scale": inputs.scale,
            "target": str(inputs.study.y.name),
            "pos_label": findings.positive_class,
            "batch": inputs.design.batch,
            "groups": getattr(inputs.design.get("groups"), "name", None),
        }
        try:
            contents["model.skops"] = model_bytes(findings.panel, inputs.study.X, about)
        except ImportError as error:
            warn(f"No model.skops was written. {error}")
    try:
        contents["report.html"] = render_report(findings).encode("utf-8", errors="replace")
    except ImportError as error:
        warn(f"No report.html was written. {error}")
    return contents
