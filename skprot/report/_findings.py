"""What an analysis found, ready to be shown."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from skprot.evaluation import MarkerEvaluation
from skprot.io import Study
from skprot.preprocessing import DetectionLimitImputer
from skprot.report._checks._study import StudyChecks

_NOTABLE_GAIN = 0.05


@dataclass(eq=False)
class Findings:
    """An analysis, for :func:`render_report` and :func:`markers_csv`.

    Attributes
    ----------
    study : Study
    model : Pipeline
        Fitted, with pandas output, and ending in a statistical selector.
    evaluation : MarkerEvaluation or None
    facts : dict of str
        What was recognised and assumed, by heading.
    cautions : list of str
    code : str
        Python that repeats the analysis.
    panel : Pipeline or None
        Fitted, and ending in a :class:`~skprot.MarkerPanelCV`. ``evaluation`` is then of it.
    left_out : MarkerEvaluation or None
        As ``evaluation``, but on batches left out.
    profile_evaluation, profile_left_out : MarkerEvaluation or None
        The same two for a classifier of all proteins.
    checks : StudyChecks or None
    """

    study: Study
    model: Any
    evaluation: MarkerEvaluation | None = None
    facts: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    code: str = ""
    panel: Any = None
    left_out: MarkerEvaluation | None = None
    profile_evaluation: MarkerEvaluation | None = None
    profile_left_out: MarkerEvaluation | None = None
    checks: StudyChecks | None = None

    @property
    def selector(self) -> Any:
        return self.model[-1]

    @property
    def positive_class(self) -> Any:
        """The class that is not the reference, or None if there are several."""
        others = np.asarray(self.selector.cases_).tolist()
        return others[0] if len(others) == 1 else None

    def markers(self) -> pd.DataFrame:
        """Give the selector's summary, with gene names and descriptions where there are any."""
        return self._annotated(self.selector.summary())

    def formula(self) -> pd.DataFrame:
        """Give the panel's formula by protein. Of two classes, it is for the positive one."""
        panel = self.panel[-1]
        table = panel.formula()
        if self.positive_class is not None:
            table["weight"] *= 1 if self.positive_class == panel.classes_[1] else -1
            table["log_odds_of"] = self.positive_class
        markers = table.index[:-1]
        for step in self.panel:
            if isinstance(step, DetectionLimitImputer):
                table["if_missing"] = pd.Series(step.fill_values_, step.feature_names_in_)[markers]
        if self.evaluation is not None:
            chosen = self.evaluation.selection_frequency["frequency"]
            table["frequency"] = chosen.reindex(markers, fill_value=0)
        counts = self.selector.summary().filter(regex="^n_observed_").astype("Int64")
        return self._annotated(table.join(counts))

    def evaluations(self) -> dict[tuple[str, str], MarkerEvaluation]:
        """Give each evaluation that was made, by its model and what that was tested on."""
        markers = "Best proteins" if self.panel is None else "Panel"
        made = {
            (markers, "within the study"): self.evaluation,
            (markers, "on batches left out"): self.left_out,
            ("All proteins", "within the study"): self.profile_evaluation,
            ("All proteins", "on batches left out"): self.profile_left_out,
        }
        return {name: evaluation for name, evaluation in made.items() if evaluation is not None}

    @staticmethod
    def may_be_batch(evaluation: MarkerEvaluation) -> bool:
        """Tell whether an accuracy within the study could all come from recognising the batch."""
        within = evaluation.auroc_within_batches
        if within is None or not evaluation.confounder:
            return False
        gain = evaluation.metrics.loc["auroc", "estimate"] - max(within["estimate"], 0.5)
        return bool(within["low"] <= 0.5 and gain > _NOTABLE_GAIN)

    def doubt(self) -> str:
        """Say so if the panel cannot be told from guessing: noise gives a panel too."""
        if self.panel is None or self.evaluation is None:
            return ""
        aurocs = {
            "": self.evaluation.metrics.loc["auroc"],
            " within batches": self.evaluation.auroc_within_batches,
            " on batches left out": self.left_out and self.left_out.auroc_within_batches,
        }
        for where, auroc in aurocs.items():
            if auroc is not None and auroc["low"] <= 0.5:
                return f"This study does not show that the panel does better than guessing{where}."
        return ""

    def _annotated(self, table: pd.DataFrame) -> pd.DataFrame:
        for name in ("gene", "description"):
            text = self.study.features.get(name)
            if text is not None and (text != "").any():
                place = 0 if name == "gene" else table.shape[1]
                table.insert(place, name, text.reindex(table.index, fill_value=""))
        return table

    def answer(self) -> str:
        """Say in one sentence what was found."""
        selector = self.selector
        n_selected, n_significant = selector.get_support().sum(), selector.significant_.sum()
        kind = "family-wise error rate" if hasattr(selector, "regions_") else "false discovery rate"
        level = f"at a {kind} of {100 * selector.alpha:g}%"
        if selector.k is not None:
            passing = (
                f"; {n_significant} in all are significant {level}"
                if hasattr(selector, "qvalues_")
                else ", with no test"
            )
            return f"The {n_selected} best proteins were taken{passing}."
        if not n_selected:
            return f"No marker found {level}."
        return f"{n_selected} marker{'s' * int(n_selected > 1)} found {level}."

    def direction(self) -> str:
        """Say which way round fold changes are."""
        reference, others = self.selector.reference_, self.selector.cases_
        case = others[0] if len(others) == 1 else "that class"
        return f"A positive log2 fold change means higher in {case} than in {reference}."
