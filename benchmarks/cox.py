"""CoxSelector's speed and agreement with a loop over R's coxph, and its false discovery rate."""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.r import run_r
from skprot import CoxSelector
from skprot.datasets import make_survival_study
from skprot.exceptions import EmptySelectionWarning

LOOP = """
library(survival)
X <- as.matrix(read.csv("X.csv")); y <- read.csv("y.csv")
outcome <- Surv(y$time, y$event)
seconds <- system.time(found <- apply(X, 2, function(x) {
  fit <- coxph(outcome ~ x)
  c(coef(fit), sqrt(fit$var), pchisq(2 * diff(fit$loglik), 1, lower.tail = FALSE))
}))
write.csv(t(found), "found.csv", row.names = FALSE)
cat(seconds[["user.self"]] + seconds[["sys.self"]])
"""


def against_r(n_samples, n_features=2000):
    """Time both in CPU seconds, on the proteins that at least half the samples have."""
    X, y, _ = make_survival_study(n_samples, n_features, random_state=0)
    X = X.loc[:, X.count() >= n_samples / 2]
    with tempfile.TemporaryDirectory() as folder:
        X.to_csv(Path(folder, "X.csv"), index=False)
        y.astype(float).to_csv(Path(folder, "y.csv"), index=False)
        theirs = float(run_r(LOOP, folder))
        expected = pd.read_csv(Path(folder, "found.csv")).to_numpy().T
    seconds = []
    for _ in range(3):
        start = time.process_time()
        fit = CoxSelector().fit(X, y)
        seconds.append(time.process_time() - start)
    ours = np.median(seconds)
    difference = np.abs([fit.coef_, fit.standard_error_, fit.pvalues_] - expected).max()
    return {
        "samples": n_samples,
        "proteins": X.shape[1],
        "coxph": theirs,
        "skprot": ours,
        "ratio": theirs / ours,
        "difference": difference,
    }


def error_rate(n_samples, share, n_covariates, repeats):
    false, found = [], []
    for seed in range(repeats):
        X, y, is_marker = make_survival_study(n_samples, marker_share=share, random_state=seed)
        covariates = np.random.default_rng(seed).normal(size=(n_samples, n_covariates))
        listed = is_marker[CoxSelector().fit(X, y, covariates=covariates).significant_]
        false.append((~listed).sum() / max(len(listed), 1))
        found.append(listed.sum())
    return {
        "samples": n_samples,
        "markers": share,
        "covariates": n_covariates,
        "fdr": np.mean(false),
        "se": np.std(false) / np.sqrt(repeats),
        "true": np.mean(found),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("track", choices=["speed", "errors"])
    parser.add_argument("--repeats", type=int, default=300)
    options = parser.parse_args()
    warnings.simplefilter("ignore", EmptySelectionWarning)
    if options.track == "speed":
        rows = [against_r(n_samples) for n_samples in (50, 100, 200, 500)]
    else:
        designs = [(12, 0), (20, 0), (40, 0), (40, 3), (40, 8), (100, 0)]
        rows = [error_rate(n, s, q, options.repeats) for n, q in designs for s in (0, 0.05)]
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
