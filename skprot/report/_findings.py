"""What an analysis found, ready to be shown."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import option
from skprot.evaluation import MarkerEvaluation, SpectrumChecks, StudyChecks
from skprot.io import Study
from skprot.preprocessing import DetectionLimitImputer, SiteAdjuster
from skprot.report import _sentences
from skprot.report._features import (
    added_back,
    step_of,
    summarizer_of,
    tested_features,
    with_proteins_of_sites,
)
from skprot.report._formula import batch_columns, corrects_batches
from skprot.report._spectra._markers import binda_formula, with_mz, with_regions
from skprot.spectra import PeakExtractor

_NOTABLE_GAIN = 0.05
_FEW_CLASSES = 4


@dataclass(eq=False)
class Findings:
    """An analysis, for :func:`render_report` and :func:`markers_csv`.

    Attributes
    ----------
    study : Study
    model : Pipeline
        Fitted, with pandas output, and ending in a statistical selector.
    evaluation : MarkerEvaluation, OutcomeEvaluation or None
    facts : dict of str
        What was recognised and assumed, by heading.
    cautions : list of str
    code : str
        Python that repeats the analysis.
    panel : Pipeline or None
        Fitted, and ending in a panel such as :class:`~skprot.MarkerPanelCV`.
        ``evaluation`` is then of it.
    left_out : MarkerEvaluation or None
        As ``evaluation``, but on batches left out.
    profile_evaluation, profile_left_out : MarkerEvaluation or None
        The same two for a classifier of all proteins.
    checks : StudyChecks or None
    interaction : Series or None
        The factor that the selector was given as ``interaction``.
    batches : Series or None
        Each sample's batch, if a step of ``model`` needs it to transform.
    unadjusted : Pipeline or None
        If ``model`` tests sites relative to their proteins, the same test of the sites alone.
    events : Series or None
        Whether each sample had the event, if ``study.y`` is the time to it.
    spectra : SpectrumChecks or None
        For a study of spectra, what :func:`~skprot.evaluation.check_spectra` found.
    table : DataFrame or None
        For a study of spectra, the peaks or points that the model's steps on spectra make of it.
    profile, combined : Pipeline or None
        The fitted model of all proteins, and that of the panel with the baseline.
    saved : {"panel", "profile", "combined"}
        Which of the models ``model.skops`` holds.
    baseline_evaluation, combined_evaluation : MarkerEvaluation, OutcomeEvaluation or None
        The known risk factors alone, and with the panel, on the folds of ``evaluation``.
    gains : dict of DataFrame
        Tables of ``compare_evaluations``, by names such as "combined over baseline".
    cutoff : Cutoff or None
        Of two classes, the saved model's cut-off.
    combined_left_out : MarkerEvaluation, OutcomeEvaluation or None
        If the combined model is saved, its accuracy on batches left out.
    """

    study: Study
    model: Any
    evaluation: Any = None
    facts: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    code: str = ""
    panel: Any = None
    left_out: Any = None
    profile_evaluation: Any = None
    profile_left_out: Any = None
    checks: StudyChecks | None = None
    interaction: pd.Series | None = None
    batches: pd.Series | None = None
    unadjusted: Any = None
    events: pd.Series | None = None
    spectra: SpectrumChecks | None = None
    table: pd.DataFrame | None = None
    profile: Any = None
    combined: Any = None
    saved: str = "panel"
    baseline_evaluation: Any = None
    combined_evaluation: Any = None
    gains: dict[str, pd.DataFrame] = field(default_factory=dict)
    cutoff: Any = None
    combined_left_out: Any = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Of the fields that 0.2.0 did not save, only this has no default on the class.
        self.__dict__.update({"gains": {}} | state)

    @property
    def selector(self) -> Any:
        return self.model[-1]

    @property
    def level(self) -> str:
        """What the table's columns are: "protein", "peptide", "site" or "spectrum"."""
        return self.study.X.attrs.get("level", "protein")

    @property
    def is_of_spectra(self) -> bool:
        return self.level == "spectrum"

    @property
    def has_regions(self) -> bool:
        """Whether whole spectra were tested, so that a marker is a run of points."""
        return self.unit == "point" and hasattr(self.selector, "regions_")

    @property
    def has_fold_changes(self) -> bool:
        """False on a scale such as square roots, where there are only differences."""
        return getattr(self.selector, "scale", "log") != "other"

    @property
    def unit(self) -> str:
        """What was tested: the columns, proteins made of them, or a spectrum's peaks or points."""
        if self.is_of_spectra:
            return "point" if step_of(self.model, PeakExtractor) is None else "peak"
        return self.level if summarizer_of(self.model) is None else "protein"

    @property
    def columns(self) -> pd.Index:
        """The table's own columns, without any proteins that were put beside its sites."""
        adjuster = step_of(self.model, SiteAdjuster)
        return (
            self.study.X.columns if adjuster is None else pd.Index(adjuster.get_feature_names_out())
        )

    @property
    def features(self) -> pd.DataFrame:
        """What is known of each tested feature."""
        return tested_features(self.study, self.model)

    @property
    def is_continuous(self) -> bool:
        return getattr(self.selector, "outcome_", None) == "continuous"

    @property
    def is_survival(self) -> bool:
        return self.events is not None

    @property
    def has_outcome(self) -> bool:
        """Whether the target is a quantity or a time, and not classes."""
        return self.is_continuous or self.is_survival

    @property
    def levels(self) -> list[Any]:
        """The levels of the interaction, if one was tested."""
        levels = getattr(self.selector, "levels_", None)
        return [] if levels is None else levels.tolist()

    @property
    def comparisons(self) -> list[str]:
        """The names of the chosen comparisons, if there are any."""
        return getattr(self.selector, "comparisons_", None) or []

    @property
    def compares_classes(self) -> bool:
        """Whether the test is of the classes themselves, not of a slope or an interaction."""
        return not self.has_outcome and not self.levels

    @property
    def has_many_classes(self) -> bool:
        """Whether a column or a curve for each class would be too many to read."""
        return not self.has_outcome and len(self.selector.classes_) > _FEW_CLASSES

    @property
    def names_extremes(self) -> bool:
        """Whether a marker is shown by its highest and lowest class, not by every class."""
        is_omnibus = self.compares_classes and not self.comparisons
        return self.is_of_spectra and self.has_many_classes and is_omnibus

    @property
    def outcome_name(self) -> str:
        return "the outcome" if self.study.y.name is None else str(self.study.y.name)

    @property
    def n_subjects(self) -> int:
        groups = self.study.groups
        return len(self.study.y) if groups is None else len(set(groups))

    @property
    def has_repeated_subjects(self) -> bool:
        """Whether a figure that counts samples can differ from one that counts subjects."""
        return self.n_subjects < len(self.study.y)

    @property
    def saved_name(self) -> str:
        return {
            "panel": "the panel",
            "profile": f"the model of all {self.unit}s",
            "combined": "the model of the panel and the baseline",
        }[self.saved]

    def judged(self) -> tuple[str, Any, Any]:
        """Give the saved model's name, evaluation and that on batches left out; or the panel's."""
        if self.saved == "profile" and self.profile_evaluation is not None:
            return self.saved_name, self.profile_evaluation, self.profile_left_out
        if self.saved == "combined" and self.combined_evaluation is not None:
            return self.saved_name, self.combined_evaluation, self.combined_left_out
        name = f"the best {self.unit}s" if self.panel is None else "the panel"
        return name, self.evaluation, self.left_out

    @property
    def counted(self) -> str:
        """What the ``n_observed`` columns count: "subjects" if replicates were averaged."""
        if self.study.groups is None:
            return "samples"
        classes = np.zeros(len(self.study.y)) if self.has_outcome else self.study.y.to_numpy()
        n_subjects = pd.Series(np.asarray(self.study.groups)).groupby(classes).nunique().sum()
        fullest = np.atleast_2d(self.selector.n_observed_).sum(axis=0).max()
        return "subjects" if fullest <= n_subjects < len(classes) else "samples"

    def strata(self) -> pd.Series:
        """Name each sample's class, its level of the interaction, or both."""
        y = self.study.y
        if self.events is not None:
            return self.events.map({False: "censored", True: "event"})
        if self.interaction is None:
            return pd.Series("all", y.index) if self.is_continuous else y
        levels = self.interaction.astype(str)
        return levels if self.is_continuous else levels + ", " + y.astype(str)

    def effects(self) -> dict[str, str]:
        """Give the summary's columns of tested changes, then of those by level, with titles."""
        if self.is_survival:
            return {"hazard_ratio": "Hazard ratio per doubling"}
        if self.comparisons:
            return {f"log2fc_{name}": f"log2 fold change, {name}" for name in self.comparisons}
        cases = [f", {case}" for case in self.selector.cases_]
        cases = cases if len(cases) > 1 else [""]
        effect = "Slope" if self.is_continuous else "log2 fold change"
        effect = effect if self.has_fold_changes else "Difference"
        titles = [effect + case for case in cases]
        if levels := self.levels:
            titles = [f"Difference{c}: {one} − {levels[0]}" for one in levels[1:] for c in cases]
        prefix = "log2fc" if self.has_fold_changes else "difference"
        names = self.selector.summary().filter(regex=f"^{prefix}").columns
        by_level = [f"{effect}{case} at {level}" for level in levels for case in cases]
        # Any intervals stand between the two.
        names = [*names[: len(titles)], *names[len(names) - len(by_level) :]]
        return dict(zip(names, titles + by_level, strict=True))

    @property
    def positive_class(self) -> Any:
        """The class that is not the reference, or None if there are several."""
        others = [] if self.has_outcome else np.asarray(self.selector.cases_).tolist()
        return others[0] if len(others) == 1 and len(self.selector.classes_) <= 2 else None

    def markers(self) -> pd.DataFrame:
        """Give the selector's summary, with gene names and descriptions where there are any."""
        return self.marker_table()

    def marker_table(self) -> pd.DataFrame:
        """Give the table of ``markers.csv``, best first."""
        table = self._annotated(self.selector.summary())
        if (adjuster := step_of(self.model, SiteAdjuster)) is not None:
            table = with_proteins_of_sites(table, adjuster, self.unadjusted, list(self.effects()))
        return with_regions(table, self.regions()) if self.has_regions else table

    def regions(self) -> pd.DataFrame:
        """Give the table of ``marker_regions.csv``: runs of significant points, best first."""
        if not self.has_regions:
            raise ValueError(
                "Only a test of whole spectra has regions. Pass "
                f"{option('method', 'random-field')}, with a study of spectra."
            )
        return self.selector.regions()

    def listed_markers(self) -> pd.DataFrame:
        """Give the markers alone, best first. Those of whole spectra are regions."""
        if self.has_regions and self.selector.k is None:
            return self.regions()
        return self.marker_table().query("selected")

    def formula(self) -> pd.DataFrame:
        """Give the panel's formula by protein. Of two classes, it is for the positive one.

        If the panel corrects for batches, each has a ``centre_<batch>``, ``stretch_<batch>`` and
        ``offset_<batch>``: a value becomes ``(value - centre) / stretch + centre - offset``.
        """
        if self.panel is None:
            raise ValueError(f"There is no panel. {self.facts.get('Panel', '')}".strip())
        return self._formula_of(self.panel, self.evaluation)

    def combined_formula(self) -> pd.DataFrame:
        """Give the formula of the model that combines the panel with the risk factors."""
        if self.combined is None:
            raise ValueError(f"There is no combined model. It needs {option('baseline')}.")
        return self._formula_of(self.combined, self.combined_evaluation)

    def _formula_of(self, model: Any, evaluation: Any) -> pd.DataFrame:
        panel = model[-1]
        is_cut = self.is_of_spectra and hasattr(getattr(panel, "classifier_", None), "thresholds_")
        table = binda_formula(panel) if is_cut else panel.formula()
        if self.positive_class is not None:
            table["weight"] *= 1 if self.positive_class == panel.classes_[1] else -1
            table["log_odds_of"] = self.positive_class
        markers = table.index[: len(panel.markers_)]
        for step in model:
            if isinstance(step, DetectionLimitImputer):
                table["if_missing"] = pd.Series(step.fill_values_, step.feature_names_in_)[markers]
        table = table.join(added_back(model))
        if evaluation is not None:
            chosen = evaluation.selection_frequency["frequency"]
            table["frequency"] = chosen.reindex(markers, fill_value=0)
        counts = self.selector.summary().filter(regex="^n_observed").astype("Int64")
        table = self._annotated(table.join(counts))
        return table.join(batch_columns(model)) if corrects_batches(model) else table

    def evaluations(self) -> dict[tuple[str, str], Any]:
        """Give each evaluation that was made, by its model and what that was tested on."""
        markers = f"Best {self.unit}s" if self.panel is None else "Panel"
        everything = f"All {self.unit}s"
        made = {
            (markers, "within the study"): self.evaluation,
            (markers, "on batches left out"): self.left_out,
            (everything, "within the study"): self.profile_evaluation,
            (everything, "on batches left out"): self.profile_left_out,
        }
        if self.saved == "combined":
            made["Combined model", "within the study"] = self.combined_evaluation
            made["Combined model", "on batches left out"] = self.combined_left_out
        return {name: evaluation for name, evaluation in made.items() if evaluation is not None}

    @staticmethod
    def may_be_batch(evaluation: MarkerEvaluation) -> bool:
        """Tell whether an accuracy within the study could all come from recognising the batch."""
        within = evaluation.auroc_within_batches
        if within is None or not evaluation.confounder:
            return False
        gain = evaluation.metrics.loc["auroc", "estimate"] - max(within["estimate"], 0.5)
        return bool(within["low"] <= 0.5 and gain > _NOTABLE_GAIN)

    def _annotated(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.is_of_spectra:
            return with_mz(table)
        features = self.features
        if self.unit != self.level and "n_peptides" not in table:
            table["n_peptides"] = features["n_peptides"].astype("Int64")
        for name in ("protein", "gene", "description")[self.unit == "protein" :]:
            text = features.get(name)
            if text is not None and (text != "").any():
                place = table.shape[1] if name == "description" else 0
                table.insert(place, name, text.reindex(table.index, fill_value=""))
        return table

    def answer(self) -> str:
        """Say in one sentence what was found."""
        return _sentences.answer(self)

    def direction(self) -> str:
        """Say what the fold changes are, and which way round."""
        return _sentences.direction(self)

    def other_hits(self) -> list[str]:
        return _sentences.other_hits(self)

    def doubt(self) -> str:
        """Say so if the panel cannot be told from guessing: noise gives a panel too."""
        return _sentences.doubt(self)

    def weak_classes(self) -> str:
        return _sentences.weak_classes(self)

    def about_the_file(self) -> str:
        return _sentences.about_the_file(self)

    def instead_of_the_panel(self) -> str:
        return _sentences.instead_of_the_panel(self)
