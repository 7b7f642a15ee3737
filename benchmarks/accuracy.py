"""Every selector on real data whose right answer is known; ``--ablate`` takes ours apart.

spike-ins  The controlled mixtures of ``contrasts.csv``, beside the stored results of R's peers.
held out   Other pairs of mixtures from the same studies, which played no part in the design.
planted    Random halves of one patient group, with 8% of the proteins shifted either way.
null       The same halves untouched: the share of splits in which anything is selected.
"""

import argparse
import warnings
from contextlib import nullcontext
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.metrics import average_precision_score

import skprot
from benchmarks.data import DATA, load
from skprot.stats import bayesian_fdr

OURS = skprot.DetectionCurveSelector
SELECTORS = {
    "DetectionCurve": OURS(),
    "ModeratedT(trend=True)": skprot.ModeratedTSelector(trend=True),
    "BayesDiff": skprot.BayesDiffSelector(),
    "LikelihoodRatio": skprot.LikelihoodRatioSelector(),
    "BinDA(k=None)": skprot.BinDASelector(k=None),
    "RandomFieldTTest": skprot.RandomFieldTTestSelector(),
    "KSUnimodal": skprot.KSUnimodalSelector(),
}
ABLATIONS = {
    "whole model": OURS(),
    "no missing values": OURS(use_missing=False),
    "no variance trend": OURS(trend=False),
    "no hidden factors": OURS(n_factors=0),
    "no empirical null": OURS(empirical_null=False),
    "no learned effects": OURS(),
    "no global test": OURS(),
}
HELD_OUT = [
    ("cptac6", "6A", "6C", None),
    ("ramus2016", "5000amol", "12500amol", None),
    ("ramus2016", "25000amol", "50000amol", None),
    ("ramus2016", "250amol", "5000amol", None),
    ("froehlich2022", "ecoli_1to25", "ecoli_1to6", 6),
    ("froehlich2022", "ecoli_1to12", "ecoli_1to6", 12),
    ("froehlich2022", "none", "ecoli_1to12", 8),
    ("gotti2022", "2.5fmol", "5fmol", None),
    ("gotti2022", "10fmol", "25fmol", None),
    ("gotti2022", "25fmol", "50fmol", None),
    ("zhu2020", "15ug", "45ug", None),
]
PATIENT_GROUPS = {
    "cohorts/alzheimer": "biochemical control",
    "cohorts/breast": "LumA",
    "spikein/froehlich2022": "none",
}


def load_logs(name):
    X, samples = load(name)
    return (np.log2(X[X > 0]) if X.max(axis=None) > 100 else X), samples.group


def mixtures(contrasts):
    for study, control, case, limit in contrasts:
        X, group = load_logs(f"spikein/{study}")
        group = group[group.isin([control, case])]
        if pd.notna(limit):
            group = group.groupby(group).head(int(limit))
        truth = pd.read_csv(DATA / "spikein" / study / "truth.csv").is_marker
        yield X.loc[group.index].to_numpy(), (group == case).to_numpy(), truth.to_numpy(bool)


def patient_halves(share):
    splitter, planter = np.random.default_rng(0), np.random.default_rng([0, 1])
    for name, label in PATIENT_GROUPS.items():
        X, group = load_logs(name)
        patients, p = X[group == label].to_numpy(), X.shape[1]
        for n in np.repeat([4, 10], 10):
            halves = patients[splitter.permutation(len(patients))[: 2 * n]]
            truth = planter.random(p) < share
            halves[n:] += truth * planter.choice([-1, 1], p) * planter.gamma(3, 0.5, p)
            yield halves, np.arange(2 * n) >= n, truth


def tracks():
    listed = pd.read_csv(DATA / "spikein" / "contrasts.csv")
    return {
        "spike-ins": mixtures(listed[["dataset", "control", "case", "first_n"]].to_numpy()),
        "held out": mixtures(HELD_OUT),
        "planted": patient_halves(0.08),
        "null": patient_halves(0),
    }


def grade(selector, X, y, truth, name=""):
    seen = ~np.isnan(X).all(axis=0)
    X, truth = skprot.MedianNormalizer("ratio").fit_transform(X[:, seen]), truth[seen]
    with (
        warnings.catch_warnings(),
        _fixed_effects() if name == "no learned effects" else nullcontext(),
    ):
        warnings.filterwarnings("ignore", ".*selected no feature")
        selector = clone(selector).fit(X, y)
    chosen = selector.get_support()
    if name == "no global test":
        chosen = bayesian_fdr(selector.posterior_) <= selector.alpha
    if not truth.any():
        return {"any": chosen.any()}
    return {
        "AP": average_precision_score(truth, np.nan_to_num(selector.scores_, nan=-1e9)),
        "sensitivity": chosen[truth].mean(),
        "FDP": (chosen & ~truth).sum() / max(chosen.sum(), 1),
    }


def _fixed_effects():
    """Hold the prior at its start: 10% changed, evenly over sizes and directions."""
    return mock.patch.multiple(
        "skprot.stats._detection._comparison",
        fit_weights=lambda null, changed, weights, max_iter: (weights, 1),
        weights_from_others=lambda joint, null: 0.1 / joint.shape[1],
    )


def score(selector, name=""):
    means = {
        track: pd.DataFrame([grade(selector, *case, name) for case in cases]).mean()
        for track, cases in tracks().items()
    }
    return pd.concat(means)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ablate", action="store_true")
    candidates = ABLATIONS if parser.parse_args().ablate else SELECTORS
    rows = Parallel(-1)(delayed(score)(selector, name) for name, selector in candidates.items())
    print(pd.DataFrame(rows, index=candidates).round(3).to_string())
    listed = pd.read_csv(DATA / "spikein" / "contrasts.csv")
    for peer in ("limma", "limma_robust", "limma_imputed", "proda"):
        print(
            peer,
            listed[[f"{peer}_{m}" for m in ("ap", "sensitivity", "fdp")]].mean().round(3).tolist(),
        )


if __name__ == "__main__":
    main()
