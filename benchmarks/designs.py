"""False discovery rates of slopes, interactions and random subjects, and their cost."""

import argparse
import tempfile
import warnings
from itertools import product
from unittest import mock

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.feature_selection import f_classif
from threadpoolctl import threadpool_limits

import skprot
from benchmarks.r import has_r, run_r
from benchmarks.speed import matrices, median_ratio, seconds
from skprot.exceptions import EmptySelectionWarning

SELECTORS = {
    "ModeratedT": skprot.ModeratedTSelector(),
    "DetectionCurve": skprot.DetectionCurveSelector(),
}
DESIGNS = ["slope", "interaction", "visits", "partly paired", "visits and interaction"]
LIMMA = """
library(limma); X <- matrix(readBin("X", "double", 2e5), 1000)
design <- cbind(1, rep(0:1, each = 100), rep(0:1, 100)); block <- rep(1:100, each = 2)
cat(system.time(suppressWarnings({
  rho <- duplicateCorrelation(X, design, block = block)$consensus.correlation
  eBayes(lmFit(X, design, block = block, correlation = rho))
}))[3])
"""


def layout(design, n, rng):
    """Return y, the other arguments of fit, the tested term, and terms that are not tested."""
    if design == "slope":
        y = rng.uniform(20, 80, 2 * n)
        return y, {}, (y - 50) / 35, []
    if design == "interaction":
        y, level = np.tile([0, 1], 2 * n), np.repeat([0, 1], 2 * n)
        return y, {"interaction": level}, y * level, [y, level]
    if design == "partly paired":
        # Half of each class's subjects are in the other class too.
        y = np.repeat([0, 1], n)
        return y, {"groups": np.r_[:n, n // 2 : n // 2 + n]}, y, []
    subject, day = np.repeat(np.arange(2 * n), 3), np.tile([0, 1, 2], 2 * n)
    arm, visit = subject // n, day.astype(str)
    if design == "visits":
        return arm, {"groups": subject, "covariates": visit}, arm, [day / 2]
    return arm, {"groups": subject, "interaction": visit}, arm * (day > 0), [arm, day / 2]


def simulate(design, n, seed, share=0.1, n_features=1000, missing=0.2):
    """Faint values go missing, and the correlation within subjects varies between proteins."""
    rng = np.random.default_rng(seed)
    y, arguments, tested, others = layout(design, n, rng)

    def effects(share):
        signs = rng.choice([-1, 1], n_features)
        return (rng.random(n_features) < share) * signs * rng.gamma(3, 0.5, n_features)

    noise = rng.normal(size=(len(y), n_features))
    if "groups" in arguments:
        rho = rng.beta(8, 8, n_features)
        subjects = rng.normal(size=noise.shape)[arguments["groups"]]
        noise = np.sqrt(rho) * subjects + np.sqrt(1 - rho) * noise
    truth = effects(share)
    X = rng.normal(24, 2.5, n_features) + 0.4 * noise * np.sqrt(8 / rng.chisquare(8, n_features))
    X += np.outer(tested, truth) + sum(np.outer(term, effects(0.1)) for term in others)
    brightness = rng.normal(X, 0.8)
    X[brightness < np.quantile(brightness, missing)] = np.nan
    return X, y, arguments, truth != 0


def error_rate(selector, design, n, repeats, share=0.1):
    """Return the mean false discovery proportion and sensitivity."""
    rows = []
    for seed in range(repeats):
        X, y, arguments, truth = simulate(design, n, seed, share)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EmptySelectionWarning)
            chosen = clone(selector).fit(X, y, **arguments).get_support()
        found = (chosen & truth).sum() / max(truth.sum(), 1)
        rows.append(((chosen & ~truth).sum() / max(chosen.sum(), 1), found))
    return np.mean(rows, axis=0)


def few_repeats(repeats):
    """Compare the two estimates of the correlation, where only two to six subjects are paired."""
    selector, rates = SELECTORS["ModeratedT"], {}
    for estimate, least_repeats in {"joint": np.inf, "trimmed mean": 0}.items():
        with mock.patch("skprot.stats._correlation._REPEATS_FOR_OWN_ESTIMATES", least_repeats):
            rates[estimate] = {
                f"{n // 2} pairs": error_rate(selector, "partly paired", n, repeats)[0]
                for n in (4, 6, 8, 12)
            }
    print(pd.DataFrame(rates).T.round(3).to_string())


def speed():
    (complete, y), (X, _) = matrices(0), matrices(0.2)
    arguments = {"groups": np.arange(200) // 2, "covariates": np.tile(["first", "second"], 100)}
    theirs = np.nan
    if has_r("limma") and has_r("statmod"):
        with tempfile.TemporaryDirectory() as folder:
            np.ascontiguousarray(X[:, :1000]).tofile(f"{folder}/X")
            theirs = 10 * float(run_r(LIMMA, folder))
    for name, selector in SELECTORS.items():
        plain = median_ratio(lambda s=selector: s.fit(X, y), lambda: f_classif(complete, y), 9)
        ours = np.median([seconds(lambda s=selector: s.fit(X, y, **arguments)) for _ in range(3)])
        print(f"{name}: one-way {plain:.1f} units; random subjects {theirs / ours:.0f} x limma")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--share", type=float, default=0.1, help="of proteins that change")
    parser.add_argument("--speed", action="store_true", help="time the fits instead")
    parser.add_argument("--few-repeats", action="store_true", help="a few paired subjects instead")
    options = parser.parse_args()
    with threadpool_limits(1):
        if options.speed:
            return speed()
        if options.few_repeats:
            return few_repeats(options.repeats)
        cases = list(product(DESIGNS, SELECTORS, (4, 10)))
        rates = [
            error_rate(SELECTORS[s], d, n, options.repeats, options.share) for d, s, n in cases
        ]
    table = pd.DataFrame(rates, pd.MultiIndex.from_tuples(cases), ["FDR", "sensitivity"])
    return print(table.unstack([1, 2]).round(3).to_string())


if __name__ == "__main__":
    main()
