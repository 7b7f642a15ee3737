"""The classifiers on patient cohorts, beside scikit-learn's; on noise; and their speed."""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.linear_model import LogisticRegressionCV
from sklearn.metrics import balanced_accuracy_score, log_loss, roc_auc_score
from sklearn.model_selection import StratifiedGroupKFold
from sklearn.utils.class_weight import compute_sample_weight
from threadpoolctl import threadpool_limits

import skprot
from benchmarks.cohorts import cohorts, load_cohort
from benchmarks.data import DATA
from benchmarks.scale import allocated
from benchmarks.speed import seconds
from skprot.datasets import make_study

FIGURES = ["auroc", "balanced_accuracy", "log_loss"]
# Each model, and the track of the stored peers that it stands beside.
MODELS = {
    "ProfileClassifier": (skprot.ProfileClassifier(priors="uniform"), "classification"),
    "BinDAClassifier": (skprot.BinDAClassifier(priors="uniform"), "classification"),
    "MahalanobisClassifier": (
        skprot.MahalanobisClassifier(priors="uniform", covariance="pooled"),
        "classification",
    ),
    "MahalanobisKNNClassifier": (
        skprot.MahalanobisKNNClassifier(priors="uniform"),
        "classification",
    ),
    "MarkerPanelCV": (skprot.MarkerPanelCV(sizes=[10], cv=2, random_state=0), "panel"),
}


def grade(y, proba):
    """Weigh all classes alike, and scale the log loss so that guessing has 1."""
    n_classes = proba.shape[1]
    auroc = roc_auc_score(y, proba[:, 1] if n_classes == 2 else proba, multi_class="ovr")
    loss = log_loss(y, proba, sample_weight=compute_sample_weight("balanced", y))
    return auroc, balanced_accuracy_score(y, proba.argmax(axis=1)), loss / np.log(n_classes)


def cross_validate(cohort, models, seed):
    """Yield each model's grades in five folds of whole subjects, twice over."""
    X, samples = load_cohort(cohort)
    y = np.unique(samples.group, return_inverse=True)[1]
    for shuffle in (2 * seed, 2 * seed + 1):
        folds = StratifiedGroupKFold(5, shuffle=True, random_state=shuffle)
        for train, test in folds.split(X, y, samples.subject):
            for name in models:
                model, track = MODELS[name]
                # No groups, as the peers had none.
                proba = clone(model).fit(X[train], y[train]).predict_proba(X[test])
                yield track, name, cohort, *grade(y[test], proba)


def cohort_results(names, options):
    rows = [row for name in names for row in cross_validate(name, options.models, options.seed)]
    return pd.DataFrame(rows, columns=["track", "model", "dataset", *FIGURES])


def show(results):
    table = results.groupby(["track", "model", "dataset"])[FIGURES].mean()
    print(table.groupby(["track", "model"]).mean().round(3).to_string())
    for figure in FIGURES:
        print(f"\n{figure}\n{table[figure].unstack().round(3).to_string()}")


def patients(options):
    """The peers' results are stored for seed 0 alone."""
    results = cohort_results(cohorts().query("classify == 1").index, options)
    if options.seed == 0:
        peers = pd.read_csv(DATA / "cohorts" / "peers.csv").rename(columns={"peer": "model"})
        results = pd.concat([results, peers[peers.track.isin(results.track)]])
    show(results)


def others(options):
    """The cohorts for which no peers are stored."""
    show(cohort_results(cohorts().query("classify == 0").index, options))


def noise(options):
    """Fit to 500 features of noise, 15% missing, and grade on 200 new subjects, 100 times."""
    rng, rows = np.random.default_rng(options.seed), []

    def measure(subjects):
        X = rng.normal(size=(subjects.max() + 1, 500))[subjects]
        X += rng.normal(scale=0.3, size=X.shape)
        return np.where(rng.random(X.shape) < 0.15, np.nan, X)

    designs = [((3, 3), 1), ((10, 10), 1), ((10, 10), 3), ((30, 30), 1), ((6, 50), 1)]
    for sizes, runs in [*designs, ((8, 8, 8, 8), 1)] * 100:
        subjects = rng.permutation(np.repeat(np.arange(sum(sizes)), runs))
        X, y = measure(subjects), np.repeat(np.arange(len(sizes)), sizes)[subjects]
        new, truth = measure(np.arange(200)), np.arange(200) % len(sizes)
        for name in sorted({"ProfileClassifier", "MarkerPanelCV"} & set(options.models)):
            proba = clone(MODELS[name][0]).fit(X, y, groups=subjects).predict_proba(new)
            rows.append((name, str(sizes), runs, *grade(truth, proba)))
    design = ["model", "subjects", "runs"]
    print(pd.DataFrame(rows, columns=design + FIGURES).groupby(design).mean().round(3).to_string())


def speed(options):
    """Time the fits by the processor's clock, on complete data, which the peer needs."""
    rows, model = {}, skprot.ProfileClassifier()
    for n_samples, n_features in [(200, 10_000), (2_000, 10_000), (200, 100_000)]:
        X, y, _ = make_study(n_samples // 2, n_features, missing=0, random_state=options.seed)
        X = X.to_numpy()
        if not rows:
            unit = seconds(LogisticRegressionCV().fit, X, y, clock=time.process_time)
        took, peak = seconds(model.fit, X, y, clock=time.process_time), allocated(model.fit, X, y)
        rows[X.shape] = (took, took / unit, peak / 1e6, peak / X.nbytes)
    print(f"LogisticRegressionCV on 200 x 10,000: {unit:.2f} s")
    columns = ["seconds", "times that", "peak MB", "times X"]
    print(pd.DataFrame.from_dict(rows, orient="index", columns=columns).round(2).to_string())


def main():
    parts = {part.__name__: part for part in (patients, others, noise, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="by default, all")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for name in [options.part] if options.part else parts:
            print(f"\n== {name}")
            parts[name](options)


if __name__ == "__main__":
    main()
