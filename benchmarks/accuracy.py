"""Every selector on real data that can judge it; ``--ablate`` takes ours apart.

replication  Markers chosen on a few subjects of a cohort, and judged by the rest.
shuffled     The same subjects with shuffled labels: the share of studies that list anything.
spike-ins    The controlled mixtures of ``contrasts.csv``, beside the stored results of R's peers.
other pairs  Other pairs of mixtures from the same studies.
planted      Random halves of one patient group, with 8% of the proteins shifted either way.
null         The same halves untouched: the share of splits in which anything is selected.
peptides     Mixtures again, from their tables of peptides.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import rankdata, zscore
from sklearn.base import clone
from sklearn.metrics import average_precision_score

import skprot
from benchmarks.cohorts import small_studies
from benchmarks.data import DATA, load
from skprot.exceptions import EmptySelectionWarning

OURS = skprot.DetectionCurveSelector
SELECTORS = {
    "DetectionCurve": OURS(),
    "ModeratedT(trend=True)": skprot.ModeratedTSelector(trend=True),
    "BayesDiff": skprot.BayesDiffSelector(),
    "LikelihoodRatio": skprot.LikelihoodRatioSelector(),
    "BinDA(k=None)": skprot.BinDASelector(k=None),
    "RandomFieldTTest": skprot.RandomFieldTTestSelector(),
    "KSUnimodal": skprot.KSUnimodalSelector(),
    "MixedModel": skprot.MixedModelSelector(),
}
ABLATIONS = {
    "whole model": OURS(),
    "always few": OURS(changes="few"),
    "always many": OURS(changes="many"),
    "no peptide counts": OURS(),
    "no missing values": OURS(use_missing=False),
    "no hidden factors": OURS(n_factors=0),
    "no empirical null": OURS(empirical_null=False),
}
TRACKS = ["replication", "shuffled", "spike-ins", "other pairs", "planted", "null", "peptides"]
PEERS = {
    "spikein": ["limma", "limma_robust", "limma_imputed", "proda"],
    "peptides": ["limpa", "maxlfq_limma", "maxlfq_deqms"],
}
OTHER_PAIRS = [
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
    """Return the protein tables whose markers are known, as arguments for ``grade``."""
    listed = pd.read_csv(DATA / "spikein" / "contrasts.csv")
    return {
        "spike-ins": mixtures(listed[["dataset", "control", "case", "first_n"]].to_numpy()),
        "other pairs": mixtures(OTHER_PAIRS),
        "planted": patient_halves(0.08),
        "null": patient_halves(0),
    }


def fit(selector, X, y):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EmptySelectionWarning)
        return clone(selector).fit(X, y)


def against_truth(scores, chosen, truth):
    if not truth.any():
        return {"any": chosen.any()}
    return {
        "AP": average_precision_score(truth, np.nan_to_num(scores, nan=-1e9)),
        "sensitivity": chosen[truth].mean(),
        "FDP": (chosen & ~truth).sum() / max(chosen.sum(), 1),
    }


def grade(selector, X, y, truth):
    seen = ~np.isnan(X).all(axis=0)
    selector = fit(selector, skprot.MedianNormalizer("ratio").fit_transform(X[:, seen]), y)
    return against_truth(selector.scores_, selector.get_support(), truth[seen])


def from_peptides(selector, use_counts=True):
    """Grade proteins. The mixed model gets the peptides, and the others their summaries."""
    rows = []
    for pair in pd.read_csv(DATA / "peptides" / "contrasts.csv").itertuples():
        folder = DATA / "peptides" / pair.dataset
        X, group = load_logs(f"peptides/{pair.dataset}")
        group = group[group.isin([pair.control, pair.case])]
        X, y = X.loc[group.index].to_numpy(), (group == pair.case).to_numpy()
        seen = ~np.isnan(X).all(axis=0)
        X = skprot.MedianNormalizer("ratio").fit_transform(X[:, seen])
        proteins = pd.read_csv(folder / "features.csv").protein[seen]
        first = ~proteins.duplicated().to_numpy()
        truth = pd.read_csv(folder / "truth.csv", index_col=0).is_marker[proteins[first]]
        model, columns = clone(selector), slice(None)
        if isinstance(model, skprot.MixedModelSelector):
            model.set_params(proteins=proteins.to_numpy())
            columns = first
        else:
            summarizer = skprot.ProteinSummarizer(proteins.to_numpy())
            X = summarizer.fit_transform(X)
            if use_counts and isinstance(model, OURS):
                model.set_params(n_peptides=summarizer.n_peptides_)
        model = fit(model, X, y)
        scores, chosen = model.scores_[columns], model.get_support()[columns]
        rows.append(against_truth(scores, chosen, truth.to_numpy(bool)))
    return pd.DataFrame(rows)


def rank_test(X, y):
    """Return Wilcoxon's z of each column, with missing values tied for lowest."""
    ranks = rankdata(np.nan_to_num(X, nan=-np.inf), axis=0)
    spread = ranks.std(axis=0)
    covariance = zscore(y.astype(float)) @ (ranks - (len(y) + 1) / 2) / len(y)
    return np.sqrt(len(y) - 1) * covariance / np.where(spread > 0, spread, np.inf)


