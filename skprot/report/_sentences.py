"""The sentences in which findings are told. Each is a method of ``Findings``."""

from typing import TYPE_CHECKING, Any

from skprot._core.messages import counted
from skprot.preprocessing import SiteAdjuster
from skprot.report._features import step_of
from skprot.report._intervals import interval, with_interval
from skprot.report._methods._wording import joined
from skprot.report._outcomes import guessing, headline, headline_rows

if TYPE_CHECKING:
    from skprot.report._findings import Findings

_MOST_CLASSES = 4


def doubt(findings: "Findings") -> str:
    """Say so if the panel cannot be told from guessing: noise gives a panel too."""
    if findings.panel is None or findings.evaluation is None:
        return ""
    if findings.has_outcome:
        chance, (overall, within) = (
            guessing(findings.evaluation),
            headline_rows(findings.evaluation),
        )
        left_out = findings.left_out and findings.left_out.within_batches
    else:
        chance, overall = 0.5, findings.evaluation.metrics.loc["auroc"]
        within = findings.evaluation.auroc_within_batches
        left_out = findings.left_out and findings.left_out.auroc_within_batches
    rows = {"": overall, " within batches": within, " on batches left out": left_out}
    for where, row in rows.items():
        if row is not None and row["low"] <= chance:
            return f"This study does not show that the panel does better than guessing{where}."
    return ""


def weak_classes(findings: "Findings") -> str:
    """Name those of several classes that may be recognised by chance alone: a mean hides them."""
    name, evaluation, _ = findings.judged()
    if evaluation is None or findings.has_outcome:
        return ""
    recall = evaluation.by_class.xs("sensitivity", level=1).sort_values("estimate", kind="stable")
    weak = recall[recall["low"] <= 1 / len(recall)]
    if len(recall) <= 2 or weak.empty:
        return ""
    shares = [f"{label}, {interval(row)}" for label, row in weak.head(_MOST_CLASSES).iterrows()]
    if len(weak) > len(shares):
        shares.append(f"and {len(weak) - len(shares)} more")
    return (
        f"This study does not show that {name} recognises every class. Guessing calls "
        f"{1 / len(recall):.2f} of a class right, and these may do no better: {'; '.join(shares)}."
    )


def about_the_file(findings: "Findings") -> str:
    """Say which model ``model.skops`` holds, and what its user must know."""
    if getattr(findings, findings.saved) is None:
        return f"There is no model.skops, since {findings.saved_name} could not be fitted."
    note = {
        "panel": "",
        "profile": " That model contains the training data, so send the file only to someone "
        "who may see the data.",
        "combined": " To predict, it needs a sheet with the baseline's columns too.",
    }[findings.saved]
    return f"model.skops holds {findings.saved_name}.{note}"


def instead_of_the_panel(findings: "Findings") -> str:
    """Give the saved model's own size and accuracy, if it is not the panel."""
    if findings.saved == "panel":
        return ""
    if getattr(findings, findings.saved) is None:
        return about_the_file(findings)
    sentences = [about_the_file(findings)]
    if findings.saved == "combined":
        model = findings.combined[-1]
        sentences.append(
            f"It uses {joined(model.baseline_names_)}, and its own choice of "
            f"{counted(len(model.markers_), findings.unit)}."
        )
    _, within, left_out = findings.judged()
    if within is not findings.evaluation:
        sentences.append(f"In cross-validation it has {_accuracy(findings, within)}.")
        if left_out is not None:
            sentences.append(f"On batches left out it has {_accuracy(findings, left_out)}.")
        elif findings.left_out is not None:
            sentences.append("It was not tested on batches left out.")
    if findings.panel is not None:
        size = counted(len(findings.panel[-1].markers_), findings.unit)
        sentences.append(f"The panel below is another model, of {size} alone, and is not saved.")
    return " ".join(sentences)


