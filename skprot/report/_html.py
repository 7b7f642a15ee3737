"""The report: one HTML file that needs nothing else."""

from typing import Any

import pandas as pd

from skprot._core.extras import require
from skprot.report._figures import draw_figures
from skprot.report._findings import Findings
from skprot.report._page import render_page

_LISTED_MARKERS = 25


def render_report(findings: Findings) -> str:
    """Lay out the answer, data quality, evidence, performance and settings as HTML."""
    require("jinja2", "report")
    table, study = findings.markers(), findings.study
    chosen = table[table["selected"]]
    detected = study.X.count(axis=1)
    return render_page(
        "report.html",
        findings=findings,
        n_chosen=len(chosen),
        markers=_marker_rows(
            findings,
            (chosen if len(chosen) else table.dropna(subset="score").head(5)).head(_LISTED_MARKERS),
        ),
        n_proteins=len(table),
        untested=table["issue"][table["score"].isna()].value_counts(),
        detected=detected.groupby(study.y).agg(["size", "min", "median", "max"]),
        sparse_samples=detected.index[detected < 0.6 * detected.median()].tolist(),
        figures=draw_figures(findings),
    )


def _marker_rows(findings: Findings, table: pd.DataFrame) -> pd.DataFrame:
    """Format the columns that a reader needs; the CSV has the rest."""

    def show(values: Any, spec: str) -> list[str]:
        return ["–" if pd.isna(value) else format(value, spec) for value in values]

    selector, columns = findings.selector, {"Protein": table.index.tolist()}
    if "gene" in table:
        columns["Gene"] = table["gene"].tolist()
    others = selector.cases_
    for name in others:
        suffix = "" if len(others) == 1 else f"_{name}"
        changes = show(table[f"log2fc{suffix}"], "+.2f")
        if f"log2fc_low{suffix}" in table and len(others) == 1:
            ends = zip(
                changes,
                show(table["log2fc_low"], ".2f"),
                show(table["log2fc_high"], ".2f"),
                strict=True,
            )
            columns["log2 fold change (95% interval)"] = [
                f"{change} ({low} to {high})" for change, low, high in ends
            ]
        else:
            columns[f"log2 fold change, {name}"] = changes
    if "differences" in table:
        columns["Differences"] = table["differences"].tolist()
    elif "highest_class" in table:
        columns["Highest"], columns["Lowest"] = table[["highest_class", "lowest_class"]].T.values
    if "qvalue" in table:
        columns["q-value"] = ["< 1e-10" if q < 1e-10 else f"{q:.2g}" for q in table["qvalue"]]
    for name in selector.classes_:
        columns[f"Seen in {name}"] = show(table[f"n_observed_{name}"], "d")
    if "description" in table:
        columns["Description"] = table["description"].tolist()
    return pd.DataFrame(columns)
