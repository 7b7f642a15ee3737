"""Learning a new site's correction once, so that no result depends on the other samples."""

from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline, make_pipeline

from skprot._core.messages import counted, listing, option, silencing, warn
from skprot._core.pipelines import fitted_steps
from skprot.exceptions import PredictionWarning
from skprot.preprocessing import UNNAMED_BATCH, BatchCorrector
from skprot.stats import observed_median
from skprot.workflow._adapt_one_site import STEP, insert_corrector
from skprot.workflow._feedback import Feedback, log_facts
from skprot.workflow._model._adaptation import Adaptation, adaptation_of
from skprot.workflow._model._file import keep_note, load_model, note_of
from skprot.workflow._model._kinds import classes_of
from skprot.workflow._prediction._batches import (
    how_to_give_columns,
    steps_with_batches,
    trained_batch_columns,
    uncorrected_columns,
    with_titles,
)
from skprot.workflow._prediction._calls import SAID_ONCE, faults_of_samples
from skprot.workflow._prediction._cautions import (
    SMALL_BATCH,
    joined,
    one_sided_batches,
    rarely_detected,
)
from skprot.workflow._prediction._inputs import NewSamples, table_and_sheet
from skprot.workflow._prediction._matching import Matched, match_table
from skprot.workflow._prediction._predict import using
from skprot.workflow._prediction._reading import read_new_table
from skprot.workflow._prediction._references import failed_batches, is_bridged
from skprot.workflow._prediction._steps import Passage, own_steps
from skprot.workflow._prediction._validation import spelt_as
from skprot.workflow._study._batches import combine_batches
from skprot.workflow._study._features import describe_size, describe_table

_FEWEST_SAMPLES = 5
# By how much a class's share may differ from that in training.
_OTHER_MIX = 0.25


def adapt(
    model: Any,
    X: Any,
    references: Any = None,
    *,
    batches: Any = None,
    scale: str | None = None,
    proteins: Any = None,
    protein_scale: str | None = None,
) -> Pipeline:
    """Learn a new site's correction once, and give a model that applies it to every later sample.

    Each sample then gets the same result alone as with other samples, from :func:`predict` and
    from the pipeline's own methods. The correction uses no outcomes. If ``X`` is a Study, its
    classes are used only to warn when their mix is far from that of training.

    Parameters
    ----------
    model : Pipeline, estimator, str or Path
        As for :func:`predict`, trained with batches or without. It is not changed. An earlier
        adaptation is replaced.
    X : DataFrame of shape (n_samples, n_proteins), or Study
        As for :func:`predict`: 20 or more of the site's samples, with about the mix of outcomes
        that training had. Under 5 are refused. Failed runs are left out.
    references : list of str, or array-like of bool of shape (n_samples,), optional
        The rows of ``X`` that are runs of the pool, if training had that too. They then set the
        correction, and ``X`` needs no other rows. By default, those that are named like a pool.
    batches : array-like of shape (n_samples,) or DataFrame, optional
        As for :func:`predict`. Each batch gets a correction of its own, and later samples must
        name their batch. ``batches`` is required if training corrected for a covariate.
    scale, proteins, protein_scale : optional
        As for :func:`predict`.

    Returns
    -------
    Pipeline
        Save it with ``save_model(adapted, path)``.

    Examples
    --------
    >>> import skprot
    >>> from skprot.datasets import make_study
    >>> from skprot.io import Study
    >>> X, y, _ = make_study(n_per_class=30, n_features=200, random_state=0)
    >>> findings = skprot.discover(Study.from_frames(X[::3], y[::3].to_frame()), repeats=0)
    >>> adapted = skprot.adapt(findings.panel, X[1::3])
    >>> alone, together = skprot.predict(adapted, X[2:3]), skprot.predict(adapted, X[2::3])
    >>> alone.round(9).equals(together[:1].round(9))
    True
    """
    with using(model) as model:
        model = _as_trained(model)
        table, sheet = table_and_sheet(model, X, batches, scale)
        _adapt(
            model, NewSamples.of(model, table, sheet, scale, references, proteins, protein_scale)
        )
        return model


