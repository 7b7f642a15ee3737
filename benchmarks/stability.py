"""How far one strong protein, added or removed, changes the others' list in real cohorts.

Run with ``python -m benchmarks.stability``.
"""

import warnings

import numpy as np
import pandas as pd
from sklearn.base import clone

from benchmarks.cohorts import small_studies
from skprot import DetectionCurveSelector, ModeratedTSelector


def changes(selector, X, y):
    """Give the length of the list, and how many others join or leave it in each of the trials."""
    noise = np.random.default_rng(0).normal(size=len(y))
    strong = np.nanmedian(X) + pd.DataFrame(X).std().median() * (noise + 10 * y)
    with warnings.catch_warnings(action="ignore"):
        fitted = clone(selector).fit(X, y)
        listed, best = fitted.get_support(), np.nanargmax(fitted.scores_)
        added = clone(selector).fit(np.column_stack([X, strong]), y).get_support()[:-1]
        removed = clone(selector).fit(np.delete(X, best, axis=1), y).get_support()
    return {
        "listed": listed.sum(),
        "added": (added != listed).sum(),
        "removed": (removed != np.delete(listed, best)).sum(),
    }


def whole_cohorts():
    """Give each cohort once, with all the subjects of its two classes."""
    return list({X.shape: (X, y) for _, X, y, _ in small_studies(repeats=1)}.values())


def main():
    draws = [(X[drawn], y[drawn]) for _, X, y, drawn in small_studies(repeats=5)]
    for selector in (DetectionCurveSelector(), ModeratedTSelector(trend=True)):
        for name, studies in {"whole cohorts": whole_cohorts(), "small draws": draws}.items():
            table = pd.DataFrame([changes(selector, X, y) for X, y in studies])
            moved = table[["added", "removed"]].max(axis=1)
            beyond = (moved > np.maximum(0.1 * table.listed, 2)).sum()
            print(
                f"{selector}, {name}: over 10% and two proteins in {beyond} of {len(table)}; at "
                f"most {moved.max()} proteins, or {(moved / table.listed.clip(20)).max():.1%}"
            )


if __name__ == "__main__":
    main()
