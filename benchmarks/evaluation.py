"""Do evaluate_markers' intervals cover the truth, and are its p-values uniform on noise?"""

from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skprot import MahalanobisKNNClassifier, ModeratedTSelector, evaluate_markers

MODEL = make_pipeline(ModeratedTSelector(k=5), MahalanobisKNNClassifier())


def subjects(n_per_class, shift, rng, n_features=200):
    y = np.repeat([0, 1], n_per_class)
    return rng.normal(size=(len(y), n_features)) + shift * np.outer(y, np.arange(n_features) < 5), y


def covers(n_per_class, shift, seed, n_repeats=4):
    """The truth is the accuracy, on 2,000 new subjects, of the model fitted to the whole study."""
    rng = np.random.default_rng([seed, n_per_class])
    X, y = subjects(n_per_class, shift, rng)
    truth = clone(MODEL).fit(X, y).score(*subjects(1000, shift, rng))
    result = evaluate_markers(MODEL, X, y, n_repeats=n_repeats, random_state=seed)
    _, low, high = result.metrics.loc["accuracy"]
    return low <= truth <= high, high - low


def on_noise(seed, runs, n_permutations=19):
    """Accuracy and p-value on 16 subjects of noise, each measured ``runs`` times."""
    rng = np.random.default_rng(seed)
    X, y = subjects(8, 0, rng, n_features=50)
    groups = np.repeat(np.arange(len(y)), runs)
    X = rng.normal(X[groups], 0.1)
    result = evaluate_markers(MODEL, X, y[groups], groups, 2, n_permutations, random_state=seed)
    return result.metrics.estimate["accuracy"], result.pvalue


def main():
    run = Parallel(-1)
    for n, shift in product((10, 25), (0, 0.8, 1.5)):
        coverage, width = np.mean(
            run(delayed(covers)(n, shift, seed) for seed in range(200)), axis=0
        )
        print(f"{n} per class, shift {shift}: coverage {coverage:.3f}, mean width {width:.2f}")
    for runs in (1, 3):
        noise = pd.DataFrame(run(delayed(on_noise)(seed, runs) for seed in range(200)))
        shares = {
            level: float((noise[1] <= level + 1e-9).mean()) for level in (0.05, 0.25, 0.5, 0.75)
        }
        print(
            f"noise, {runs} run(s) each: accuracy {noise[0].mean():.3f}, share with p <= {shares}"
        )


if __name__ == "__main__":
    main()
