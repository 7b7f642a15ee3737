"""The batches of new samples, and how they relate to those of training or of an adaptation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import each_of, listing, option, warn
from skprot._core.pipelines import fitted_steps
from skprot.exceptions import PredictionWarning
from skprot.preprocessing import BatchCorrector, ReferenceNormalizer, as_text, batch_names
from skprot.workflow._model._adaptation import Adaptation, adaptation_of
from skprot.workflow._model._file import note_of
from skprot.workflow._study._batches import combine_batches

_JOINT = " / "


@dataclass(frozen=True)
class Batches:
    """How each sample will be corrected. ``labels`` is None if the model corrects nothing.

    A batch that ``is_estimated`` is corrected from its own samples in the table. ``refusals`` say
    why a sample cannot be corrected, and ``cautions`` why it may be corrected wrongly. ``places``
    are the samples' positions among the batches of an adaptation.
    """

    labels: np.ndarray | None
    fact: str
    is_estimated: np.ndarray
    refusals: np.ndarray
    cautions: np.ndarray
    places: np.ndarray | None = None


def blanks(n_samples: int, text: str = "") -> np.ndarray:
    return np.full(n_samples, text, dtype=object)


def steps_with_batches(steps: list[Any]) -> list[Any]:
    return [step for step in steps if isinstance(step, BatchCorrector | ReferenceNormalizer)]


def trained_batch_columns(model: Any) -> list[str]:
    """Name the sheet's columns whose combinations were the batches in training."""
    about = note_of(model).get("about", {})
    return list(about.get("batch_columns", filter(None, [about.get("batch")])))


def usual_batch_columns(model: Any) -> list[str]:
    """Name the columns that the model looks for: those of its adaptation, or else of training."""
    adaptation = adaptation_of(model)
    return list(adaptation.columns if adaptation else []) or trained_batch_columns(model)


def given_batches(model: Any, X: pd.DataFrame, given: Any) -> pd.DataFrame:
    """Spell each sample's batch as a table of text, from one array or from several columns."""
    usual = usual_batch_columns(model)
    if not isinstance(given, pd.DataFrame):
        name = getattr(given, "name", None)
        title = name if isinstance(name, str) and name else "batches"
        return pd.DataFrame({title: batch_names("predict", X, given)}, X.index)
    is_known = usual and (adaptation_of(model) or not _unnamed_columns(model))
    titles = usual if is_known and set(usual) <= set(given.columns) else given.columns
    return pd.DataFrame({str(t): batch_names("predict", X, given[t]) for t in titles}, X.index)


def with_titles(given: pd.DataFrame, titles: list[str]) -> pd.DataFrame:
    """Take columns of other names for the expected ones, and undo a combination of those."""
    if given.shape[1] == 1 < len(titles):
        parts = given.iloc[:, 0].str.split(_JOINT, expand=True)
        if parts.shape[1] == len(titles) and parts.notna().all(axis=None):
            return parts.set_axis(titles, axis=1)
    if given.shape[1] != len(titles):
        return given
    unclaimed = iter(title for title in titles if title not in given)
    return given.rename(columns={old: next(unclaimed) for old in given if old not in titles})


def columns_within_a_batch(model: Any) -> list[str]:
    """Name what training corrected for besides its batch, which a table is not alike in."""
    batch = note_of(model).get("about", {}).get("batch")
    return [title for title in trained_batch_columns(model) if title != batch]


def _unnamed_columns(model: Any) -> list[set[str]]:
    """Give the values of each column that a file from 0.2.0 combined with its batch.

    Such a file names only the batch, but the labels of its corrector show the rest.
    """
    about = note_of(model).get("about", {})
    if "batch" not in about or "batch_columns" in about:
        return []
    correctors = steps_with_batches(fitted_steps(model))
    parts = [str(label).split(_JOINT) for step in correctors for label in step.batches_]
    values = [set(cells) for cells in zip(*parts, strict=False)]
    return values[1:] if about["batch"] else values


def with_unnamed_columns(
    model: Any, given: pd.DataFrame | None, samples: pd.DataFrame | None
) -> pd.DataFrame | None:
    """Add each such column that just one column of the sheet has the values of."""
    if samples is None or adaptation_of(model):
        return given
    for values in _lacking_values(model, given):
        cells = samples.apply(as_text)
        if len(found := cells.columns[cells.isin(values).all()]) == 1:
            given = pd.concat([given, cells[found]], axis=1)
    return given


def _lacking_values(model: Any, given: pd.DataFrame | None) -> list[set[str]]:
    unnamed = _unnamed_columns(model)
    if not unnamed or given is None:
        return unnamed
    n_given = combine_batches(given).str.count(_JOINT).min() + 1
    beyond = unnamed[n_given - len(trained_batch_columns(model)) :]
    return [values for values in beyond if not given.isin(values).all().any()]


def uncorrected_columns(model: Any, given: pd.DataFrame | None) -> str:
    """Name the columns that training corrected for, and that are not given."""
    titles = [] if given is None else with_titles(given, trained_batch_columns(model)).columns
    named = [repr(title) for title in columns_within_a_batch(model) if title not in titles]
    unnamed = [f"the column of {listing(sorted(one))}" for one in _lacking_values(model, given)]
    return " and ".join(named + unnamed)


