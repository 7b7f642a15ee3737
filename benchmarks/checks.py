"""How often the checks of a study raise a false alarm, and what they find.

Run with ``python -m benchmarks.checks``.
"""

from itertools import product

import numpy as np
import pandas as pd

from benchmarks.cohorts import cohorts, small_studies
from benchmarks.data import DATA, load
from skprot.evaluation import check_study

SIZES = (3, 4, 5, 8, 15, 50)
CLEAN = {
    "no markers": {"n_markers": 0},
    "weak markers": {"effect": 0.4},
    "strong markers": {},
    "missing values": {"missing": 0.3},
    "heavy tails": {"tail_df": 3, "effect": 0.8},
    "shared factors": {"n_factors": 3, "effect": 0.8},
    "three classes": {"n_classes": 3, "effect": 0.8},
    "paired": {"paired": True, "effect": 0.8},
    "technical replicates": {"n_runs": 3, "effect": 0.8},
}


def simulate(
    seed,
    n,
    *,
    n_classes=2,
    n_features=400,
    n_markers=40,
    effect=1.5,
    missing=0.0,
    tail_df=None,
    n_factors=0,
    paired=False,
    n_runs=1,
):
    """Return logs with unequal loading, classes, a sheet of irrelevant columns, and subjects."""
    rng = np.random.default_rng(seed)
    y = np.repeat(np.arange(n_classes), n * n_runs)
    subjects = np.arange(len(y)) // n_runs % (n if paired else len(y))
    n_subjects = subjects.max() + 1

    def noise(rows):
        shape = (rows, n_features)
        return rng.standard_t(tail_df, shape) if tail_df else rng.normal(size=shape)

    X = noise(n_subjects)[subjects]
    X += (rng.normal(size=(n_subjects, n_factors)) @ noise(n_factors))[subjects] / 2
    if paired or n_runs > 1:
        X += 0.3 * noise(len(y))
    X *= rng.lognormal(np.log(0.35), 0.3, n_features) * rng.lognormal(0, 0.1, (len(y), 1))
    for label in range(1, n_classes):
        markers = slice((label - 1) * n_markers, label * n_markers)
        X[y == label, markers] += effect * rng.choice([-1, 1], n_markers)
    X += rng.normal(22, 2, n_features) + rng.normal(0, 0.5, (len(y), 1))
    if missing:
        X[X + rng.normal(0, 0.7, X.shape) < np.quantile(X, missing)] = np.nan
    names = [f"s{row:02}" for row in range(len(y))]
    sheet = pd.DataFrame(
        {
            "sex": rng.choice(["F", "M"], n_subjects)[subjects],
            "age": rng.integers(20, 80, n_subjects)[subjects],
            "smoker": rng.choice(["no", "yes"], n_subjects, p=[0.85, 0.15])[subjects],
            "crp": rng.lognormal(0, 1.5, n_subjects)[subjects],
            "batch": rng.integers(1, 5, len(y)),
            "run_order": rng.permutation(len(y)),
        },
        names,
    )
    return pd.DataFrame(X, names), y, sheet, subjects


def false_alarms(repeats=20):
    """Give the share of clean studies with any finding, and with a sample named."""
    rows = []
    for place, (kind, settings) in enumerate(CLEAN.items()):
        for n, seed in product(SIZES, range(repeats)):
            checks = check_study(*simulate([place, n, seed], n, **settings))
            rows.append((kind, n, bool(checks.serious), len(checks.samples) > 0))
    table = pd.DataFrame(rows, columns=["kind", "n", "any", "sample"])
    return table.pivot_table(["any", "sample"], "kind", "n", sort=False, margins=True)


def spoil(fault, X, y, seed):
    """Put a fault into a study, and return the samples that should be named."""
    rng = np.random.default_rng(seed)
    if fault == "swapped":
        y[[0, -1]] = y[[-1, 0]]
        return X.index[[0, -1]]
    if fault == "duplicated":
        X.iloc[1] = X.iloc[0] + rng.normal(0, 0.1, X.shape[1])
        return X.index[:2]
    if fault == "failed, noisy":
        X.iloc[0] += rng.normal(0, 1.2, X.shape[1])
    else:
        X.iloc[0] = X.iloc[0].where(X.iloc[0] > X.iloc[0].quantile(0.7))
    return X.index[:1]


def found(repeats=10):
    """Give the share of faulty studies in which exactly the right samples get the right flag."""
    rows = []
    for fault in ("swapped", "duplicated", "failed, noisy", "failed, sparse"):
        for n in SIZES:
            for seed in range(repeats):
                X, y, _, _ = simulate([n, seed], n, n_classes=2 + seed % 2, missing=0.1)
                expected = dict.fromkeys(spoil(fault, X, y, seed), fault.split(",")[0])
                rows.append((fault, n, check_study(X, y, None).samples.flag.to_dict() == expected))
    table = pd.DataFrame(rows, columns=["fault", "n", "right"])
    return table.pivot_table("right", "fault", "n", sort=False)


def real_cohorts():
    """Count the flags of each whole cohort."""
    rows = {}
    for name, needs in cohorts().iterrows():
        X, sheet = load(f"cohorts/{name}")
        X = np.log2(X[X > 0]) if needs.log else X
        flags = check_study(X, sheet.group, sheet, sheet.get("subject")).samples.flag
        rows[name] = {"samples": len(X), **flags.value_counts()}
    return pd.DataFrame(rows).T.fillna(0).astype(int)


def real_draws():
    """Give the share of small studies, drawn from the cohorts, that get each flag."""
    rows = []
    for _, X, y, drawn in small_studies():
        flags = set(check_study(X[drawn], y[drawn], None).samples.flag)
        rows.append({flag: flag in flags for flag in ("swapped", "failed", "duplicated")})
    table = pd.DataFrame(rows)
    return table.assign(any=table.any(axis=1)).agg(["mean", "count"])


if __name__ == "__main__":
    for measure in (found, *([real_draws, real_cohorts] if DATA.exists() else []), false_alarms):
        print(measure.__doc__, measure().round(3).to_string(), sep="\n", end="\n\n", flush=True)