def adapt_from_files(
    model_file: Path,
    table: Path,
    samples: Path | None,
    batch: list[str] | None,
    reading: dict[str, Any],
    progress: bool = False,
    *,
    references: list[str] | None = None,
    proteins: Path | None = None,
    protein_scale: str | None = None,
) -> Pipeline:
    """Read a table as the model's training table was read, and do as :func:`adapt`."""
    feedback = Feedback(progress)
    with feedback.step():
        model = _as_trained(load_model(model_file))
        columns = {"target": None, "event": None, "groups": None, "batch": batch}
        reading = reading | {"progress": progress}
        X, sheet = read_new_table(model, table, samples, columns, reading, references, False)
        scale = reading.get("scale")
        new = NewSamples.of(model, X, sheet, scale, references, proteins, protein_scale)
    with feedback.step("Adapting"):
        facts = _adapt(model, new)
    described = {**describe_table(X, table.name), "Size": describe_size(X)}
    facts = {"Model": model_file.name, **described, **facts}
    log_facts({heading: fact for heading, fact in facts.items() if fact})
    return model


def _as_trained(model: Any) -> Pipeline:
    """Copy a model, without any earlier adaptation."""
    model = deepcopy(getattr(model, "best_estimator_", model))
    model = model if isinstance(model, Pipeline) else make_pipeline(model)
    if steps_with_batches(fitted_steps(model)) != steps_with_batches(own_steps(model)):
        raise ValueError("The model corrects batches inside a wrapper. Adapt the Pipeline in it.")
    if (earlier := adaptation_of(model)) is not None:
        note = note_of(model)
        if earlier.was_uncorrected:
            model.steps = [(name, step) for name, step in model.steps if name != STEP]
        for step in steps_with_batches(fitted_steps(model)):
            vars(step).pop("adapted_batches_", None)
        keep_note(model, note)
    return model


def _adapt(model: Pipeline, new: NewSamples) -> dict[str, str]:
    """Adapt the model itself, and say what was done."""
    if lacking := uncorrected_columns(model, new.batches):
        raise ValueError(
            f"Training corrected for {lacking} too, so the adaptation needs that for each sample, "
            f"as will every prediction. {how_to_give_columns()}."
        )
    note, table = note_of(model), match_table(model, new.X, new.scale)
    cells, labels = table.X.iloc[:, :0], np.full(len(table.X), UNNAMED_BATCH, dtype=object)
    if new.batches is not None:
        cells = with_titles(new.batches, trained_batch_columns(model))
        labels = combine_batches(cells).to_numpy(object)
    references = new.is_reference if new.is_reference.any() else None
    passage = Passage.into(
        table.model, table.X, table.absent, batches=labels, references=references
    )
    _check_sizes(model, labels, table.emptiness() == "", new.is_reference)
    _check_references(model, table, labels, new.is_reference)
    is_used = _sound_runs(table, passage, labels, new.is_reference)
    _check_sizes(model, labels, is_used, new.is_reference)

    if was_uncorrected := not steps_with_batches(own_steps(model)):
        insert_corrector(model, table, passage.rows(is_used))
    has_pool = np.isin(labels, labels[is_used & new.is_reference])
    by_samples = np.where(has_pool, "", labels)[is_used]
    one_sided = _adapt_steps(own_steps(table.model), passage.rows(is_used), by_samples)

    names = steps_with_batches(own_steps(model))[0].adapted_batches_
    firsts = [int(np.argmax(labels == name)) for name in names]
    true = None if new.target is None else spelt_as(new.target[is_used], classes_of(model))
    doubts = [
        (true is not None and _doubt_of_mix(model, note, true[by_samples == name]))
        or _doubt(name, (by_samples == name).sum(), one_sided)
        for name in names.tolist()
    ]
    rare = rarely_detected(table, labels, is_used & ~new.is_reference)[firsts]
    cautions = joined(doubts, [one and f"{one}, then adapt the model again" for one in rare])
    for name, caution in zip(names.tolist(), cautions, strict=True):
        if caution:
            where = "" if new.batches is None else f" of {name!r}"
            warn(f"Every prediction{where} will carry this caution: {caution}.", PredictionWarning)
    offsets = None
    if table.profile is not None:
        residuals = table.logs.to_numpy(float) - table.profile.mean
        offsets = np.array([_offsets(residuals[is_used & (labels == name)]) for name in names])
    columns = {str(title): column.iloc[firsts].tolist() for title, column in cells.items()}
    n_used = int(is_used.sum())
    unseen = ~table.is_seen()[is_used].groupby(labels[is_used]).any().loc[names].to_numpy()
    Adaptation(
        names, columns, cautions.astype(str), offsets, table.scale, n_used, was_uncorrected, unseen
    ).keep_in(model)
    keep_note(model, note)
    source = (
        "the pool's runs" if has_pool.all() else "the samples, taken to be a mix as in training"
    )
    which = "one correction" if len(names) == 1 else f"a correction for each of {listing(names, 8)}"
    return table.facts | {"Adapted": f"on {n_used} runs; {which}, from {source}"}


