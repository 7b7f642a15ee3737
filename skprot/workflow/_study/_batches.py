"""The sheet's columns of batches, and how the test allows for each."""

from typing import Any

import pandas as pd

from skprot._core.design import check_fixed_effects
from skprot._core.messages import counted, each_of, listing, option, warn
from skprot.exceptions import DesignError, StudyWarning
from skprot.io import Study
from skprot.workflow._options import Options
from skprot.workflow._study._columns import find_columns
from skprot.workflow._study._subjects import layout_of


def batch_columns(study: Study, options: Options) -> list[str]:
    """Name the columns, the coarsest first, so that their order in the option doesn't matter."""
    names = find_columns(options.batch, study)
    return sorted(names, key=lambda name: (study.samples[name].nunique(), name))


def combine_batches(columns: pd.DataFrame) -> pd.Series:
    """Name each sample's combination of several batches, alike in training and in prediction."""
    return columns.map(str).agg(" / ".join, axis=1).rename(" / ".join(map(str, columns)))


def check_batches(batches: pd.Series) -> None:
    if len(lacking := batches.index[batches.isna()]):
        raise ValueError(
            f"{each_of('sample', listing(lacking), len(lacking))} has no batch in column "
            f"{batches.name!r}. Fill it in, or pass {option('drop_missing', True)} to leave such "
            "samples out."
        )
    if batches.astype(str).is_unique:
        raise ValueError(
            f"Column {batches.name!r} differs for every sample, so it cannot be used as "
            f"{option('batch')}. To adjust for a number, pass it to {option('covariates')}."
        )


def describe_batches(batches: pd.Series) -> str:
    sizes = batches.astype(str).value_counts().sort_index()
    shown = ", ".join(f"{name} ({counted(n, 'sample')})" for name, n in sizes.head(8).items())
    return f"{len(sizes)}, from {batches.name!r}: {shown}" + " and more" * (len(sizes) > 8)


def each_holds_a_comparison(batches: pd.Series, y: pd.Series, interaction: Any) -> bool:
    """Tell whether the test loses nothing by comparing within these batches only."""
    cells = ([] if y.dtype.kind == "f" else [y]) + ([] if interaction is None else [interaction])
    is_complete = not cells or (pd.crosstab(batches.astype(str), cells) > 0).all(axis=None)
    return bool(is_complete and (y.groupby(batches, observed=True).nunique() > 1).all())


def needs_combinations(
    study: Study, names: list[str], covariates: pd.DataFrame, groups: Any, interaction: Any
) -> bool:
    """Tell whether to adjust for each combination of batches, beyond each column by itself.

    Plates are often numbered afresh at each site, and plate 1 is then two different plates.
    """
    combined = combine_batches(study.samples[names])
    if combined.nunique() == study.samples[names].nunique().max():
        return False
    try:
        adjusted = covariates.assign(**{str(combined.name): combined})
        check_fixed_effects(layout_of(study, groups, adjusted, interaction))
    except DesignError:
        warn(
            f"The combinations of {listing(names)} leave nothing to compare within them, so the "
            "test adjusts for each column by itself. That is wrong if a name is used for two "
            "batches, as when plates are numbered afresh at each site. Give each its own name.",
            StudyWarning,
        )
        return False
    return True
