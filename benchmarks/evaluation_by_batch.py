"""Does evaluate_markers see through a confounded batch, and how often does it warn for nothing?"""

import warnings

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline

from skprot import BatchCorrector, evaluate_markers
from skprot.exceptions import ConfoundingWarning

MODEL = LinearDiscriminantAnalysis()
N_STUDIES = 100


def study(n_batches, size, rng, effect=1.0, shares=(0.5, 0.5)):
    """Batches differ in their offsets, and in how strongly they show the two markers."""
    batch = np.repeat(np.arange(n_batches), size)
    y = np.tile(np.arange(size), n_batches) < size * np.take(shares, batch % 2)
    X = rng.normal(20, 1, (len(y), 10)) + rng.normal(0, 1, (n_batches, 10))[batch]
    X[:, :2] += effect * y[:, None] * rng.normal(1, 0.4, (n_batches, 1))[batch]
    return X, y, batch


def on_confounded_noise(model, rng):
    X, y, batch = study(2, 40, rng, effect=0, shares=(0.2, 0.8))
    result = evaluate_markers(model, X, y, batches=batch, cv=5)
    within, low, high = result.auroc_within_batches
    return result.metrics.estimate["auroc"], within, low <= 0.5 <= high, bool(result.confounder)


def alarms(n_batches, size, rng):
    X, y, batch = study(n_batches, size, rng)
    result = evaluate_markers(DummyClassifier(), X, rng.permutation(y), batches=batch, cv=2)
    return bool(result.confounder)


def main():
    warnings.simplefilter("ignore", ConfoundingWarning)
    rng = np.random.default_rng(0)

    def mean(trial, *settings):
        return np.mean([trial(*settings, rng) for _ in range(N_STUDIES)], axis=0).round(3)

    for design in [(2, 30), (4, 30), (16, 6)]:
        print(f"{design[0]} batches of {design[1]}: false alarms {mean(alarms, *design)}")
    for name, model in {
        "plain": MODEL,
        "corrected": make_pipeline(BatchCorrector(), MODEL),
    }.items():
        figures = mean(on_confounded_noise, model)
        print(f"Confounded noise, {name}: AUROC, within batches, its coverage, warned:", figures)


if __name__ == "__main__":
    main()
