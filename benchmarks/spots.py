"""How often the selectors for spectra list a marker where there is none.

Name the parts to run, or none for both: simulated, shuffled.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from benchmarks.spectra_accuracy import SETS, real
from skprot import BinDASelector, RandomFieldTTestSelector
from skprot.exceptions import StudyWarning
from skprot.spectra import spectrum_pipeline

SELECTORS = {
    "points": RandomFieldTTestSelector(min_features=1),
    "binda": BinDASelector(None, min_features=1),
}
# The subject of each of twelve specimens in one class and twelve in the other.
DESIGNS = {"separate": np.arange(24), "paired": np.arange(24) % 12, "half paired": np.r_[:12, 6:18]}


def null_study(route, subject_of_specimen, seed):
    """One to four spots of each specimen. Subjects and specimens vary twice as much as spots."""
    rng = np.random.default_rng(seed)
    specimen = np.repeat(np.arange(24), rng.integers(1, 5, 24))
    subject = subject_of_specimen[specimen]
    noise = rng.normal(size=(3, len(specimen), 1000 if route == "points" else 50))
    X = noise[0][subject] + noise[1][specimen] + 0.5 * noise[2]
    X = gaussian_filter1d(X, 4) if route == "points" else np.where(X < -1, np.nan, X)
    return X, specimen // 12, subject


def simulated(n_studies=200):
    shares = {}
    for route, selector in SELECTORS.items():
        for design, subjects in DESIGNS.items():
            studies = (null_study(route, subjects, seed) for seed in range(n_studies))
            listed = [
                [selector.fit(X, y, given).significant_.any() for given in (subject, None)]
                for X, y, subject in studies
            ]
            shares[route, design] = np.mean(listed, axis=0)
    return pd.DataFrame(shares, ["with groups", "without"]).T


def shuffled(n_studies=100):
    """Shuffle the classes among subjects. The cleaning sees no labels, so it runs once."""
    shares = {}
    for name in SETS:
        X, y, groups = real(name)
        _, first, subject = np.unique(groups, return_index=True, return_inverse=True)
        for route, selector in SELECTORS.items():
            cleaned, rng = spectrum_pipeline(route).fit_transform(X), np.random.default_rng(0)
            labellings = (rng.permutation(y[first])[subject] for _ in range(n_studies))
            fits = (selector.fit(cleaned, labels, subject) for labels in labellings)
            shares[route, name] = np.mean([fit.significant_.any() for fit in fits])
            n_listed = selector.fit(cleaned, y, subject).significant_.sum()
            shares[f"{route}: listed with the true classes", name] = n_listed
    return pd.Series(shares).unstack(0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", StudyWarning)
    for part in simulated, shuffled:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(part().round(3).to_string(), end="\n\n")