def _sound_runs(
    table: Matched, passage: Passage, labels: np.ndarray, is_reference: np.ndarray
) -> np.ndarray:
    """Mark the runs to learn from. A failed one would be in every later result."""
    faults = faults_of_samples(table, passage, np.ones(len(labels), dtype=bool))
    oddities = np.where(is_reference | (faults != ""), "", table.oddities(labels))
    # Only its references correct a bridged batch.
    oddities[:] = "" if is_bridged(table.model) else oddities
    if np.mean(oddities != "") > 0.5:
        warn(
            f"Most of these samples are unlike those in training ({oddities[oddities != ''][0]}). "
            "Adapting may not fix that: check that they are the same kind of sample as in "
            "training.",
            PredictionWarning,
        )
        oddities[:] = ""
    for why in filter(None, dict.fromkeys(reasons := joined(faults, oddities))):
        names = listing(table.X.index[reasons == why])
        warn(f"Sample {names} is left out of the adaptation: {why}.", PredictionWarning)
    return reasons == ""


def _check_references(
    model: Any, table: Matched, labels: np.ndarray, is_reference: np.ndarray
) -> None:
    can_compare = is_bridged(model) and not is_reference.all()
    if can_compare and failed_batches(model, table.logs, labels, is_reference).any():
        raise ValueError(
            "A failed reference would spoil every later result. Leave it out, or run it again."
        )


def _check_sizes(
    model: Any, labels: np.ndarray, is_used: np.ndarray, is_reference: np.ndarray
) -> None:
    for name in pd.unique(labels):
        rows = is_used & (labels == name)
        what = "The table" if name == UNNAMED_BATCH else f"Batch {name!r}"
        if (rows & is_reference).any():
            continue
        if is_bridged(model):
            raise ValueError(
                f"{what} has no run of the pool, by which the model bridges batches. Add one, and "
                f"name it with {option('references')}."
            )
        if rows.sum() < _FEWEST_SAMPLES:
            raise ValueError(
                f"{what} has {counted(rows.sum(), 'usable sample')}, too few to "
                "tell the site's offset from differences between patients. Adapt on at least "
                f"{_FEWEST_SAMPLES}, and better "
                f"on {SMALL_BATCH} or more."
            )


def _adapt_steps(steps: list[Any], passage: Passage, by_samples: np.ndarray) -> list[str]:
    """Adapt each step that corrects batches, and name the batches that look one-sided."""
    done = 0
    with silencing(*SAID_ONCE):
        for step in steps_with_batches(steps):
            place = steps.index(step)
            passage = passage.through(steps[done:place])
            step.adapt(passage.X, **passage.metadata)
            passage, done = passage.through([step]), place + 1
    # A corrector that was put in knows no outcomes to compare with.
    if not isinstance(step, BatchCorrector) or not step._model["effects"].any():
        return []
    return one_sided_batches(steps[place:], passage, by_samples)


def _doubt_of_mix(model: Pipeline, note: dict[str, Any], true: pd.Series) -> str:
    """Compare the classes that the sheet gives a batch with training's, if it gives most."""
    known = true[true.isin(classes_of(model))]
    if len(known) <= len(true) / 2:
        return ""
    cure = "which shifts every result: adapt it on a mix of classes like that of training"
    if known.nunique() == 1:
        return f"the model was adapted on samples of class {known.iloc[0]!r} alone, {cure}"
    usual = pd.Series(note.get("about", {}).get("class_shares", {}), dtype=float)
    shares = known.value_counts(normalize=True).reindex(usual.index, fill_value=0)
    if not ((gaps := (shares - usual).abs()) > _OTHER_MIX).any():
        return ""
    name = gaps.idxmax()
    return (
        f"the model was adapted on samples of which {shares[name]:.0%} are {name!r}, against "
        f"{usual[name]:.0%} in training, {cure}"
    )


def _doubt(name: str, n_samples: int, one_sided: list[str]) -> str:
    if name in one_sided:
        return "the model was adapted on samples that look one-sided: adapt it on a fuller mix"
    if 0 < n_samples < SMALL_BATCH:
        return f"the model was adapted on {n_samples} samples: adapt it on {SMALL_BATCH} or more"
    return ""


def _offsets(residuals: np.ndarray) -> np.ndarray:
    offsets = observed_median(residuals, axis=0)
    return np.nan_to_num(np.where(np.isnan(offsets), observed_median(offsets), offsets))
