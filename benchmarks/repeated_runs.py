"""What repeated runs do to ProfileClassifier without groups, and when it warns of them."""

import warnings

import numpy as np
import pandas as pd

from benchmarks.cohorts import cohorts, load_cohort
from skprot import ProfileClassifier
from skprot.exceptions import CalibrationWarning

N_SUBJECTS, N_FEATURES, N_NEW, N_STUDIES = 40, 300, 200, 10
SUBSET_SIZES = [4, 6, 10, 20] * 10


def fit(X, y, groups=None):
    """Give the model, and whether it warned of repeated runs."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = ProfileClassifier().fit(X, y, groups=groups)
    return model, any(issubclass(one.category, CalibrationWarning) for one in caught)


def on_noise(sd_of_runs, seed):
    """Fit to two runs of each subject, and count the confident calls of new subjects."""
    rng, groups = np.random.default_rng(seed), np.repeat(np.arange(N_SUBJECTS), 2)
    X = rng.normal(rng.normal(size=(N_SUBJECTS, N_FEATURES))[groups], sd_of_runs)
    new = rng.normal(0, np.hypot(1, sd_of_runs), (N_NEW, N_FEATURES))
    (without, has_warned), (grouped, _) = fit(X, groups % 2), fit(X, groups % 2, groups)
    return has_warned, *(
        (one.predict_proba(new).max(axis=1) > 0.9).mean() for one in (without, grouped)
    )


def false_warnings(name, rng):
    """Try one run of each subject of a cohort: all of them, and then small subsets."""
    X, samples = load_cohort(name)
    table = samples.assign(row=np.arange(len(samples))).drop_duplicates("subject")
    subsets = [
        table.sample(frac=1, random_state=rng).groupby("group").head(n) for n in SUBSET_SIZES
    ]
    whole, *small = (fit(X[part["row"]], part["group"])[1] for part in [table, *subsets])
    return {"whole cohort": int(whole), f"of {len(small)} subsets": sum(small)}


def main():
    rows = {
        sd: np.mean([on_noise(sd, seed) for seed in range(N_STUDIES)], axis=0)
        for sd in (0.4, 0.8, 1, 1.5)
    }
    print(pd.DataFrame(rows, ["warned", "over 0.9", "with groups"]).T.round(2).to_string())
    rng = np.random.default_rng(0)
    print(pd.DataFrame({name: false_warnings(name, rng) for name in cohorts().index}).T.to_string())


if __name__ == "__main__":
    main()
