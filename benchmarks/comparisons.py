"""False discovery rates and power of chosen comparisons, and their lists in a real cohort."""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import skprot
from benchmarks.cohorts import load_cohort
from skprot.exceptions import EmptySelectionWarning

SELECTORS = {
    "ModeratedT": skprot.ModeratedTSelector,
    "DetectionCurve": skprot.DetectionCurveSelector,
}
CLASSES = np.array(["A", "B", "C", "D"])
KINDS = {"pairs": [("A", "B"), ("C", "D"), ("B", "C")], "reference": "reference", "rest": "rest"}
SCENES = ["each", "far", "none"]
DESIGNS = ["plain", "covariate", "paired", "visits"]


def class_effects(scene, n_features, rng):
    """Return the true log2 level of each class, of shape (4, n_features).

    In "each", every class has its own 5% of markers. In "far", C and D move far and in opposite
    directions in 30% of the proteins, while A and B stay at their mean. In "none", nothing changes.
    """

    def changes(share, mean):
        signs = rng.choice([-1, 1], n_features)
        return (rng.random(n_features) < share) * signs * rng.gamma(3, mean / 3, n_features)

    if scene == "far":
        return np.outer([0, 0, 1, -1], changes(0.3, 3))
    return np.array([changes(0.05 * (scene == "each"), 1.5) for _ in CLASSES])


def simulate(scene, n, seed, design="plain", n_features=1000, missing=0.2, limit_sd=0.8):
    """Return X, y, the other arguments of fit, and the classes' effects. Faint values are lost."""
    rng = np.random.default_rng(seed)
    runs = 2 if design == "visits" else 1
    codes, turn = np.repeat(range(4), n * runs), np.tile(range(n * runs), 4)
    noise, arguments = rng.normal(size=(len(codes), n_features)), {}
    if design in ("paired", "visits"):
        arguments["groups"] = turn if design == "paired" else np.arange(len(codes)) // 2
        rho = rng.beta(8, 8, n_features)
        subjects = rng.normal(size=noise.shape)[arguments["groups"]]
        noise = np.sqrt(rho) * subjects + np.sqrt(1 - rho) * noise
    effects = class_effects(scene, n_features, rng)
    X = rng.normal(24, 2.5, n_features) + 0.4 * noise * np.sqrt(8 / rng.chisquare(8, n_features))
    X += effects[codes]
    if design in ("covariate", "visits"):
        covariate = turn % 2 if design == "visits" else rng.normal(0.3 * codes)
        X += np.outer(covariate, rng.normal(0, 0.5, n_features) * (rng.random(n_features) < 0.2))
        arguments["covariates"] = covariate.astype(float)
    brightness = rng.normal(X, limit_sd)
    X[brightness < np.quantile(brightness, missing)] = np.nan
    return X, CLASSES[codes], arguments, effects


def true_change(name, effects):
    """Give the true log2 fold changes of a comparison such as "B_vs_A"."""
    case, control = name.split("_vs_")
    controls = case != CLASSES if control == "rest" else control == CLASSES
    return effects[case == CLASSES][0] - effects[controls].mean(axis=0)


def lists(selector, kind, X, y, **arguments):
    """Return each comparison's own list and the overall one, as masks by name."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EmptySelectionWarning)
        fitted = selector(comparisons=kind).fit(X, y, **arguments)
    table = fitted.summary().loc[[f"x{column}" for column in range(X.shape[1])]]
    own = {name: table[f"significant_{name}"].to_numpy() for name in fitted.comparisons_}
    return own | {"overall": fitted.get_support()}


def error_rates(selector, kind, scene, n, repeats, **study):
    """Return each list's mean false discovery proportion, its standard error, and its power."""
    rows = []
    for seed in range(repeats):
        X, y, arguments, effects = simulate(scene, n, seed, **study)
        found = lists(selector, KINDS[kind], X, y, **arguments)
        truth = {name: np.abs(true_change(name, effects)) > 1e-9 for name in list(found)[:-1]}
        truth["overall"] = np.any(list(truth.values()), axis=0)
        for name, hits in found.items():
            false = (hits & ~truth[name]).sum() / max(hits.sum(), 1)
            rows.append((name, false, hits[truth[name]].mean() if truth[name].any() else np.nan))
    by_list = pd.DataFrame(rows, columns=["list", "FDR", "power"]).groupby("list", sort=False)
    return by_list.mean().assign(se=by_list["FDR"].sem())


def any_difference(repeats):
    """Print the false discovery rate of the one list that is made without ``comparisons``."""
    for (name, selector), scene, n in product(SELECTORS.items(), ("each", "far"), (4, 10)):
        false_shares = []
        for seed in range(repeats):
            X, y, _, effects = simulate(scene, n, seed)
            hits = selector().fit(X, y).get_support()
            false_shares.append((np.ptp(effects[:, hits], axis=0) == 0).mean())
        rate, error = pd.Series(false_shares).agg(["mean", "sem"])
        print(f"{name}, {scene}, {n} a class: {rate:.3f}±{error:.3f}", flush=True)


def cohort():
    """Count the lists among four subtypes of breast cancer, and those of a subtype split in two."""
    X, samples = load_cohort("breast")
    y = samples["group"].to_numpy(object)
    for (name, selector), kind in product(SELECTORS.items(), ("reference", "rest")):
        print(name, {one: int(hits.sum()) for one, hits in lists(selector, kind, X, y).items()})
    for name, selector in SELECTORS.items():
        rng, n_hits = np.random.default_rng(0), []
        for _ in range(20):
            split = y.copy()
            split[rng.permutation(np.flatnonzero(y == "LumB"))[:12]] = "half"
            n_hits.append(int(lists(selector, [("LumB", "half")], X, split)["overall"].sum()))
        print(name, "between random halves of LumB:", n_hits)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--selectors", nargs="+", choices=SELECTORS, default=list(SELECTORS))
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--scenes", nargs="+", choices=SCENES, default=SCENES)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=["plain"])
    parser.add_argument("--limit-sd", type=float, default=0.8, help="0 is a hard detection limit")
    parser.add_argument("--cohort", action="store_true", help="run on real data instead")
    parser.add_argument("--any", action="store_true", help="test for any difference instead")
    options = parser.parse_args()
    with threadpool_limits(1):
        if options.cohort:
            return cohort()
        if options.any:
            return any_difference(options.repeats)
        print("Each list's false discovery rate ± its standard error (power)")
        cases = product(options.selectors, options.designs, options.scenes, options.kinds, (4, 10))
        for name, design, scene, kind, n in cases:
            rates = error_rates(
                SELECTORS[name],
                kind,
                scene,
                n,
                options.repeats,
                design=design,
                limit_sd=options.limit_sd,
            )
            cells = [
                f"{r.Index} {r.FDR:.3f}±{r.se:.3f} ({r.power:.2f})" for r in rates.itertuples()
            ]
            print(f"{name}, {design}, {scene}, {kind}, {n} a class:", *cells, sep="  ", flush=True)
    return None


if __name__ == "__main__":
    main()
