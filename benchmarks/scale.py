"""Memory on huge inputs, growth with features, landmarks, and the gain from a second thread."""

import argparse
import os
import tempfile
import tracemalloc
import warnings
from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

import skprot
from benchmarks.speed import median_ratio, seconds
from skprot._core.blocks import map_slices, slices
from skprot.datasets import make_regression_study, make_spectra, make_study, make_survival_study

STREAMING = [
    skprot.ModeratedTSelector(),
    skprot.LikelihoodRatioSelector(),
    skprot.RandomFieldTTestSelector(),
    skprot.BinDASelector(),
]


def allocated(function, *args):
    tracemalloc.start()
    function(*args)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def mapped_matrix(path, shape):
    rng = np.random.default_rng(0)
    with open(path, "wb") as file:
        for _ in range(shape[0]):
            row = rng.standard_normal(shape[1], dtype=np.float32) + 20
            row[rng.integers(0, shape[1], shape[1] // 10)] = np.nan
            row.tofile(file)
    return np.memmap(path, np.float32, "r", shape=shape)


def memory():
    with tempfile.TemporaryDirectory() as folder:
        X, y = mapped_matrix(f"{folder}/X", (1000, 1_000_000)), np.arange(1000) % 2
        for selector in STREAMING:
            print(
                f"{selector!r:30} allocates {allocated(clone(selector).fit, X, y) / 1e9:.2f} GB; "
                "target 1"
            )
    X, y = np.random.default_rng(0).random((216, 368_750)), np.arange(216) % 2
    model = make_pipeline(
        skprot.GaussianSmoother(), skprot.SpectrumNormalizer(), skprot.RandomFieldTTestSelector()
    )
    print(
        f"Smooth, normalise, select: {allocated(model.fit, X, y) / X.nbytes:.2f} times the input; "
        "target 3"
    )
    X = np.random.default_rng(0).normal(size=(200, 10_000))
    for selector in (skprot.KSUnimodalSelector(), skprot.LikelihoodRatioSelector("mixture")):
        print(f"{selector!r}: {allocated(selector.fit, X, y[:200]) / X.nbytes:.2f} times the input")


def threads():
    # What the machine allows just now: sums that only read memory, with nothing serial.
    halves = np.random.default_rng(0).random((2, 50_000_000))
    one, two = (
        partial(map_slices, lambda half: halves[half].sum(), slices(2, 1), n) for n in (1, 2)
    )
    print(f"Summing 800 MB: {median_ratio(one, two, 7):.2f} times as fast on two threads")
    with tempfile.TemporaryDirectory() as folder:
        X, y = mapped_matrix(f"{folder}/X", (1000, 300_000)), np.arange(1000) % 2
        # Writing the file back to disk would otherwise take the second core.
        os.sync()
        short = np.random.default_rng(0).normal(size=(200, 200_000))
        for estimator, data in product(STREAMING, (X, short)):
            one, two = (
                partial(clone(estimator).set_params(n_jobs=n).fit, data, y[: len(data)])
                for n in (1, 2)
            )
            print(
                f"{estimator!r:28} {data.shape}: {median_ratio(one, two, 5):.2f} times as fast; "
                "target 1.5"
            )


def growth():
    def job(cls, n_features):
        if cls.__module__.startswith("skprot.spectra"):
            X, y, *_ = make_spectra(20, n_features, n_peaks=n_features // 125, random_state=0)
        elif "Survival" in cls.__name__ or cls is skprot.CoxSelector:
            X, y, _ = make_survival_study(40, n_features, random_state=0)
        elif "Regress" in cls.__name__:
            X, y, _ = make_regression_study(40, n_features, random_state=0)
        else:
            X, y, _ = make_study(20, n_features, random_state=0)
        X, estimator = np.ascontiguousarray(X), cls()
        if cls is skprot.StabilitySelector:
            estimator.set_params(n_subsamples=10)
        use = estimator.transform if hasattr(estimator, "transform") else estimator.predict
        rows, extra = np.arange(len(y)), {}
        if cls is skprot.BatchCorrector:
            extra = {"batches": rows % 2}
        elif cls is skprot.ReferenceNormalizer:
            extra = {"batches": rows % 2, "references": rows < 2}
        return lambda: (estimator.fit(X, y, **extra), use(X, **extra))

    for cls in (getattr(skprot, name) for name in skprot.__all__):
        if isinstance(cls, type) and issubclass(cls, BaseEstimator):
            small, large = job(cls, 5_000), job(cls, 50_000)
            seconds(small)
            print(
                f"{cls.__name__:30} takes {median_ratio(large, small, 3):5.1f} times as long; "
                "target 12"
            )


def peak_table(n_samples, n_peaks, n_classes, n_spots):
    """Make log heights of peaks, with three hidden factors and a twentieth changed per class."""
    rng, n_subjects = np.random.default_rng(0), n_samples // n_spots
    subjects, y = np.arange(n_samples) // n_spots, np.arange(n_subjects) % n_classes
    effects = rng.normal(0, 0.6, (n_classes, n_peaks)) * (rng.random((n_classes, n_peaks)) < 0.05)
    shared = rng.normal(size=(n_subjects, 3)) @ rng.normal(0, 0.3, (3, n_peaks))
    true = rng.normal(rng.normal(20, 2, n_peaks) + effects[y] + shared)
    X = pd.DataFrame(rng.normal(true[subjects], 0.3).astype(np.float32)).add_prefix("peak")
    return X, y[subjects], subjects if n_spots > 1 else None


def landmarks():
    for design in ((300, 2, 1), (300, 20, 4)):
        X, y, groups = peak_table(7000, *design)
        training = X[:5000], y[:5000], None if groups is None else groups[:5000]
        fast = skprot.ProfileClassifier().fit(*training).predict_proba(X[5000:])
        with patch("skprot.stats._profile._regression._ALWAYS_EXACT", 5000):
            exact = skprot.ProfileClassifier().fit(*training).predict_proba(X[5000:])
        print("{} peaks, {} classes, {} spots: 5,000 samples, 2,000 new ones".format(*design))
        for name, found in (("exact", exact), ("landmarks", fast)):
            auroc = roc_auc_score(np.eye(design[1])[y[5000:]], found)
            print(f"  {name:10} AUROC {auroc:.4f}, log loss {log_loss(y[5000:], found):.4f}")


def main():
    parts = {part.__name__: part for part in (memory, threads, growth, landmarks)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        for name in parser.parse_args().parts:
            parts[name]()


if __name__ == "__main__":
    main()
