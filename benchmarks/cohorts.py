"""Patient cohorts, prepared as their ``cohorts.csv`` says, and small studies drawn from them."""

import numpy as np
import pandas as pd

from benchmarks.data import DATA, load


def cohorts(folder="cohorts"):
    """Return what each cohort needs and is used for, by its name."""
    return pd.read_csv(DATA / folder / "cohorts.csv", index_col="dataset")


def load_cohort(name, folder="cohorts"):
    """Return an array of normalised logs, and a sample sheet of text that names each subject."""
    needs, X = cohorts(folder).loc[name], load(f"{folder}/{name}")[0]
    if needs.log:
        X = np.log2(X[X > 0])
    X = X.loc[:, X.count() >= 3]
    if needs.normalise:
        usual = X.loc[:, X.count() > len(X) / 2]
        X = X.sub((usual - usual.mean()).median(axis=1), axis=0)
    samples = pd.read_csv(DATA / folder / name / "samples.csv", index_col=0, dtype=str)
    if "subject" not in samples:
        samples["subject"] = samples.index
    return X.to_numpy(), samples


def small_studies(seed=0, repeats=10):
    """Yield a comparison's number, one run of each subject, their classes, and who is drawn."""
    rng = np.random.default_rng(seed)
    listed = pd.read_csv(DATA / "cohorts" / "replication.csv", dtype=str)
    for number, name, control, case, n in listed[["dataset", "control", "case", "n"]].itertuples():
        X, samples = load_cohort(name)
        # Shuffled, so that a subject's first run is not always the one kept.
        runs = samples.assign(row=range(len(samples))).sample(frac=1, random_state=0)
        runs = runs[runs.group.isin([control, case])].drop_duplicates("subject")
        X, y = X[runs.row], (runs.group == case).to_numpy()
        for _ in range(repeats):
            drawn = np.zeros(len(y), bool)
            for members in (~y, y):
                drawn[rng.permutation(np.flatnonzero(members))[: int(n)]] = True
            yield number, X, y, drawn
