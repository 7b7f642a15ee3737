"""How often the command's check sees a one-sided change, in pull-downs and where there is none."""

from itertools import combinations, product

import numpy as np
import pandas as pd

from benchmarks.cohorts import cohorts
from benchmarks.data import DATA, load
from skprot.datasets import make_study
from skprot.stats import is_lopsided

REPEATS = 10


def pull_down(share, n=4, loading_sd=0.3, missing=0.0, seed=0, n_features=400):
    """Enrich the first ``share`` of the proteins 2- to 16-fold in the second class."""
    rng = np.random.default_rng(seed)
    is_bait = np.repeat([False, True], n)
    enriched = np.arange(n_features) < share * n_features
    spread = 0.3 * np.sqrt(8 / rng.chisquare(8, n_features))
    X = rng.normal(22, 2, n_features) + spread * rng.normal(size=(2 * n, n_features))
    X += np.outer(is_bait, enriched * rng.uniform(1, 4, n_features))
    X += rng.normal(0, loading_sd, (2 * n, 1))
    brightness = rng.normal(X, 0.8)
    X[brightness < np.quantile(brightness, missing)] = np.nan
    return X, is_bait


def simulated():
    settings = list(product((3, 4, 10), (0.1, 0.5), (0, 0.3), range(REPEATS)))
    for share in (1 / 3, 0.5, 0.6, 0.8, 0.9):
        found = [is_lopsided(*pull_down(share, *s[:3], seed=i)) for i, s in enumerate(settings)]
        print(f"{share:.0%} enriched: {sum(found)} of {len(found)}")
    for by_class in (0, 1.5):
        found = []
        for seed, (n, loading, share, _) in enumerate(
            product((3, 4, 10), (0.3, 1), (0, 0.1, 0.3), range(REPEATS))
        ):
            X, y, _ = make_study(n, marker_share=share, loading_sd=loading, random_state=seed)
            is_case = (y == "treated").to_numpy()
            found.append(is_lopsided(X.to_numpy() + by_class * is_case[:, None], is_case))
        print(f"ordinary, one class loaded {by_class} higher: {sum(found)} of {len(found)}")


def real():
    rng, whole, small = np.random.default_rng(0), {}, []
    for name, needs in cohorts().iterrows():
        X = load(f"cohorts/{name}")[0]
        X = (np.log2(X[X > 0]) if needs.log else X).to_numpy()
        y = pd.read_csv(DATA / "cohorts" / name / "samples.csv", dtype=str).group
        for pair in combinations(y.value_counts().loc[lambda n: n >= 5].index, 2):
            members = [np.flatnonzero(y == one) for one in pair]
            rows = np.concatenate(members)
            whole[name, *pair] = is_lopsided(X[rows], y.to_numpy()[rows] == pair[1])
            for _ in range(REPEATS):
                rows = np.concatenate([rng.permutation(one)[:5] for one in members])
                small.append(is_lopsided(X[rows], np.arange(10) >= 5))
    alarms = [pair for pair, found in whole.items() if found]
    print(f"pairs of classes in cohorts: {len(alarms)} of {len(whole)}", *alarms)
    print(f"five against five of them: {sum(small)} of {len(small)}")


if __name__ == "__main__":
    simulated()
    real()
