"""Each paper's result beside ours."""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import KNNImputer
from sklearn.metrics import average_precision_score, roc_auc_score
from sklearn.pipeline import make_pipeline

import skprot
from benchmarks.data import DATA, load, load_dorothea
from benchmarks.spectra import LAST_STEPS, ovarian_accuracy
from benchmarks.speed import seconds
from skprot.datasets import make_bayes_diff_study, make_likelihood_ratio_study
from skprot.exceptions import EmptySelectionWarning, ScaleWarning


def table_2():
    """Rejection rates of χ² at 0.01, 0.05 and 0.10, where nothing differs."""
    for n in (3, 5, 8, 10, 15, 20, 30):
        X, y = np.random.default_rng(n).normal(size=(2 * n, 20_000)), np.repeat([0, 1], n)
        rates = {}
        for form, null in (("grouped", "chi2"), ("mixture", "chi2"), ("grouped", "normal")):
            pvalues = skprot.LikelihoodRatioSelector(form, null, k=1).fit(X, y).pvalues_
            rates[f"{form}, {null}"] = " ".join(
                f"{(pvalues < level).mean():.2f}" for level in (0.01, 0.05, 0.1)
            )
        print(n, rates)


def sensitivity_at(fdr, scores, truth):
    """Pool the runs, and take the cut-off that truly has this FDR: no real rule knows it."""
    hits = np.cumsum(truth.ravel()[np.argsort(-scores.ravel())])
    allowed = 1 - hits / np.arange(1, len(hits) + 1) <= fdr
    return hits[allowed].max(initial=0) / truth.sum()


def tables_4_and_5():
    """Sensitivity at the paper's own FDR, beside an oracle that knows σ and the direction."""
    for n, background, fdr in (
        (10, "water", 0.15),
        (10, "human", 0.17),
        (3, "water", 0.2),
        (3, "human", 0.31),
    ):
        selectors = {
            "grouped": skprot.LikelihoodRatioSelector(k=1),
            "mixture": skprot.LikelihoodRatioSelector("mixture", "chi2", k=1),
            "KS": skprot.KSUnimodalSelector(k=1),
        }
        scores, truth = {name: [] for name in [*selectors, "oracle"]}, []
        for seed in range(50):
            X, y, is_marker = make_likelihood_ratio_study(
                n, background=background, random_state=seed
            )
            X = skprot.MedianNormalizer("ratio").fit_transform(X - X.mean())
            for name, selector in selectors.items():
                scores[name].append(selector.fit(X, y).scores_)
            scores["oracle"].append(X[:n].mean(axis=0) - X[n:].mean(axis=0))
            truth.append(is_marker)
        truth = np.array(truth)
        found = {
            name: f"{sensitivity_at(fdr, np.array(s), truth):.2f}" for name, s in scores.items()
        }
        precision = {
            name: f"{average_precision_score(truth.ravel(), np.ravel(s)):.2f}"
            for name, s in scores.items()
        }
        print(
            f"{n} per class, {background}, FDR {fdr}: sensitivity {found}; average precision "
            f"{precision}"
        )
    X, y, is_marker = make_likelihood_ratio_study(10, 20_000, errors="cauchy", random_state=0)
    X = skprot.MedianNormalizer("ratio").fit_transform(X - X.median())
    for form in ("grouped", "mixture"):
        auroc = roc_auc_score(
            is_marker, skprot.LikelihoodRatioSelector(form, "chi2", k=1).fit(X, y).scores_
        )
        print(f"Cauchy errors, {form}: AUROC {auroc:.2f}")


def dorothea():
    train, valid = load_dorothea("train"), load_dorothea("valid")
    models = {
        f"BinDA, {k}": make_pipeline(skprot.BinDASelector(k), skprot.BinDAClassifier())
        for k in (3, 10)
    }
    models["BinDA, all"] = skprot.BinDAClassifier()
    models["BinDA, size by cross-validation"] = skprot.MarkerPanelCV(
        skprot.BinDASelector(), skprot.BinDAClassifier(), random_state=0, calibrate=False
    )
    models["random forest"] = RandomForestClassifier(500, random_state=0)
    times = {name: seconds(model.fit, *train) for name, model in models.items()}
    for name, model in models.items():
        print(
            f"{name}: {model.score(*valid):.4f}, {times[name] / times['BinDA, 10']:.0f} times the "
            "fit of ten",
            getattr(model, "size_", ""),
        )


