"""Settling everything about a study that an analysis needs to know, and saying what it is."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline, make_pipeline

from skprot._core.cluster import on_this_machine
from skprot._core.labels import check_aligned
from skprot._core.messages import counted, listing, option, silencing
from skprot.exceptions import AlignmentWarning
from skprot.io import LINEAR, SCALE_NAMES, Study, annotate, scale_name, scale_of
from skprot.spectra import split_at_table
from skprot.workflow._options import Options
from skprot.workflow._study._bridge import Bridge
from skprot.workflow._study._design import Design, read_design
from skprot.workflow._study._features import (
    describe_level,
    describe_size,
    describe_table,
    find_controls,
    level_of,
    observed_peptides,
    peptide_counts,
    proteins_of_peptides,
)
from skprot.workflow._study._follow_up import FollowUp, warn_of_unnamed_event
from skprot.workflow._study._normalization import Normalization, choose_normalization
from skprot.workflow._study._proteins import ProteinTable, describe_proteins, proteins_of_sites
from skprot.workflow._study._samples import ChosenSamples, choose_samples
from skprot.workflow._study._spectra import (
    Cleaned,
    SpectraPlan,
    are_spectra,
    options_for_spectra,
    refuse_logged_spectra,
)

# The options of reading that a new table needs too.
_READ_AGAIN = ("columns", "keep_contaminants", "keep_unfiltered", "keep_controls")


@dataclass(frozen=True)
class PreparedStudy:
    """A study as the options have it analysed.

    Attributes
    ----------
    study : Study
        Only the samples that take part. Its ``y`` is floats if it is continuous.
        With ``proteins_of_sites``, its ``X`` has the sites and then the proteins, as log2.
    comparison : dict
        The selector's ``reference`` and ``comparisons``, where the options set them.
    follow_up : FollowUp or None
        The events, if ``study.y`` is the time to them.
    bridge : Bridge or None
        The references that bridge the batches.
    proteins_of_sites : Series or None
        The protein of each site, if sites are tested relative to their proteins.
    proteins : ndarray or None
        The protein of each column, if the columns are peptides to summarise.
    n_peptides : ndarray or None
        Each protein's number of peptides, as listed or as observed, if the test is to use them.
    controls : list of str or None
        The columns to normalise by.
    spectra : SpectraPlan or None
        How the study's spectra become a table, if it holds spectra.
    facts : dict of str
        What was recognised and assumed, by heading.
    code : list of str
        The Python that gets these values from the study that was given.
    """

    study: Study
    options: Options
    comparison: dict[str, Any]
    scale: str
    normalization: Normalization
    design: Design
    follow_up: FollowUp | None
    bridge: Bridge | None
    proteins: np.ndarray | None
    n_peptides: np.ndarray | None
    controls: list[str] | None
    facts: dict[str, str]
    code: list[str]
    proteins_of_sites: pd.Series | None = None
    protein_scale: str | None = None
    spectra: SpectraPlan | None = None

    def __post_init__(self) -> None:
        given = self.options.given_for_a_cutoff
        if given and (self.is_continuous or self.study.y.nunique() != 2):
            cure = "Leave it out" if self.is_continuous else f"Choose two with {option('compare')}"
            raise ValueError(f"{option(given[0])} needs two classes. {cure}.")

    @property
    def is_continuous(self) -> bool:
        return self.study.y.dtype.kind == "f"

    @property
    def outcome(self) -> str:
        return "survival" if self.follow_up else "continuous" if self.is_continuous else "classes"

    @property
    def y(self) -> pd.Series | pd.DataFrame:
        """What the estimators are fitted on."""
        return self.follow_up.outcome if self.follow_up else self.study.y

    @property
    def compared(self) -> list[Any]:
        """The reference and the other class, if there are two and the options order them."""
        classes = self.study.y.drop_duplicates().tolist()
        if "reference" not in self.comparison or len(classes) != 2:
            return []
        return sorted(classes, key=lambda label: label != self.comparison["reference"])

    @property
    def horizon(self) -> float | None:
        return self.follow_up.horizon if self.follow_up else None

    @property
    def has_interaction(self) -> bool:
        return self.design.get("interaction") is not None

    @property
    def unit(self) -> str:
        """What is tested: a protein, a site or a peptide; or a peak or a point of spectra."""
        if self.spectra:
            return self.spectra.unit
        return level_of(self.study.X) if self.proteins is None else "protein"

    @property
    def n_subjects(self) -> int:
        return self.design.subjects(self.study.y).nunique()

    @property
    def subjects_with_event(self) -> int:
        assert self.follow_up
        return self.design.subjects(self.study.y)[self.follow_up.outcome["event"]].nunique()

    @property
    def subjects_in_smallest_class(self) -> int:
        return int(self.design.subjects(self.study.y).groupby(self.study.y).nunique().min())

    @cached_property
    def cleaned(self) -> Cleaned | None:
        """Clean all the spectra once, for every model of the whole study. Folds clean their own."""
        if self.spectra is None:
            return None
        steps = make_pipeline(*self.spectra.steps()).set_output(transform="pandas")
        # The checks of the spectra name those that are not aligned.
        with silencing(AlignmentWarning):
            return Cleaned(steps, steps.fit_transform(self.study.X))

    @property
    def table(self) -> pd.DataFrame:
        """The study's values; of spectra, their peaks or cleaned points."""
        return self.study.X if self.cleaned is None else self.cleaned.table

    def fit(self, pipeline: Pipeline) -> Pipeline:
        rest = split_at_table(pipeline)[1]
        # A cluster is for the cross-validation. A panel's own folds would send it another matrix.
        with on_this_machine():
            rest.fit(self.table, self.y, **self._arguments_of(rest))
        return rest if self.cleaned is None else Pipeline(self.cleaned.steps.steps + rest.steps)

    def fit_transform(self, pipeline: Pipeline) -> pd.DataFrame:
        """Apply steps that follow any steps on spectra."""
        return pipeline.fit_transform(self.table, self.y, **self._arguments_of(pipeline))

    def _arguments_of(self, pipeline: Pipeline) -> dict[str, Any]:
        keywords = self.design.keywords_of_fit(pipeline)
        return {keyword: self.design.get(name) for keyword, name in keywords.items()}

    def about(self) -> dict[str, Any]:
        """Give what a saved model needs in order to read a new table and sheet as these were."""
        source, batches = self.study.source, self.design.columns_of_batches
        return {
            "reading": {name: source[name] for name in _READ_AGAIN if name in source},
            "scale": self.scale,
            "target": str(self.study.y.name),
            "event": self.follow_up.column if self.follow_up else None,
            "event_coding": self.follow_up.coding if self.follow_up else {},
            "horizon": float(horizon) if (horizon := self.horizon) is not None else None,
            "batch": batches[0] if self.design.batch_columns else None,
            "batch_columns": batches,
            "references": self.bridge.classes if self.bridge else [],
            "reference_distance": self.bridge.usual_distance if self.bridge else None,
            "protein_scale": self.protein_scale,
            "groups": getattr(self.design.get("groups"), "name", None),
        }