def replication(selector, seed=0, repeats=10):
    """Judge each list by a rank test on the subjects that were not drawn.

    found  The share of the proteins significant in the rest that is listed, in that direction.
    false  Twice the share of the list that the rest contradict, as half of false markers would be.
    top    The share of the best-scored twentieth, or ten, that is significant in the rest.
    """
    rows = []
    for comparison, X, y, drawn in small_studies(seed, repeats):
        fitted, z = fit(selector, X[drawn], y[drawn]), rank_test(X[~drawn], y[~drawn])
        listed, support = fitted.get_support(), z * np.sign(np.nan_to_num(fitted.log2fc_))
        ranking = np.argsort(-np.nan_to_num(fitted.scores_, nan=-np.inf))
        rows.append(
            {
                "comparison": comparison,
                "found": (support[listed] > 1.96).sum() / max((np.abs(z) > 1.96).sum(), 1),
                "false": 2 * (support[listed] < 0).sum(),
                "top": (support[ranking[: max(len(z) // 20, 10)]] > 1.96).mean(),
                "listed": listed.sum(),
            }
        )
    means = pd.DataFrame(rows).groupby("comparison").mean()
    means["false"] /= means.pop("listed").clip(lower=1)
    return means


def shuffled(selector, seed=0, repeats=10):
    rng = np.random.default_rng([seed, 1])
    return pd.DataFrame(
        {"any": fit(selector, X[drawn], rng.permutation(y[drawn])).significant_.any()}
        for _, X, y, drawn in small_studies(seed, repeats)
    )


def score(name, track, seed=0):
    """Return a candidate's figures in each comparison, or None if the track does not apply."""
    selector = (SELECTORS | ABLATIONS)[name]
    if track == "peptides":
        return from_peptides(selector, use_counts=name != "no peptide counts")
    if name in ("MixedModel", "no peptide counts"):
        return None
    if track in ("replication", "shuffled"):
        if isinstance(selector, skprot.BinDASelector | skprot.KSUnimodalSelector):
            return None  # They give no fold change for the other subjects to confirm.
        return (replication if track == "replication" else shuffled)(selector, seed)
    return pd.DataFrame([grade(selector, *case) for case in tracks()[track]])


def show(name, track, means):
    print(f"{name:24}{track:13}", ", ".join(f"{k} {v:.3f}" for k, v in means.items()), flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help=", ".join(SELECTORS | ABLATIONS))
    parser.add_argument("--ablate", action="store_true")
    parser.add_argument("--tracks", nargs="+", choices=TRACKS, default=TRACKS)
    parser.add_argument("--seed", type=int, default=0, help="for replication and shuffled")
    parser.add_argument(
        "--each", action="store_true", help="each comparison too, as the data lists them"
    )
    options = parser.parse_args()
    names = options.names or (ABLATIONS if options.ablate else SELECTORS)
    cases = [(name, track) for name in names for track in options.tracks]
    results = Parallel(-1, return_as="generator")(
        delayed(score)(*case, options.seed) for case in cases
    )
    for case, figures in zip(cases, results, strict=True):
        if figures is not None:
            show(*case, figures.mean())
            if options.each:
                print(figures.round(3).to_string())
    for folder, peers in PEERS.items():
        stored = pd.read_csv(DATA / folder / "contrasts.csv").mean(numeric_only=True)
        for peer in peers:
            means = {m: stored[f"{peer}_{m.lower()}"] for m in ("AP", "sensitivity", "FDP")}
            show(f"R: {peer}", folder, means)


if __name__ == "__main__":
    main()
