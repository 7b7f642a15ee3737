"""What ``discover`` found, for the terminal."""

import pandas as pd

from skprot.cli._terminal import print_table, say, with_interval
from skprot.report import Findings

_MOST_EFFECTS = 6


def print_findings(findings: Findings, truth: pd.Series | None) -> None:
    print(f"\n{findings.answer()}")
    table = findings.markers().query("selected")
    if len(table):
        say(findings.direction())
        effects = list(findings.effects())
        if findings.levels and len(effects) > _MOST_EFFECTS:
            # The tested differences alone: markers.csv has the effect at each level.
            effects = effects[: len(findings.selector.log2fc_)]
        shown = ["gene", "qvalue", *effects, "highest_class", "lowest_class"]
        print_table(table.head(10).filter(shown))
    if truth is not None:
        found = truth[table.index]
        print(f"Found {found.sum()} of {truth.sum()} true markers, and {(~found).sum()} false.")
    print()
    for heading in filter(findings.facts.get, ("Correlation", "Panel", "Cross-validation")):
        say(f"{heading}: {findings.facts[heading]}.")
    _print_accuracy(findings)


def _print_accuracy(findings: Findings) -> None:
    if (evaluation := findings.evaluation) is not None:
        for metric in ("accuracy", "balanced_accuracy", "auroc"):
            name = metric.replace("_", " ").replace("auroc", "AUROC")
            print(f"Cross-validated {name}: {with_interval(evaluation.metrics.loc[metric])}")
        if evaluation.auroc_within_batches is not None:
            print(f"AUROC within batches: {with_interval(evaluation.auroc_within_batches)}")
        if len(evaluation.permutation_scores):
            print(f"Permutation p-value: {evaluation.pvalue:.3g}")
    for (model, tested_on), other in findings.evaluations().items():
        if findings.may_be_batch(other) and other is not evaluation:
            within = with_interval(other.auroc_within_batches)
            print(f"{model}, {tested_on}: may be the batch alone; AUROC within batches {within}")
        elif other is not evaluation:
            balanced, auroc = (other.metrics.loc[name] for name in ("balanced_accuracy", "auroc"))
            print(
                f"{model}, {tested_on}: balanced accuracy {with_interval(balanced)}, "
                f"AUROC {with_interval(auroc)}"
            )
    if doubt := findings.doubt():
        print(doubt)
