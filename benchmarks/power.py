"""The power of the likelihood ratio under its two nulls, and that of the KS test."""

import warnings

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from benchmarks.cohorts import load_cohort
from skprot import KSUnimodalSelector, LikelihoodRatioSelector
from skprot.exceptions import EmptySelectionWarning, StudyWarning

N_FEATURES, N_CHANGED, N_STUDIES = 1000, 30, 20
# The shift of the cases, their standard deviation, and the samples in each class.
CHANGES = [(10, 1, 3), (3, 1, 10), (0, 8, 10), (0, 3, 30), (0, 3, 50)]


def share_found(null, shift, spread, n_per_class, seed):
    y = np.repeat([0, 1], n_per_class)
    X = np.random.default_rng(seed).normal(size=(len(y), N_FEATURES))
    X[n_per_class:, :N_CHANGED] = shift + spread * X[n_per_class:, :N_CHANGED]
    return LikelihoodRatioSelector(null=null).fit(X, y).get_support()[:N_CHANGED].mean()


def likelihood_ratio():
    power = {
        null: [
            np.mean([share_found(null, *change, seed) for seed in range(N_STUDIES)])
            for change in CHANGES
        ]
        for null in ("calibrated", "normal")
    }
    index = pd.MultiIndex.from_tuples(CHANGES, names=["shift", "spread", "a class"])
    print(pd.DataFrame(power, index).round(2).to_string())


def ks_test():
    is_changed = np.arange(20_000) < 10_000
    for shift in (2.3, 10):
        X = np.random.default_rng(0).normal(size=(6, len(is_changed)))
        X[3:, is_changed] += shift
        auroc = roc_auc_score(is_changed, KSUnimodalSelector().fit(X).scores_)
        print(f"KS, three a class, a shift of {shift}: AUROC {auroc:.2f}")
    share = KSUnimodalSelector().fit(load_cohort("ovarian")[0]).significant_.mean()
    print(f"KS, ovarian spectra: {share:.0%} of the points depart from normal")


def main():
    for category in (EmptySelectionWarning, StudyWarning):
        warnings.simplefilter("ignore", category)
    likelihood_ratio()
    ks_test()


if __name__ == "__main__":
    main()
