"""How often the detection curve's 95% intervals hold the true fold change, and how wide they are.

Run with ``python -m benchmarks.fold_change_intervals``.
"""

import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

from skprot import DetectionCurveSelector
from skprot.exceptions import EmptySelectionWarning

CASES = {
    "8 a class": {},
    "3 a class": {"sizes": (3, 3)},
    "A rare class, 4 against 30": {"sizes": (30, 4)},
    "8 a class, 1 or 6 runs a subject": {"runs": (1, 1, 1, 6)},
    "4 a class, 30% missing at random": {"sizes": (4, 4), "at_random": 0.3},
    "8 a class, nothing changed": {"share": 0},
}


def simulate(seed, sizes=(8, 8), runs=(1,), at_random=0.0, share=0.3, n_features=1500):
    """Give logs whose faint values drop out, their classes and subjects, and the true changes."""
    rng = np.random.default_rng(seed)
    subjects = np.repeat(np.arange(sum(sizes)), np.resize(runs, sum(sizes)))
    y = np.repeat([0, 1], sizes)[subjects]
    effect = rng.choice([-1, 1], n_features) * rng.gamma(3, 0.5, n_features)
    effect *= rng.random(n_features) < share
    noise = rng.normal(size=(sum(sizes), n_features))[subjects]
    if len(runs) > 1:
        noise += rng.normal(0, 0.5, noise.shape)
    X = rng.normal(22, 2, n_features) + np.outer(y, effect)
    X += noise * rng.uniform(0.3, 0.8, n_features)
    X[rng.random(X.shape) > (1 - at_random if at_random else expit(1.5 * (X - 20)))] = np.nan
    return X, y, subjects, effect


def intervals(seed, **settings):
    """Give a row for each protein that has an interval."""
    X, y, subjects, effect = simulate(seed, **settings)
    with warnings.catch_warnings(action="ignore", category=EmptySelectionWarning):
        fitted = DetectionCurveSelector().fit(X, y, groups=subjects)
    low, high = fitted.log2fc_low_, fitted.log2fc_high_
    kind = np.select(
        [(fitted.n_observed_ == 0).any(axis=0), np.isnan(X).any(axis=0)],
        ["one class lacks it", "some missing"],
        "complete",
    )
    table = {"kind": kind, "covered": (low <= effect) & (effect <= high), "width": high - low}
    return pd.DataFrame(table | {"changed": effect != 0}).dropna()


def main():
    for name, settings in CASES.items():
        table = pd.concat([intervals(seed, **settings) for seed in range(20)])
        figures = table.groupby("kind").agg(
            n=("covered", "size"), covered=("covered", "mean"), width=("width", "median")
        )
        figures["covered_if_changed"] = table[table.changed].groupby("kind").covered.mean()
        print(name, figures.round(3).to_string(), sep="\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
