"""The panel's searches and rules for its size, and how far its folds move it."""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from sklearn.model_selection import RepeatedStratifiedKFold, StratifiedGroupKFold
from threadpoolctl import threadpool_limits

from benchmarks.classifiers import FIGURES, grade
from benchmarks.cohorts import cohorts, load_cohort
from skprot import MarkerPanelCV, ProfileClassifier, StepwiseDiscriminantSelector

SEARCHES = {
    "default": None,
    "preconditioned": StepwiseDiscriminantSelector(f_remove=0, shrinkage=0.3, precondition=True),
}


def cross_validate(folder, cohort):
    """Yield each search's grades and time in five folds of whole subjects, six times over."""
    X, samples = load_cohort(cohort, folder)
    y = np.unique(samples.group, return_inverse=True)[1]
    for shuffle in range(6):
        folds = StratifiedGroupKFold(5, shuffle=True, random_state=shuffle)
        for train, test in folds.split(X, y, samples.subject):
            for name, search in SEARCHES.items():
                panel = MarkerPanelCV(search, sizes=[10], cv=2, random_state=0)
                start = time.process_time()
                panel.fit(X[train], y[train])
                took = time.process_time() - start
                yield name, cohort, *grade(y[test], panel.predict_proba(X[test])), took


def searches():
    """Compare ten-marker panels on every cohort, with the same folds and calibration."""
    names = [(path, name) for path in ("cohorts", "new_cohorts") for name in cohorts(path).index]
    rows = [row for folder, name in names for row in cross_validate(folder, name)]
    results = pd.DataFrame(rows, columns=["search", "cohort", *FIGURES, "seconds"])
    table = results.groupby(["search", "cohort"]).mean()
    gain = table.loc["preconditioned"] - table.loc["default"]
    print(table.unstack("search").round(3).to_string())
    print(table.groupby("search").mean().round(3).to_string())
    print(gain.agg(["mean", "sem", lambda column: (column > 0).sum()]).round(3).to_string())


def sizes():
    """Simulate 30 studies of 500 features for each kind of signal, and test on 300 subjects."""
    rng, rows = np.random.default_rng(1), []
    search = StepwiseDiscriminantSelector(f_remove=0, shrinkage=0.5, max_correlation=0.8)
    rules = {
        "discover": {"sizes": [2, 15], "size_rule": "every-fold"},
        "always 15": {"sizes": [15]},
        "one standard error": {"sizes": [2, 5, 15]},
    }
    for n_per_class, n_markers, shift in [(15, 1, 3), (40, 1, 5), (40, 3, 1.5), (40, 30, 0.6)] * 30:
        y = np.arange(2 * n_per_class + 300) % 2
        X = rng.normal(size=(len(y), 500)) + shift * np.outer(y, np.arange(500) < n_markers)
        for name, rule in rules.items():
            panel = MarkerPanelCV(search, cv=4, random_state=0, **rule).fit(X[300:], y[300:])
            grades = grade(y[:300], panel.predict_proba(X[:300]))
            rows.append((n_per_class, n_markers, shift, name, *grades, panel.size_))
    design = ["a class", "markers", "shift", "rule"]
    results = pd.DataFrame(rows, columns=[*design, *FIGURES, "size"])
    print(results.groupby(design).mean().round(3).to_string())


def order():
    """Refit on 20 shuffles of the rows. Ten of 300 features differ by one standard deviation."""
    rng, rows = np.random.default_rng(0), {}
    many_folds = RepeatedStratifiedKFold(n_repeats=10, random_state=0)
    models = {
        "ProfileClassifier": ProfileClassifier(),
        "panel": MarkerPanelCV(random_state=0),
        "panel of ten": MarkerPanelCV(sizes=[10], random_state=0),
        "panel of ten, 50 folds": MarkerPanelCV(sizes=[10], cv=many_folds, random_state=0),
    }
    for n_per_class in (15, 50):
        y = np.arange(2 * n_per_class + 100) % 2
        X = rng.normal(size=(len(y), 300)) + np.outer(y, np.arange(300) < 10)
        shuffles = [100 + rng.permutation(2 * n_per_class) for _ in range(20)]
        for name, model in models.items():
            new = [model.fit(X[train], y[train]).predict_proba(X[:100])[:, 1] for train in shuffles]
            moves = np.ptp(new, axis=0)
            rows[n_per_class, name] = {"median range": np.median(moves), "largest": moves.max()}
    print(pd.DataFrame(rows).T.round(6).to_string())


def one_shuffle():
    """Shuffle 30 studies once each. Eight of 100 features differ by 0.9 standard deviations."""
    rng, y = np.random.default_rng(0), np.arange(70) % 2
    models = {
        "panel": MarkerPanelCV(random_state=0),
        "panel of five": MarkerPanelCV(sizes=[5], random_state=0),
    }
    moves = {name: [] for name in models}
    for _ in range(30):
        X = rng.normal(size=(len(y), 100)) + 0.9 * np.outer(y, np.arange(100) < 8)
        orders = [40 + np.arange(30), 40 + rng.permutation(30)]
        for name, model in models.items():
            new = [model.fit(X[train], y[train]).predict_proba(X[:40])[:, 1] for train in orders]
            moves[name].append(np.ptp(new, axis=0).max())
    print("The largest move among 40 new samples' probabilities, by its quantile over the studies")
    print(pd.DataFrame(moves).quantile([0.5, 0.75, 1]).round(2).to_string())


def main():
    parts = {part.__name__: part for part in (searches, sizes, order, one_shuffle)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="by default, all")
    chosen = parser.parse_args().part
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for name in [chosen] if chosen else parts:
            print(f"\n== {name}")
            parts[name]()


if __name__ == "__main__":
    main()
