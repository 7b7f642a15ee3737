"""The cost of one fit, as medians of ratios from one run, on one thread.

The unit is scikit-learn's f_classif on a complete 200 × 10,000 matrix. Ours get the same shape with
20% missing. Both are timed in process time, which other work on the machine disturbs least.
"""

import tempfile
import time
import warnings

import numpy as np
from sklearn.base import clone
from sklearn.feature_selection import chi2, f_classif
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

import skprot
from benchmarks.data import DATA, load, load_dorothea
from benchmarks.r import has_r, run_r
from skprot.datasets import make_study
from skprot.exceptions import EmptySelectionWarning

# Each estimator, and the most units that it should take.
TARGETS = [
    (skprot.ModeratedTSelector(), 2.5),
    (skprot.ModeratedTSelector(trend=True), 2.5),
    (skprot.LikelihoodRatioSelector(), 10),
    (skprot.LikelihoodRatioSelector(null="normal"), 2.5),
    (skprot.RandomFieldTTestSelector(), 3),
    (skprot.BinDAThresholder(), 8),
    (skprot.BayesDiffSelector(fdr="posterior"), 10),
    (skprot.BayesDiffSelector(), 40),
    (skprot.DetectionCurveSelector(), 20),
    (skprot.KSUnimodalSelector(), None),
    (skprot.LikelihoodRatioSelector("mixture"), None),
]
LIMMA = """
library(limma); X <- matrix(readBin("X", "double", 2e6), 10000)
design <- cbind(1, rep(0:1, each = 100))
cat(median(replicate(3, system.time(suppressWarnings(eBayes(lmFit(X, design))))[3])))
"""
MALDIQUANT = """
suppressMessages(library(MALDIquant)); data(fiedler2009subset)
s <- transformIntensity(fiedler2009subset, "sqrt")
cat(median(replicate(7, system.time(suppressWarnings({
  a <- smoothIntensity(s, "SavitzkyGolay", halfWindowSize = 20)
  a <- calibrateIntensity(removeBaseline(a, "SNIP", iterations = 150), "TIC")
  detectPeaks(a, halfWindowSize = 20, SNR = 2)
}))[3])))
"""


def seconds(function, *args, clock=time.perf_counter):
    start = clock()
    function(*args)
    return clock() - start


def median_ratio(ours, unit, rounds, clock=time.perf_counter):
    """Time the two by turns, so that a busy moment slows both."""
    return np.median(
        [seconds(ours, clock=clock) / seconds(unit, clock=clock) for _ in range(rounds)]
    )


def matrices(missing):
    X, y, _ = make_study(100, 10_000, missing=missing, random_state=0)
    return np.ascontiguousarray(X), (y == "treated").to_numpy(int)


def selectors():
    (complete, y), (X, _) = matrices(0), matrices(0.2)

    def unit():
        f_classif(complete, y)

    unit_seconds = np.median([seconds(unit, clock=time.process_time) for _ in range(15)])
    print(f"One unit is {1000 * unit_seconds:.1f} ms.")
    for estimator, target in TARGETS:
        data = complete if isinstance(estimator, skprot.RandomFieldTTestSelector) else X

        def fit(estimator=estimator, data=data):
            clone(estimator).fit(data, y)

        first = seconds(fit, clock=time.process_time) / unit_seconds
        ratio = median_ratio(fit, unit, 11 if target else 1, time.process_time)
        print(
            f"{estimator!r:50} {ratio:7.1f} units;",
            f"target {target}" if target else f"first fit {first:.0f}",
        )
    if has_r("limma"):
        with tempfile.TemporaryDirectory() as folder:
            X.tofile(f"{folder}/X")
            print(f"{'R: limma':50} {float(run_r(LIMMA, folder)) / unit_seconds:7.1f} units")


def dorothea():
    X, y = load_dorothea("train")
    both = make_pipeline(skprot.BinDASelector(), skprot.BinDAClassifier())
    for name, model in {
        "BinDASelector": both[0],
        "BinDAClassifier": both[1],
        "the two in a pipeline": both,
    }.items():
        ratio = median_ratio(lambda model=model: model.fit(X, y), lambda: chi2(X, y), 21)
        print(f"Dorothea, {name}: {ratio:.2f} times chi2; target 2")


def maldi():
    X = np.sqrt(load("spectra/fiedler2009")[0])
    theirs = float(run_r(MALDIQUANT))
    steps = (
        skprot.SavitzkyGolaySmoother(20),
        skprot.BaselineRemover(150),
        skprot.SpectrumNormalizer("tic"),
        skprot.PeakExtractor(),
    )
    model = make_pipeline(*steps).set_output(transform="pandas")
    ours = np.median([seconds(model.fit_transform, X) for _ in range(7)])
    print(f"Fiedler spectra to peaks: {ours / theirs:.2f} times MALDIquant; target 1")


def main():
    warnings.simplefilter("ignore", EmptySelectionWarning)
    with threadpool_limits(1):
        selectors()
        if DATA.is_dir():
            dorothea()
            if has_r("MALDIquant"):
                maldi()


if __name__ == "__main__":
    main()