def _classical_tests(first, second):
    """Score by t, rank-sum and Kolmogorov–Smirnov, on the observed values."""
    both = np.vstack([first, second])
    m, n = ((~np.isnan(half)).sum(axis=0) for half in (first, second))
    moments = [
        (np.nanmean(half, axis=0), np.nanstd(half, axis=0, ddof=1)) for half in (first, second)
    ]
    rank_sum = np.nansum(stats.rankdata(both, axis=0, nan_policy="omit")[: len(first)], axis=0)
    gap = (first[:, None] <= both).sum(axis=0) / m - (second[:, None] <= both).sum(axis=0) / n
    return {
        "t": -stats.ttest_ind_from_stats(*moments[0], m, *moments[1], n).pvalue,
        "rank-sum": np.abs(rank_sum - m * (m + n + 1) / 2) / np.sqrt(m * n * (m + n + 1)),
        "KS": np.abs(gap).max(axis=0) * np.sqrt(m * n / (m + n)),
    }


def _bdiffprot_aurocs(distribution, n, sigma, missing, seed):
    X, y, is_marker = make_bayes_diff_study(
        n, distribution=distribution, sigma=sigma, missing=missing, random_state=seed
    )
    X = X.to_numpy()
    imputers = {
        "kNN, t": KNNImputer(keep_empty_features=True),
        "limit, t": skprot.DetectionLimitImputer("global", shift=0),
    }
    with warnings.catch_warnings():
        # The classical tests divide by zero where a class has no value.
        warnings.simplefilter("ignore")
        scores = {"BayesDiff": skprot.BayesDiffSelector(fdr="posterior").fit(X, y).scores_}
        scores |= _classical_tests(X[:n], X[n:])
        for name, imputer in imputers.items():
            scores[name] = -stats.ttest_ind(*np.split(imputer.fit_transform(X), 2)).pvalue
        scores["DetectionCurve"] = skprot.DetectionCurveSelector().fit(X, y).scores_
    return {
        name: roc_auc_score(is_marker, np.nan_to_num(s, nan=-1e9)) for name, s in scores.items()
    }


def bdiffprot_grid():
    """Mean AUROC. A protein that a method cannot test ranks last."""
    cases = list(
        product(("normal", "gamma", "rice"), (5, 25), (1, 2, 3), np.arange(6) / 10, range(3))
    )
    rows = Parallel(-1)(delayed(_bdiffprot_aurocs)(*case) for case in cases)
    table = pd.DataFrame(
        rows, pd.MultiIndex.from_tuples(cases, names=["errors", "n", "sigma", "missing", "seed"])
    )
    for by in ("missing", "errors", "n", "sigma"):
        print(table.groupby(by).mean().round(2).to_string())
    print(
        "normal, 5, σ = 2, 20%:",
        pd.DataFrame(_bdiffprot_aurocs("normal", 5, 2, 0.2, seed) for seed in range(30))
        .mean()
        .round(3)
        .to_dict(),
    )


def breast():
    X, samples = load("cohorts/breast")
    genes = pd.read_csv(DATA / "cohorts/breast/features.csv", index_col=0).gene
    factors = {"AR", "ESR1", "PGR", "FOXA1", "GATA3", "PURA", "CEBPB"}
    for subtype, fdr in product(("Basal", "Her2", "LumB"), ("posterior", "calibrated")):
        y = samples.group[samples.group.isin([subtype, "LumA"])]
        selector = skprot.BayesDiffSelector(fdr=fdr, alpha=0.01, reference="LumA").fit(
            X.loc[y.index], y
        )
        found = genes[selector.get_feature_names_out()]
        print(
            f"{subtype} against LumA, {fdr}: {len(found)} proteins, {len(factors & set(found))} "
            "of the 7 factors"
        )


def ovarian():
    for name, steps in LAST_STEPS.items():
        print(f"{name}: {ovarian_accuracy(steps):.3f}")


def main():
    parts = {
        part.__name__: part
        for part in (table_2, tables_4_and_5, dorothea, bdiffprot_grid, breast, ovarian)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    warnings.simplefilter("ignore", EmptySelectionWarning)
    warnings.simplefilter("ignore", ScaleWarning)
    for name in parser.parse_args().parts:
        print(f"\n== {name}")
        parts[name]()


if __name__ == "__main__":
    main()