def prepare_study(whole: Study, options: Options) -> PreparedStudy:
    _check_parts(whole)
    if options.annotations is not None:
        whole = annotate(whole, options.annotations)
    if are_spectra(whole.X):
        return _prepare_spectra(whole, options_for_spectra(options))
    chosen = choose_samples(whole, options)
    study, references, code = chosen.study, chosen.references, list(chosen.code)
    scale, is_stated = _settle_scale(study, options.scale)
    # Modified peptides are tested by themselves if they have proteins to be set against.
    proteins = proteins_of_peptides(study, code) if options.proteins is None else None
    counts = peptide_counts(study, options, code)
    if proteins is not None and options.method == "detection-curve":
        counts = observed_peptides(study, proteins, scale, code)
    design = read_design(study, options, references.columns if references else [])
    follow_up = _follow_up(study, design, options, code)
    bridge = Bridge.of(whole, study, references, design, scale, code) if references else None
    controls = find_controls(study, options.control_features)
    unit = level_of(study.X) if proteins is None else "protein"
    n_tested = study.X.shape[1] if proteins is None else len(set(proteins))
    normalization = choose_normalization(study.X, n_tested, unit, options)
    facts = {
        **describe_table(study.X, Path(study.source.get("table", "")).name),
        "Scale": _describe_scale(scale, is_stated),
        "Level": describe_level(study, options, proteins is not None, counts is not None),
        **_describe_design(chosen, design, follow_up),
        "References": bridge.fact if bridge else "",
        f"Control {level_of(study.X)}s": listing(controls or [], 20),
        "Normalisation": normalization.fact,
        "Method": _describe_cox(design, unit) if follow_up else options.method,
    }
    prepared = PreparedStudy(
        study=study,
        options=options,
        comparison=chosen.comparison,
        scale=scale,
        normalization=normalization,
        design=design,
        follow_up=follow_up,
        bridge=bridge,
        proteins=proteins,
        n_peptides=counts,
        controls=controls,
        facts={heading: fact for heading, fact in facts.items() if fact},
        code=code,
    )
    return prepared if options.proteins is None else _with_proteins(prepared, whole)


