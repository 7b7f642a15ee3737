"""Error rates at a nominal 0.05, in seeded simulations of 1,000 features."""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.ndimage import gaussian_filter1d
from sklearn.base import clone

import skprot
from skprot.datasets import make_study
from skprot.exceptions import EmptySelectionWarning

SELECTORS = {
    "DetectionCurve": skprot.DetectionCurveSelector(),
    "ModeratedT": skprot.ModeratedTSelector(),
    "LikelihoodRatio": skprot.LikelihoodRatioSelector(),
    "KSUnimodal": skprot.KSUnimodalSelector(),
    "BayesDiff": skprot.BayesDiffSelector(),
    "BinDA(k=None)": skprot.BinDASelector(k=None),
    "RandomFieldTTest": skprot.RandomFieldTTestSelector(),
}
MISSING = {
    "none": {"missing": 0},
    "random": {"missing": 0.2, "dropout_width": 1000},
    "faint": {"missing": 0.2},
    "lowest": {"missing": 0.2, "dropout_width": 0},
}


def smooth_noise(n_per_class, share, missing, seed, n_points=1000, fwhm=11):
    """Unit noise smoothed along the axis, with one changed stretch."""
    rng = np.random.default_rng(seed)
    y = np.repeat([0, 1], n_per_class)
    X = gaussian_filter1d(rng.normal(size=(len(y), n_points)), fwhm / 2.355, mode="wrap")
    is_marker = np.arange(n_points) < share * n_points
    X = X / X.std() + 3 * np.outer(y, is_marker)
    brightness = rng.normal(X, missing.get("dropout_width", 0.8))
    X[brightness < np.quantile(brightness, missing["missing"])] = np.nan
    return X, y, is_marker


def error_rate(selector, n_per_class, share, missing, repeats, effect=3):
    """Return the mean false discovery proportion (or family-wise error) and its standard error."""
    familywise = isinstance(selector, skprot.RandomFieldTTestSelector)
    errors = []
    for seed in range(repeats):
        if familywise:
            X, y, is_marker = smooth_noise(n_per_class, share, MISSING[missing], seed)
        else:
            study = make_study(
                n_per_class,
                marker_share=share,
                effect=effect,
                random_state=seed,
                **MISSING[missing],
            )
            X, y, is_marker = (part.to_numpy() for part in study)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EmptySelectionWarning)
            chosen = clone(selector).fit(X, y).get_support()
        n_false = (chosen & ~is_marker).sum()
        errors.append(n_false > 0 if familywise else n_false / max(chosen.sum(), 1))
    return np.mean(errors), np.std(errors) / np.sqrt(repeats)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(SELECTORS))
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--wide", action="store_true", help="more sizes and shares, with dropout")
    options = parser.parse_args()
    grid, effect = ((3, 5, 10), (0, 0.03), MISSING), 3
    if options.wide:
        grid, effect = ((3, 5, 10, 25), (0.01, 0.1, 0.3), ["faint"]), 1.5
    cases = list(product(options.names, *grid))
    rates = Parallel(-1)(
        delayed(error_rate)(SELECTORS[name], *case, options.repeats, effect)
        for name, *case in cases
    )
    index = pd.MultiIndex.from_tuples(cases, names=["selector", "n", "changed", "missing"])
    table = pd.DataFrame(rates, index, ["rate", "se"])
    print(table.rate.unstack(["changed", "missing"]).round(3).to_string())
    print(table.groupby(["selector", "changed"]).agg(["mean", "max"]).round(3).to_string())


if __name__ == "__main__":
    main()
