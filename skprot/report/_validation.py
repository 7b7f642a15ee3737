"""The report of a saved model on samples whose outcomes are known."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import skprot.plot as plot
from skprot._core.collector import collector_paused
from skprot._core.extras import require
from skprot._core.messages import counted
from skprot.evaluation import Cutoff, MarkerEvaluation, OutcomeEvaluation
from skprot.report import _cutoff
from skprot.report import _outcomes as outcomes
from skprot.report._drawing import Figure, single_plot
from skprot.report._figures import outcome_figures
from skprot.report._intervals import interval, with_interval
from skprot.report._page import render_files
from skprot.report._tables import batch_rows, metric_cells, show

_LISTED = 30
_AT_ANY_CUTOFF = ["auroc", "log_loss", "brier_score"]
_FOUND = {
    "name": "by name",
    "accession": "by accession",
    "isoform": "as an isoform",
    "mz": "by m/z",
    "unmeasured": "no: outside the range of the spectra",
    "ambiguous": "no: several columns could be it",
    "absent": "no: absent from the table",
}


@dataclass(eq=False)
class Validation:
    """A model's calls beside the truth.

    ``calls`` has the rows of predictions.csv that count, ``recall`` the share of each class that
    was called right, and ``markers`` how each was found in the table. ``evaluation`` is None if the
    samples are of one class. ``cutoff`` describes the calls of two classes at the model's cut-off.
    ``uncalled`` has the rows that got no call, and so do not count.
    """

    calls: pd.DataFrame
    classes: list[str]
    evaluation: MarkerEvaluation | None
    recall: pd.DataFrame
    markers: pd.DataFrame
    facts: dict[str, str]
    cautions: list[str]
    cutoff: Cutoff | None = None
    uncalled: pd.DataFrame | None = None

    @property
    def noun(self) -> str:
        return _noun(self.calls)

    def confusion(self) -> pd.DataFrame:
        counts = pd.crosstab(self.calls["true"], self.calls["predicted"])
        return counts.reindex(columns=self.classes, fill_value=0)

    def answer(self) -> str:
        on = f"on {counted(len(self.calls), self.noun)}"
        if self.evaluation is None:
            share = with_interval(self.recall.iloc[0], 2)
            return f"The share called {self.recall.index[0]} is {share} {on}."
        if self.cutoff is not None and self.cutoff.probability != 0.5:
            found, cleared = (self.cutoff.metrics.loc[n] for n in ("sensitivity", "specificity"))
            return (
                f"Sensitivity is {with_interval(found, 2)} and specificity "
                f"{with_interval(cleared, 2)} {on}."
            )
        balanced = self.evaluation.metrics.loc["balanced_accuracy"]
        return f"Balanced accuracy is {with_interval(balanced, 2)} {on}."

    def summary(self) -> list[str]:
        if self.evaluation is None:
            return [self.answer()]
        auroc = f"AUROC: {with_interval(self.evaluation.metrics.loc['auroc'])}"
        return [self.answer(), auroc, *filter(None, [_cutoff.gist(self.cutoff)])]


@dataclass(eq=False)
class OutcomeValidation:
    """The same for a model of a quantity, or of the time to an event."""

    calls: pd.DataFrame
    evaluation: OutcomeEvaluation
    target: str
    markers: pd.DataFrame
    facts: dict[str, str]
    cautions: list[str]
    uncalled: pd.DataFrame | None = None

    @property
    def noun(self) -> str:
        return _noun(self.calls)

    def answer(self) -> str:
        figure = outcomes.headline(self.evaluation)
        tested = counted(len(self.calls), self.noun)
        return f"On {tested}, the model that predicts {self.target!r} has {figure}."

    def doubt(self) -> str:
        if outcomes.headline_rows(self.evaluation)[0]["low"] > outcomes.guessing(self.evaluation):
            return ""
        return "These samples do not show that the model does better than guessing."

    def summary(self) -> list[str]:
        others = list(outcomes.measures(self.evaluation).items())[1:]
        return [
            self.answer(),
            *(f"{name}: {figure}" for name, figure in others),
            *filter(None, [self.doubt()]),
        ]


def render_validation(validation: Validation | OutcomeValidation) -> str:
    """Lay out the measures, curves, doubtful samples and markers as HTML."""
    return validation_files(validation)["report.html"].decode()


@collector_paused()
def validation_files(validation: Validation | OutcomeValidation) -> dict[str, bytes]:
    """Give ``report.html`` and each of its figures, as ``figures/<name>.svg``, by their paths."""
    require("jinja2", "report")
    if isinstance(validation, OutcomeValidation):
        notes = pd.concat([validation.uncalled, validation.calls[validation.calls["note"] != ""]])
        noted = notes["note"].head(_LISTED).rename_axis(validation.noun.capitalize())
        return render_files(
            "outcome_validation.html",
            {"performance": outcome_figures(validation.evaluation, f"these {validation.noun}s")},
            validation=validation,
            noted=noted.reset_index(name="Note"),
            n_noted=len(notes),
            markers=_marker_rows(validation.markers),
        )
    doubtful, (measures, by_batch) = _doubtful_rows(validation), _performance_rows(validation)
    return render_files(
        "validation.html",
        _figures(validation),
        validation=validation,
        evaluation=validation.evaluation,
        cutoffs=_cutoff,
        measures=measures,
        by_batch=by_batch,
        markers=_marker_rows(validation.markers),
        doubtful=doubtful.head(_LISTED),
        n_doubtful=len(doubtful),
    )


def _noun(calls: pd.DataFrame) -> str:
    return "subject" if "n_runs" in calls else "sample"


def _figures(validation: Validation) -> dict[str, list[Figure]]:
    if (evaluation := validation.evaluation) is None:
        return {}
    # A class without samples has no curve.
    is_present = evaluation.by_class.index.get_level_values("class").isin(validation.calls["true"])
    present = replace(evaluation, by_class=evaluation.by_class[is_present])
    caption = (
        "Calibration. On the diagonal, probabilities can be taken at their word. Bars are 95% "
        "intervals."
    )
    curves = [
        single_plot("roc", "ROC curve.", plot.plot_roc, present),
        single_plot("calibration", caption, plot.plot_calibration, evaluation),
    ]
    if validation.cutoff is None:
        return {"performance": [*curves, _cutoff.confusion(evaluation, len(validation.classes))]}
    at_cutoff = _cutoff.figures(validation.cutoff, {"The model": evaluation})
    return {"performance": curves, "cutoff": at_cutoff}


def _performance_rows(validation: Validation) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tabulate the measures, over all samples and by batch."""
    if (evaluation := validation.evaluation) is None:
        return pd.DataFrame(), pd.DataFrame()
    metrics = evaluation.metrics
    by_batch = batch_rows(evaluation).rename(columns={"Batch left out": "Batch"})
    if validation.cutoff is not None:
        metrics = metrics.drop(validation.cutoff.metrics.index, errors="ignore")
    if (evaluation.predictions["predicted"].to_numpy() != validation.calls["predicted"]).any():
        # The evaluation calls the likeliest class, which a model with a cut-off does not.
        metrics = metrics.filter(_AT_ANY_CUTOFF, axis=0)
        by_batch = by_batch.drop(columns=["Accuracy", "Balanced accuracy"], errors="ignore")
    cells = metric_cells(metrics)
    if evaluation.auroc_within_batches is not None:
        cells["AUROC within batches"] = interval(evaluation.auroc_within_batches)
    by_batch = by_batch.rename(
        columns=lambda title: title.replace("Sample", validation.noun.title(), 1)
    )
    return pd.DataFrame(cells.items(), columns=["Measure", "Estimate (95% interval)"]), by_batch