def _prepare_spectra(whole: Study, options: Options) -> PreparedStudy:
    refuse_logged_spectra(whole.X, options.scale)
    chosen, plan = choose_samples(whole, options), SpectraPlan.of(options)
    study, code = chosen.study, list(chosen.code)
    design = read_design(study, options, [])
    follow_up = _follow_up(study, design, options, code)
    facts = {
        **describe_table(study.X, Path(study.source.get("table", "")).name),
        "Level": plan.fact,
        **_describe_design(chosen, design, follow_up),
        "Normalisation": plan.normalization.fact,
        "Method": _describe_cox(design, plan.unit) if follow_up else options.method,
    }
    return PreparedStudy(
        study=study,
        options=options,
        comparison=chosen.comparison,
        # Where no logs are taken, the table is used as it is, like one of logs.
        scale="raw" if plan.takes_logs else "log",
        normalization=plan.normalization,
        design=design,
        follow_up=follow_up,
        bridge=None,
        proteins=None,
        n_peptides=None,
        controls=None,
        facts={heading: fact for heading, fact in facts.items() if fact},
        code=code,
        spectra=plan,
    )


def _follow_up(study: Study, design: Design, options: Options, code: list[str]) -> FollowUp | None:
    if options.event:
        return FollowUp.of(study, design, options, code)
    if options.outcome != "continuous":
        warn_of_unnamed_event(study)
    return None


def _with_proteins(prepared: PreparedStudy, whole: Study) -> PreparedStudy:
    """Put the proteins beside the sites, of the samples and of any references."""
    study, options, code = prepared.study, prepared.options, list(prepared.code)
    table = ProteinTable.of(options.proteins, options.protein_scale, whole.source)
    owners = proteins_of_sites(study, table, code)
    if bridge := prepared.bridge:
        rows = whole.samples.loc[bridge.runs]
        code.append(table.code_to_join("reference_table", "log", rows))
        bridge = replace(bridge, table=table.beside(bridge.table, "log", rows))
    code.append(table.code_to_join("X", prepared.scale, study.samples))
    X = table.beside(study.X, prepared.scale, study.samples)
    return replace(
        prepared,
        study=replace(study, X=X),
        scale="log",
        bridge=bridge,
        proteins_of_sites=owners,
        protein_scale=table.scale,
        facts=prepared.facts | {"Level": f"{level_of(X)}s; {describe_proteins(owners, table)}"},
        code=code,
    )


def _check_parts(study: Any) -> None:
    if not isinstance(study, Study):
        raise TypeError(
            f"study must be a Study, not {type(study).__name__}. Make one with "
            "skprot.io.read_study(table, sheet) or skprot.io.Study.from_frames(X, samples), or "
            "give discover the sheet too."
        )
    for name in ("y", "groups") if study.groups is not None else ("y",):
        if not isinstance(getattr(study, name), pd.Series):
            raise TypeError(f"study.{name} must be a Series, with the index of study.X.")
    for name in ("y", "samples"):
        if len(part := getattr(study, name)) != len(study.X):
            raise ValueError(
                f"study.X has {len(study.X)} samples, and study.{name} has {len(part)}. To leave "
                "samples out, pass the remaining rows of the sheet to Study.from_frames."
            )
        check_aligned(study.X, part, f"study.{name}")


def _settle_scale(study: Study, stated: str | None) -> tuple[str, bool]:
    """Give the scale of the values, and whether the user said so."""
    if stated:
        return scale_name(stated), True
    scale = scale_of(study.X)
    return scale, "scale" in study.source and scale == scale_name(study.source["scale"])


def _describe_design(
    chosen: ChosenSamples, design: Design, follow_up: FollowUp | None
) -> dict[str, str]:
    events = follow_up.facts if follow_up else {}
    return _describe_samples(chosen.study) | chosen.facts | events | design.facts


def _describe_cox(design: Design, unit: str) -> str:
    return f"a Cox model of each {unit}" + ", with each batch a stratum" * bool(
        design.batch_columns
    )


def _describe_scale(scale: str, is_stated: bool) -> str:
    done = "log2 is taken" if scale in LINEAR else "they are converted to log2"
    said = "log2 already" if scale == "log" else f"{SCALE_NAMES[scale]}, so {done}"
    return said if is_stated else f"taken to be {said} ({option('scale')} changes that)"


def _describe_samples(study: Study) -> dict[str, str]:
    y, size = study.y, describe_size(study.X, study.features)
    if not are_spectra(study.X):
        size += f", {study.X.isna().to_numpy().mean():.0%} missing"
    if y.dtype.kind == "f":
        return {
            "Size": size,
            "Outcome": f"{y.name!r} is taken as continuous, with {y.nunique()} values from "
            f"{y.min():g} to {y.max():g} ({option('outcome', 'classes')} changes that)",
        }
    counts = y.value_counts().sort_index()
    noun = "spectrum" if are_spectra(study.X) else "sample"
    return {
        "Size": size,
        "Classes": ", ".join(f"{name} ({counted(count, noun)})" for name, count in counts.items()),
    }
