"""Scoring panels of several sizes on held-out samples, and choosing among the sizes."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skprot._core.refitting import Samples, on_part_of_the_study
from skprot._core.resampling import Split
from skprot.evaluation._panel_calibration import held_out_evidence
from skprot.evaluation._panel_ranking import choose_panels


class Trial(NamedTuple):
    """One panel size in one fold. ``evidence`` is None if the fold is no use for calibration."""

    score: float
    panel: np.ndarray
    evidence: np.ndarray | None


def try_sizes(
    selector: Any,
    classifier: Any,
    scorer: Any,
    sizes: list[int],
    samples: Samples,
    split: Split,
    seed: int,
) -> list[Trial]:
    """Rank the features on one fold's training samples, and test a panel of each size."""
    train, test = map(samples.rows, split)
    trials = []
    with on_part_of_the_study():
        for panel in map(np.sort, choose_panels(selector, train, sizes, seed)[0]):
            fitted, X = train.columns(panel).fit(classifier, seed), test.columns(panel).X
            evidence = None
            if hasattr(fitted, "predict_proba") and set(train.y) == set(samples.y):
                evidence = held_out_evidence(fitted, train.columns(panel), X)
            trials.append(Trial(scorer(fitted, X, test.y), panel, evidence))
    return trials


def average_scores(
    folds: list[list[Trial]], splits: list[Split], n_samples: int
) -> tuple[pd.Series, pd.Series]:
    """Give each size's mean score over the folds, and its standard error."""
    # Repeats reuse the same samples, so only the folds of one pass count as independent.
    test_size = float(np.mean([len(test) for _, test in splits]))
    n_independent = min(len(splits), n_samples / test_size)
    scores = pd.DataFrame([[trial.score for trial in fold] for fold in folds])
    return scores.mean(), scores.std().fillna(0) / np.sqrt(n_independent)


def first_near_best(mean: pd.Series, error: pd.Series) -> int:
    """Find the position of the first size within one standard error of the best."""
    return int((mean >= mean.max() - error[mean.idxmax()] - 1e-12).idxmax())