def _doubtful_rows(validation: Validation) -> pd.DataFrame:
    """List those without a call, and then the wrong or noted calls, the most confident first."""
    calls = validation.calls
    calls = calls[(calls["true"] != calls["predicted"]) | (calls["note"] != "")]
    of_call = np.zeros(len(calls))
    for name, rows in calls.groupby(calls["predicted"].to_numpy()).indices.items():
        of_call[rows] = calls[f"probability_{name}"].iloc[rows]
    calls = calls.assign(of_call=of_call).sort_values("of_call", ascending=False)
    calls = pd.concat([validation.uncalled, calls])
    columns = {
        validation.noun.capitalize(): calls.index,
        "True class": calls["true"].fillna("–").tolist(),
        "Called": calls["predicted"].where(calls["of_call"].notna(), "no call").tolist(),
        "Probability": show(calls["of_call"], ".2f"),
        "Markers missing": show(calls["markers_missing"], ".0f"),
        "Note": calls["note"].tolist(),
    }
    return pd.DataFrame(columns)


def _marker_rows(markers: pd.DataFrame) -> pd.DataFrame:
    shown = markers.sort_values("source", key=lambda names: names != "", kind="stable")[:_LISTED]
    detected = shown["detected"].map("{:.0%}".format).where(shown["source"] != "", "–")
    columns = {"Found": shown["how"].map(_FOUND), "As": shown["source"], "Detected in": detected}
    # A peak is measured at its own m/z, and has no other name.
    if markers["how"].isin(["mz", "unmeasured"]).any():
        del columns["As"]
    return pd.DataFrame(columns).rename_axis("Marker").reset_index()