def _accuracy(findings: "Findings", evaluation: Any) -> str:
    if findings.has_outcome:
        return headline(evaluation)
    if findings.may_be_batch(evaluation):
        within = with_interval(evaluation.auroc_within_batches, 2)
        return f"an accuracy that may be the batch alone: the AUROC within batches is {within}"
    balanced, auroc = (
        with_interval(evaluation.metrics.loc[name], 2) for name in ("balanced_accuracy", "auroc")
    )
    return f"a balanced accuracy of {balanced} and an AUROC of {auroc}"


def answer(findings: "Findings") -> str:
    """Say in one sentence what was found."""
    selector = findings.selector
    n_selected, n_significant = selector.get_support().sum(), selector.significant_.sum()
    kind = "family-wise error rate" if hasattr(selector, "regions_") else "false discovery rate"
    level = f"at a {kind} of {100 * selector.alpha:g}%"
    if selector.k is not None:
        passing = (
            f"; {counted(n_significant, 'in all is', 'in all are')} significant {level}"
            if hasattr(selector, "qvalues_")
            else ", with no test"
        )
        if n_selected == 1:
            return f"The best {findings.unit} was taken{passing}."
        return f"The {n_selected:,} best {findings.unit}s were taken{passing}."
    if not n_selected:
        return f"No marker found {level}."
    if findings.has_regions:
        n_regions = len(selector.regions_)
        return f"{counted(n_regions, 'region')} of the spectra found {level}."
    return f"{counted(n_selected, 'marker')} found {level}."


def other_hits(findings: "Findings") -> list[str]:
    """Count what is significant beside the markers: by comparison, or without a protein."""
    if not findings.comparisons and findings.unadjusted is None:
        return []
    table, sentences = findings.marker_table(), []
    if findings.comparisons:
        counts = (f"{name}, {table[f'significant_{name}'].sum()}" for name in findings.comparisons)
        sentences.append(
            f"Significant {findings.unit}s by each comparison's own q-values: {'; '.join(counts)}."
        )
    if "unadjusted_qvalue" in table and not table["protein_measured"].all():
        qvalues = table["unadjusted_qvalue"][~table["protein_measured"]]
        sentences.append(
            f"The {findings.unit}s without a measured protein can't be markers. Of those "
            f"{len(qvalues)}, {(qvalues <= findings.selector.alpha).sum()} change by themselves "
            "(see unadjusted_qvalue)."
        )
    return sentences


def direction(findings: "Findings") -> str:
    """Say what the fold changes are, and which way round."""
    if findings.is_survival:
        effect = "hazard ratio"
        meaning = (
            f"A hazard ratio is for a doubling of the {findings.unit}. Above 1, more of it goes "
            "with an earlier event."
        )
    elif findings.is_continuous:
        effect, name = "slope", findings.outcome_name
        step = (
            f"from the lowest rank of {name} to the highest"
            if findings.selector.outcome == "ranks"
            else f"per unit of {name}"
        )
        meaning = (
            f"A slope is the log2 fold change {step}, and is positive if the "
            f"{findings.unit} rises with {name}."
        )
    elif findings.comparisons:
        effect = "log2 fold change"
        meaning = "A positive log2 fold change in B_vs_A means higher in B than in A."
    else:
        effect = "log2 fold change" if findings.has_fold_changes else "difference"
        reference = findings.selector.reference_
        case = others[0] if len(others := findings.selector.cases_) == 1 else "that class"
        meaning = f"A positive {effect} means higher in {case} than in {reference}."
    if findings.names_extremes:
        meaning = f"The {effect} is that of a marker's highest class against its lowest."
    if not findings.has_fold_changes:
        meaning += " Heights are not on a linear scale, so there are no fold changes."
    if step_of(findings.model, SiteAdjuster) is not None:
        meaning += f" Each {findings.unit} is measured relative to its protein."
    if not (levels := findings.levels):
        return meaning
    factor = getattr(findings.interaction, "name", None) or "the interaction"
    other = levels[1] if len(levels) == 2 else "another level"
    return (
        f"{meaning} Here a marker is a {findings.unit} whose {effect} differs between the levels "
        f"of {factor}; one that changes alike at all of them is none. The difference (log2fc) "
        f"is the {effect} at {other} less that at {levels[0]}."
    )
