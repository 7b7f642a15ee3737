"""The report: one HTML file that needs nothing else."""

from skprot._core.extras import require
from skprot.report import _tables
from skprot.report._figures import draw_figures
from skprot.report._findings import Findings
from skprot.report._page import render_page

_LISTED_MARKERS = 25


def render_report(findings: Findings) -> str:
    """Lay out the answer, study checks, evidence, panel, performance and settings as HTML."""
    require("jinja2", "report")
    table, study = findings.marker_table(), findings.study
    chosen = table[table["selected"]]
    detected = study.X[findings.columns].count(axis=1)
    return render_page(
        "report.html",
        findings=findings,
        tables=_tables,
        n_chosen=len(chosen),
        markers=_tables.marker_rows(
            findings,
            (chosen if len(chosen) else table.dropna(subset="score").head(5)).head(_LISTED_MARKERS),
        ),
        n_proteins=len(table),
        untested=table["issue"][table["score"].isna()].value_counts(),
        detected=detected.groupby(findings.strata()).agg(["size", "min", "median", "max"]),
        sparse_samples=detected.index[detected < 0.6 * detected.median()].tolist(),
        figures=draw_figures(findings),
    )
