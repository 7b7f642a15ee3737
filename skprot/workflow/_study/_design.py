"""What the sheet says of each sample beside its class: subjects, batches and other factors."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from skprot._core.labels import Labels, check_complete
from skprot._core.messages import listing, option, warn
from skprot.evaluation import confounding
from skprot.exceptions import StudyWarning
from skprot.io import Study
from skprot.workflow._options import Options
from skprot.workflow._study import _subjects
from skprot.workflow._study._batches import (
    batch_columns,
    check_batches,
    combine_batches,
    describe_batches,
    each_holds_a_comparison,
    needs_combinations,
)
from skprot.workflow._study._columns import find_column, find_columns
from skprot.workflow._study._covariates import read_columns


class Argument(NamedTuple):
    """A value, and the Python that gets it."""

    value: Any
    source: str

    @classmethod
    def of(cls, value: Any) -> "Argument":
        return value if isinstance(value, cls) else cls(value, repr(value))


@dataclass
class Design:
    """The arguments that go with ``X`` and ``y``, and the sheet's columns that they are from.

    ``corrected`` are the columns whose combinations the classifiers take as ``batches``, and
    ``is_confounded`` says whether those hold the classes unevenly. If references bridge batches,
    the ``bridged`` columns alone give the ``batches``, and nothing is corrected. The test takes
    them as random ``blocks`` if ``is_blocked``. A test that ``is_stratified`` takes the
    ``batches`` themselves, and not as covariates.
    """

    arguments: dict[str, Argument] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    batch_columns: list[str] = field(default_factory=list)
    bridged: list[str] = field(default_factory=list)
    is_blocked: bool = False
    is_stratified: bool = False
    adjusted: list[str] = field(default_factory=list)
    corrected: list[str] = field(default_factory=list)
    is_confounded: bool = False

    def get(self, name: str) -> Any:
        return self.arguments[name].value if name in self.arguments else None

    @property
    def columns_of_batches(self) -> list[str]:
        return self.bridged or self.corrected

    def subjects(self, y: pd.Series) -> pd.Series:
        return self.get("groups") if "groups" in self.arguments else y.index.to_series()

    def keywords_of_fit(self, pipeline: Pipeline) -> dict[str, str]:
        """Map keywords such as ``step__groups`` to the arguments that the steps take."""
        return {
            f"{step}__{name}": name
            for step, estimator in pipeline.steps
            for name in self.arguments
            if has_fit_parameter(estimator, name)
        }

    def names_for_evaluation(self, pipeline: Pipeline) -> list[str]:
        # The folds need the subjects, whether or not a step does.
        taken = {"groups", *self.keywords_of_fit(pipeline).values()}
        # A panel ranks proteins without blocks, so its folds must too.
        return [name for name in self.arguments if name in taken - {"blocks"}]


def read_design(study: Study, options: Options, bridged: list[str]) -> Design:
    design, samples = Design(bridged=bridged, is_stratified=bool(options.event)), study.samples

    def column(name: str | None) -> str | None:
        return name and find_column(name, study)

    _add_subjects(design, study, column(options.groups), options)
    if factor := column(options.interaction):
        _add_interaction(design, samples[factor], study.y)
    if batches := batch_columns(study, options):
        _add_batches(design, study, batches)
    names = find_columns(options.covariates, study)
    if (event := column(options.event)) and event in [*names, *batches]:
        raise ValueError(f"{event!r} is the event, so it cannot be adjusted for.")
    # An interaction's own effect is in its model already.
    names = [name for name in names if name not in (*batches, factor)]
    known = find_columns(options.baseline, study)
    stated = _stated_types(study, [*names, *known], [*batches, factor], options)
    _add_covariates(design, study, names, stated)
    _add_baseline(design, study, known, stated, event)
    _add_combinations(design, study)
    _settle_subjects(design, study, options, [*batches, *names, *filter(None, [factor])])
    _warn_of_unadjusted_plexes(samples, [*batches, *names])
    if columns := design.columns_of_batches:
        design.arguments["batches"] = _combined(samples, columns)
    if design.corrected:
        design.is_confounded = _goes_with_class(design.get("batches"), study.y, design)
    return design


def _combined(samples: pd.DataFrame, names: list[str]) -> Argument:
    if len(names) == 1:
        return Argument(samples[names[0]].astype(str), f"samples[{names[0]!r}].astype(str)")
    return Argument(
        combine_batches(samples[names]), f"samples[{names!r}].map(str).agg(' / '.join, axis=1)"
    )


def _add_subjects(design: Design, study: Study, name: str | None, options: Options) -> None:
    if name:
        check_complete(study.X, study.samples[name], f"The subject {name!r}")
        _subjects.warn_of_false_pairs(study.samples[name], study.y)
        design.arguments["groups"] = Argument(study.samples[name], f"samples[{name!r}]")
    elif study.groups is not None and not study.groups.is_unique and not options.no_groups:
        _subjects.refuse_single_subjects(study.groups, study.y)
        if not has_fit_parameter(options.selector(), "groups"):
            raise ValueError(
                "The sheet declares samples that share a subject, which "
                f"{option('method', options.method)} cannot use. Use "
                f"detection-curve or moderated-t, or pass {option('no_groups', True)}."
            )
        design.arguments["groups"] = Argument(study.groups, "study.groups.loc[X.index]")


def _settle_subjects(design: Design, study: Study, options: Options, used: list[str]) -> None:
    if (groups := design.get("groups")) is None:
        fact = "each sample is assumed to come from a different subject"
        fact += f" ({option('groups')} changes that)"
        if not options.no_groups:
            _subjects.warn_of_unnamed_subjects(study, used)
    elif design.is_stratified:
        fact = f"{groups.nunique()}, from {groups.name!r}; a subject's runs are averaged"
    else:
        others = design.get("covariates"), design.get("interaction")
        layout = _subjects.layout_of(study, groups, *others)
        fact = _subjects.describe_subjects(layout, groups)
        # One correlation for all proteins would make markers of those whose runs agree most. The
        # moderated t keeps it, since it is asked for as limma's test.
        if _subjects.are_parallel_arms(layout) and options.method == "detection-curve":
            design.arguments.setdefault("blocks", design.arguments["groups"])
        if not options.groups:
            either = f"{option('groups')} or {option('no_groups', True)}"
            fact += f" (as the sheet declares; {either} changes that)"
    design.facts = {"Subjects": fact} | design.facts


def _warn_of_unadjusted_plexes(samples: pd.DataFrame, adjusted: list[str]) -> None:
    if "comment[label]" not in samples or "plex" not in samples:
        return
    plexes = samples["plex"]
    is_adjusted = any((plexes.groupby(samples[name]).nunique() == 1).all() for name in adjusted)
    if plexes.nunique() > 1 and not is_adjusted:
        warn(
            f"The sheet declares {plexes.nunique()} plexes. To adjust for them, pass "
            f"{option('batch', 'plex')}.",
            StudyWarning,
        )


def _add_interaction(design: Design, levels: pd.Series, y: pd.Series) -> None:
    if levels.name == y.name:
        raise ValueError(f"{y.name!r} is the target. Give {option('interaction')} another column.")
    design.arguments["interaction"] = Argument(levels, f"samples[{levels.name!r}]")
    design.facts["Interaction"] = (
        f"whether the effect of {y.name!r} differs between the levels of {levels.name!r}: "
        + listing(levels.dropna().drop_duplicates().sort_values(), 8)
    )


def _stated_types(
    study: Study, covariates: list[str], factors: list[str | None], options: Options
) -> dict[str, type]:
    """Give the types that the options ``continuous`` and ``categorical`` ask for."""
    types: dict[str, type] = {}
    continuous, categorical = option("continuous"), option("categorical")
    for keyword, given, kind in (
        (continuous, options.continuous, float),
        (categorical, options.categorical, str),
    ):
        for name in find_columns(given, study):
            if name == study.y.name or (name in factors and kind is str):
                continue
            if name in factors:
                raise ValueError(f"{keyword}: {name!r} is a batch or an interaction's levels.")
            if name not in covariates:
                raise ValueError(
                    f"{keyword}: to adjust for {name!r}, pass it to {option('covariates')} too."
                )
            if types.setdefault(name, kind) is not kind:
                raise ValueError(f"{name!r} cannot be both {continuous} and {categorical}.")
    return types


def _add_batches(design: Design, study: Study, names: list[str]) -> None:
    samples, bridged = study.samples, design.bridged
    for name in names:
        check_batches(samples[name])
    design.batch_columns = names
    design.facts["Batches"] = "; ".join(describe_batches(samples[name]) for name in names)

    def is_complete(batches: pd.Series) -> bool:
        return each_holds_a_comparison(batches, study.y, design.get("interaction"))

    design.is_blocked = (
        bool(bridged)
        and not design.is_stratified
        and not is_complete(combine_batches(samples[bridged]))
    )
    if design.is_blocked:
        design.arguments["blocks"] = _combined(samples, bridged)
        names = [name for name in names if name not in bridged or is_complete(samples[name])]
    design.adjusted += names
    design.corrected += [] if bridged else names


def _add_combinations(design: Design, study: Study) -> None:
    names = [name for name in design.batch_columns if name in design.adjusted]
    if len(names) < 2 or design.is_blocked or design.is_stratified:
        return
    table, source = design.arguments["covariates"]
    if needs_combinations(study, names, table, design.get("groups"), design.get("interaction")):
        cells, spelt = _combined(study.samples, names)
        design.arguments["covariates"] = Argument(
            table.assign(**{cells.name: cells}), f"{source}.assign(**{{{cells.name!r}: {spelt}}})"
        )


def _add_covariates(
    design: Design, study: Study, names: list[str], stated: dict[str, type]
) -> None:
    strata = design.columns_of_batches if design.is_stratified else []
    batches = [name for name in design.adjusted if name not in strata]
    types: dict[str, type] = dict.fromkeys(batches, str)
    own, described = read_columns(study.samples[names], "Covariate", stated, design.get("groups"))
    design.adjusted += names
    if not (columns := batches + names):
        return
    design.arguments["covariates"] = _typed(study.samples, columns, types | own)
    table = design.get("covariates")
    if names:
        design.facts["Covariates"] = described
    uneven = [name for name in names if _goes_with_class(table[name], study.y, design)]
    if uneven and design.bridged:
        design.facts["Covariates"] += (
            f"; the classes are uneven in {listing(uneven)}, which classifiers of bridged batches "
            "are not corrected for"
        )
    elif uneven:
        design.corrected += uneven
        design.facts["Covariates"] += (
            f"; the classes are uneven in {listing(uneven)}, so classifiers take that as a batch"
        )


def _add_baseline(
    design: Design, study: Study, names: list[str], stated: dict[str, type], event: str | None
) -> None:
    if outcome := [name for name in names if name in (study.y.name, event)]:
        raise ValueError(
            f"{outcome[0]!r} is what the models predict. Leave it out of {option('baseline')}."
        )
    if names:
        types, described = read_columns(
            study.samples[names], "Baseline", stated, design.get("groups")
        )
        design.arguments["baseline"] = _typed(study.samples, names, types)
        design.facts["Baseline"] = described


def _typed(samples: pd.DataFrame, columns: list[str], types: dict[str, type]) -> Argument:
    source = f"samples[{columns!r}]"
    if types:
        spelt = ", ".join(f"{name!r}: {kind.__name__}" for name, kind in types.items())
        source += f".astype({{{spelt}}})"
    return Argument(samples[columns].astype(types), source)


def _goes_with_class(values: pd.Series, y: pd.Series, design: Design) -> bool:
    """Tell whether a classifier could gain by recognising these categories."""
    is_quantity = pd.api.types.is_numeric_dtype(values) and values.nunique() > 2
    if is_quantity or y.dtype.kind == "f":
        return False
    labels = Labels(*np.unique(y.to_numpy(), return_inverse=True))
    subjects = pd.factorize(design.subjects(y))[0]
    return confounding(pd.factorize(values)[0], labels, subjects).could_help_a_classifier
