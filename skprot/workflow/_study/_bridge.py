"""The references' values, and whether each is fit to bridge its batch."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import listing, option, warn
from skprot.exceptions import StudyWarning
from skprot.io import Study, as_log2, to_log2
from skprot.stats import divide, observed_median
from skprot.workflow._study._batches import combine_batches
from skprot.workflow._study._design import Design
from skprot.workflow._study._references import References

_TIMES_USUAL, _LEAST_DEPTH = 2.0, 0.6
_NOTABLE_LOSS = 0.1


@dataclass(frozen=True)
class Bridge:
    """``table`` has the ``runs`` as log2, indexed by batch. ``classes`` hold only references."""

    table: pd.DataFrame
    runs: list[Any]
    classes: list[str]
    usual_distance: float
    fact: str

    @classmethod
    def of(
        cls,
        whole: Study,
        study: Study,
        found: References,
        design: Design,
        scale: str,
        code: list[str],
    ) -> "Bridge":
        """Take the references from the ``whole`` study, and add the Python for that to ``code``."""
        batches, cells = design.get("batches"), combine_batches(whole.samples[found.columns])
        spelt = dict(zip(cells.loc[batches.index], batches, strict=True))
        labels = [spelt[cell] for cell in cells.loc[found.used]]
        code += [
            f"reference_table = skprot.io.to_log2(study.X.loc[{found.used!r}], {scale!r})",
            f"reference_table.index = {labels!r}",
        ]
        table = to_log2(whole.X.loc[found.used], scale).set_axis(labels)
        samples = as_log2(study.X, scale).set_axis(batches)
        usual = _warn_of_failed(found.used, measure_references(samples, table))
        fact = (
            f"each value is taken as a ratio to the references of its {cells.name!r}: "
            f"{listing(found.used, 8)} ({option('no_references', True)} changes that)"
        )
        if design.is_blocked:
            fact += "; the test compares across batches too, and allows for their references' noise"
        fact += _describe_loss(
            samples, table, "test and the panel" if design.is_blocked else "panel"
        )
        return cls(table, found.used, found.classes, usual, fact)


def measure_references(samples: pd.DataFrame, references: pd.DataFrame) -> pd.DataFrame:
    """Compare each reference with its batch's samples. Both are logs, indexed by batch.

    Its ``distance`` is the median absolute difference from their mean, less the loading. Its
    ``depth`` is its number of values, as a share of their median number.
    """
    levelled = samples.sub(observed_median((samples - samples.mean()).to_numpy(float)), axis=0)
    typical = levelled.groupby(level=0).mean().reindex(references.index)
    ratios = references.to_numpy(float) - typical.to_numpy(float)
    distance = observed_median(np.abs(ratios - observed_median(ratios)[:, None]))
    counts = samples.count(axis=1).groupby(level=0).median().reindex(references.index)
    depth = divide(references.count(axis=1).to_numpy(), counts.to_numpy(float))
    return pd.DataFrame({"distance": distance, "depth": depth})


def have_failed(measures: pd.DataFrame, usual_distance: float | np.ndarray) -> np.ndarray:
    is_far = measures["distance"] > _TIMES_USUAL * usual_distance
    return (is_far | (measures["depth"] < _LEAST_DEPTH)).to_numpy()


def _warn_of_failed(names: list[Any], measures: pd.DataFrame) -> float:
    """Name the references that look failed, and give the distance of a usual one."""
    # The lower of two middle ones, so that one of two references can stand out.
    usual = float(measures["distance"].quantile(0.5, interpolation="lower"))
    if (is_failed := have_failed(measures, usual)).any():
        warn(
            f"Reference {listing(np.array(names, dtype=object)[is_failed])} looks failed: it has "
            "far fewer values than its batch's samples, or is much further from them than the "
            "other references are from theirs. Its noise is in every sample of the batch, and can "
            "hide all markers. Delete its row from the sheet. If the batch has no other reference, "
            f"delete that too, or pass {option('no_references', True)}.",
            StudyWarning,
        )
    return usual


def _describe_loss(samples: pd.DataFrame, references: pd.DataFrame, loser: str) -> str:
    is_referenced = references.notna().groupby(level=0).any().loc[samples.index].to_numpy()
    is_seen = samples.notna().to_numpy()
    if not (n_lost := np.count_nonzero(is_seen & ~is_referenced)):
        return ""
    share = n_lost / np.count_nonzero(is_seen)
    lost = (
        f"{n_lost} values ({share:.1%}) have no value in their batch's references, and are lost to "
        f"the {loser}"
    )
    if share > _NOTABLE_LOSS:
        warn(
            f"{lost}. To do without references, pass {option('no_references', True)}.", StudyWarning
        )
    return f"; {lost}"
