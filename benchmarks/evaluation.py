"""evaluate_markers on noise: are its p-values uniform, and do unequal runs bias its rates?"""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline

from benchmarks.coverage import Centroids
from skprot import MahalanobisKNNClassifier, ModeratedTSelector, evaluate_markers

MODEL = make_pipeline(ModeratedTSelector(k=5), MahalanobisKNNClassifier())


def subjects(n_per_class, shift, rng, n_features=200):
    y = np.repeat([0, 1], n_per_class)
    return rng.normal(size=(len(y), n_features)) + shift * np.outer(y, np.arange(n_features) < 5), y


def on_noise(seed, runs, n_permutations=19):
    """Accuracy and p-value on 16 subjects of noise, each measured ``runs`` times."""
    rng = np.random.default_rng(seed)
    X, y = subjects(8, 0, rng, n_features=50)
    groups = np.repeat(np.arange(len(y)), runs)
    X = rng.normal(X[groups], 0.1)
    result = evaluate_markers(MODEL, X, y[groups], groups, 2, n_permutations, random_state=seed)
    return result.metrics.estimate["accuracy"], result.pvalue


def on_fixed_splits(seed, n_permutations=19):
    """The p-value on noise, with a list of splits that was stratified on the true labels."""
    X, y = subjects(10, 0, np.random.default_rng(seed), n_features=20)
    splits = list(StratifiedKFold(5, shuffle=True, random_state=seed).split(X, y))
    options = {"cv": splits, "n_permutations": n_permutations, "random_state": seed}
    return evaluate_markers(Centroids(boldness=0.1), X, y, **options).pvalue


def with_unequal_runs(most_runs):
    """A model that only counts classes, on 12 + 12 subjects, of whom 2 + 2 have ``most_runs``."""
    groups = np.repeat(np.arange(24), np.where(np.arange(24) % 12 < 2, most_runs, 1))
    X = np.random.default_rng(0).normal(size=(len(groups), 5))
    estimates = [
        evaluate_markers(
            DummyClassifier(), X, groups // 12, groups, random_state=seed
        ).metrics.estimate
        for seed in range(20)
    ]
    return pd.DataFrame(estimates)[["balanced_accuracy", "auroc"]].mean().round(2).to_dict()


def main():
    for most_runs in (1, 15):
        print(f"up to {most_runs} run(s) of a subject: {with_unequal_runs(most_runs)}")
    run = Parallel(-1)
    for runs in (1, 3):
        noise = pd.DataFrame(run(delayed(on_noise)(seed, runs) for seed in range(200)))
        shares = {
            level: float((noise[1] <= level + 1e-9).mean()) for level in (0.05, 0.25, 0.5, 0.75)
        }
        print(
            f"noise, {runs} run(s) each: accuracy {noise[0].mean():.3f}, share with p <= {shares}"
        )
    pvalues = np.array(run(delayed(on_fixed_splits)(seed) for seed in range(400)))
    print(f"noise, a fixed list of splits: {(pvalues <= 0.05).sum()} of 400 have p <= 0.05")


if __name__ == "__main__":
    main()