def is_command() -> bool:
    return option("batch").startswith("--")


def how_to_give_columns() -> str:
    if is_command():
        return f"Give a sheet with all of them ({option('batch')} names its columns)"
    return "Give all of them as the columns of a DataFrame in batches=, or give a Study"


def plan_batches(
    model: Any, X: pd.DataFrame, given: pd.DataFrame | None, is_reference: np.ndarray
) -> Batches:
    """Give each sample's batch, and say what will be done."""
    if adaptation := adaptation_of(model):
        return _as_adapted(model, adaptation, X, given)
    steps, n = fitted_steps(model), len(X)
    if not (correctors := steps_with_batches(steps)):
        fact = f"not corrected, as the model was trained without {option('batch')}"
        return Batches(None, fact, np.zeros(n, dtype=bool), blanks(n), blanks(n))
    known = {str(label) for corrector in correctors for label in corrector.batches_}
    if given is None:
        # Longer than any label of training, and so never one of them.
        name = "the table".ljust(max(map(len, known)) + 1) if "the table" in known else "the table"
        labels, fact = pd.Series(name, X.index), "the table is one new batch"
    else:
        labels = combine_batches(given)
        fact = f"{labels.nunique()}, from {labels.name!r}"
    if is_reference.any():
        if given is None and is_reference.sum() > 1:
            raise ValueError(
                f"The table has {is_reference.sum()} references, but does not say which batch each "
                "belongs to. Give each sample's batch, even if all have the same."
            )
        fact += f"; bridged by {listing(X.index[is_reference], 8)}"
    unbridged = labels[~labels.isin(labels[is_reference])].unique()
    if seen := [label for label in unbridged if label in known]:
        fact += f"; {listing(seen)} corrected as in training"
        warn(
            f"{each_of('batch', listing(seen), len(seen))} is corrected as in training, which had "
            "a batch of the same name. If the two were measured apart, rename the new batch.",
            PredictionWarning,
        )
    # Without its references, a new batch is refused by the step that bridges it.
    is_new = labels.isin(set(unbridged) - known) & isinstance(correctors[0], BatchCorrector)
    if is_new.any():
        mix = "mix of classes" if hasattr(steps[-1], "classes_") else "mean outcome"
        fact += f"; a new batch is taken to have about the {mix} of training"
    caution = ""
    if lacking := uncorrected_columns(model, given):
        caution = f"not corrected for {lacking}, as training was: give that for each sample"
        trained = trained_batch_columns(model)
        what = f"each combination of {listing(trained)}" if len(trained) > 1 else "more columns"
        warn(
            f"Training corrected for {what}, but {lacking} is not given. "
            f"{how_to_give_columns()}, or their effects stay uncorrected in the predictions.",
            PredictionWarning,
        )
    return Batches(labels.to_numpy(object), fact, is_new.to_numpy(), blanks(n), blanks(n, caution))


def _as_adapted(
    model: Any, adaptation: Adaptation, X: pd.DataFrame, given: pd.DataFrame | None
) -> Batches:
    """Find each sample's fixed correction, by the columns that tell the corrections apart."""
    cells, n, within = adaptation.cells(), len(X), columns_within_a_batch(model)
    given = X.iloc[:, :0] if given is None else with_titles(given, list(cells))
    telling = [title for title in cells if cells[title].nunique() > 1 or title in within]
    if lacking := [title for title in telling if title not in given]:
        raise ValueError(
            f"The model was adapted to {listing(cells.index, 10)}, and needs each sample's "
            f"{listing(lacking)} to choose its correction. {how_to_give_columns()}."
        )
    places, refusals, cautions = np.zeros(n, dtype=int), blanks(n), blanks(n)
    if telling:
        own = combine_batches(given[telling])
        places = pd.Index(combine_batches(cells[telling])).get_indexer(own)
        for label in own[places < 0].unique():
            refusals[own == label] = f"the model was not adapted to its {own.name} {label!r}"
    for title in [title for title in cells if title in given and title not in telling]:
        for label in set(given[title]) - {usual := cells[title].iloc[0]}:
            cautions[given[title] == label] = (
                f"its {title} is {label!r}, and it got the correction of {usual!r}: if the two "
                "differ, adapt the model to it"
            )
    if cells.empty and given.shape[1] and (labels := combine_batches(given)).nunique() > 1:
        warn(
            f"The model was adapted to one batch, so {listing(labels.unique())} all get the same "
            "correction. If they differ, adapt it with the batch of each sample.",
            PredictionWarning,
        )
    on = f" on {adaptation.n_samples} runs" if adaptation.n_samples else ""
    fact = f"the correction is fixed, as adapted{on}"
    fact += "" if cells.empty else f" of {listing(cells.index, 8)}"
    labels = adaptation.batches[places].astype(object)
    return Batches(labels, fact, np.zeros(n, dtype=bool), refusals, cautions, places)
