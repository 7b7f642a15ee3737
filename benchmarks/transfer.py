"""Predicting a site or cohort that was left out, with and without batch correction."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.classifiers import FIGURES, grade
from benchmarks.cohorts import cohorts, load_cohort
from skprot import BatchCorrector, ProfileClassifier


def uncorrected(X, y, batches, new):
    return X[~new], X[new]


def centred(X, y, batches, new):
    values = (X - pd.DataFrame(X).groupby(batches).transform("mean")).to_numpy()
    return values[~new], values[new]


def corrected(X, y, batches, new):
    corrector = BatchCorrector()
    known = corrector.fit_transform(X[~new], y[~new], batches[~new])
    return known, corrector.transform(X[new], batches[new])


def left_out(cohort, column):
    """Yield each method's figures on each batch that holds every class."""
    X, samples = load_cohort(cohort)
    y, batches = pd.factorize(samples.group, sort=True)[0], samples[column].to_numpy(str)
    for batch in np.unique(batches):
        new = batches == batch
        if set(y[new]) != set(y):
            continue
        for method in (uncorrected, centred, corrected):
            known, unknown = method(X, y, batches, new)
            proba = ProfileClassifier(priors="uniform").fit(known, y[~new]).predict_proba(unknown)
            yield method.__name__, cohort, *grade(y[new], proba)


def main():
    columns = cohorts().transfer_by.dropna()
    rows = [row for cohort, column in columns.items() for row in left_out(cohort, column)]
    table = pd.DataFrame(rows, columns=["method", "cohort", *FIGURES])
    table = table.groupby(["cohort", "method"], sort=False).mean()
    print(table.round(3).to_string())
    print(table.groupby("method", sort=False).mean().round(3).to_string())


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
