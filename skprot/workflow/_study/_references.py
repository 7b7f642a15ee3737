"""Finding the runs of a pooled sample that bridge a study's batches."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from skprot._core.messages import listing, option, warn
from skprot._core.runs import is_reference_pool, kind_of
from skprot.exceptions import StudyWarning
from skprot.io import Study, is_number, with_near_matches
from skprot.workflow._options import Options
from skprot.workflow._study._batches import batch_columns, combine_batches
from skprot.workflow._study._columns import find_columns, split_at_commas


@dataclass(frozen=True)
class References:
    """The runs that bridge the batches, which are the combinations of the sheet's ``columns``.

    None of ``runs`` is a sample. ``used`` are those that have values and a batch with samples, and
    ``classes`` are the classes that hold only such runs.
    """

    columns: list[str]
    runs: list[Any]
    used: list[Any]
    classes: list[str]


def find_references(study: Study, classes: pd.Series, options: Options) -> References | None:
    """Take the references that were named, or else a pool that every batch has."""
    if not options.may_bridge:
        return None
    is_reference = (
        named_references(classes, options.references)
        if options.references
        else classes.isin(pool_classes(classes, options))
    )
    if not is_reference.any():
        _warn_of_unnamed_pool(study, classes, options)
        return None
    has_values = study.X.notna().any(axis=1)
    is_sample = ~is_reference & classes.map(kind_of).isna()
    if len(options.compare) == 1 and (is_compared := classes.isin(options.compare[0])).any():
        is_sample &= is_compared
    candidates = _ways_to_divide(study.samples[batch_columns(study, options)], is_reference)
    for columns in candidates:
        batches = _batches_in(study.samples[columns])
        needed = set(batches[is_sample].dropna())
        usable = is_reference & has_values & batches.isin(needed)
        if not options.references:
            if len(needed) < 2:
                continue
            # Pools with different names may be different material, which would bridge nothing.
            usable &= batches.where(usable).groupby(classes).transform("nunique") == len(needed)
        if set(batches[usable]) == needed:
            runs = is_reference if options.references else classes.isin(classes[usable])
            own = sorted(set(classes[runs]) - set(classes[~runs]))
            return References(
                columns, runs.index[runs].tolist(), usable.index[usable].tolist(), own
            )
    _explain_failure(
        _batches_in(study.samples[candidates[0]]), is_sample, is_reference & has_values, options
    )
    return None


def _ways_to_divide(batches: pd.DataFrame, is_reference: pd.Series) -> list[list[str]]:
    """List the sets of columns whose batches the references may bridge, the finest first.

    One column will do only if it tells the references apart as well as all do. Otherwise its names
    may start again at each site, and references of different batches would be averaged.
    """
    references = batches[is_reference]
    n_distinct = len(references.drop_duplicates())
    alone = [
        [name] for name in reversed(batches.columns) if references[name].nunique() == n_distinct
    ]
    return alone or [list(batches.columns)]


def _batches_in(columns: pd.DataFrame) -> pd.Series:
    return combine_batches(columns).where(columns.notna().all(axis=1))


def pool_classes(classes: pd.Series | pd.Index, options: Options) -> list[str]:
    """List the classes that are named like a pool, unless the options have them tested."""
    tested = {*options.compared_classes, options.against}
    return [name for name in classes.unique() if is_reference_pool(name) and name not in tested]


def named_references(classes: pd.Series, given: Sequence[str]) -> pd.Series:
    """Mark the samples that are given by their own names, or by their class."""
    samples = classes.index.astype(str)
    known = [*classes.dropna().unique(), *samples]
    names = split_at_commas(given, known)
    if unknown := [name for name in names if name not in known]:
        raise ValueError(
            f"{option('references')}: there is no class or sample "
            f"{with_near_matches(unknown, known)}."
        )
    return classes.isin(names) | samples.isin(names)


def _warn_of_unnamed_pool(study: Study, classes: pd.Series, options: Options) -> None:
    """Point out a class that is the only one to have a single run in every batch."""
    for column in find_columns(options.batch, study):
        counts = pd.crosstab(study.samples[column], classes)
        single = counts.columns[(counts == 1).all() & (len(counts) > 1)]
        named = [*options.compared_classes, options.against]
        # A number is an age or a dose, which may fall so by chance.
        if len(single) == 1 and not (
            single[0] in named or kind_of(single[0]) or is_number(single[0])
        ):
            warn(
                f"Class {single[0]!r} has one run in every batch, as a pool would. If it is one, "
                f"pass {option('references', single[0])}. If not, pass "
                f"{option('no_references', True)}.",
                StudyWarning,
            )
            return


def _explain_failure(
    batches: pd.Series, is_sample: pd.Series, is_reference: pd.Series, options: Options
) -> None:
    lacking = batches[is_sample & ~batches.isin(batches[is_reference])].dropna().unique()
    reason = f"batch {listing(lacking)} of {batches.name!r} has none with values"
    if options.references:
        raise ValueError(
            f"{option('references')} must name a run in every batch, but {reason}. Name its "
            "reference too, or delete its samples from the sheet."
        )
    if len(lacking):
        warn(f"The pools do not bridge the batches, since {reason}.", StudyWarning)
    elif batches[is_sample].nunique() > 1:
        warn(
            "The pools do not bridge the batches, since no class of pool is in all of them. If "
            f"they are one material, name them with {option('references')}.",
            StudyWarning,
        )
