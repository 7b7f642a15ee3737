"""False discovery rates where runs share noise, or where one sample has an extreme outcome."""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from sklearn.base import clone
from threadpoolctl import threadpool_limits

import skprot
from benchmarks.designs import SELECTORS
from skprot.exceptions import EmptySelectionWarning, StudyWarning

CROSSOVERS = [
    "crossover",
    "missing visits and runs",
    "half in one arm only",
    "three arms",
    "arm by time",
    "dose of a visit",
    "replicates across batches",
    "parallel arms",
    "parallel arms, as blocks",
]
PLEXES = [
    "2 balanced",
    "2 uneven",
    "4 uneven",
    "2 confounded",
    "3 confounded",
    "4 confounded",
    "4 confounded, with age",
    "one class apart",
    "pairs across plexes",
    "replicates across plexes",
    "30 confounded",
]
OUTCOMES = ["extreme value, slope", "extreme value, ranks"]
N_FEATURES = 1000


def _effects(rng, share, n_features):
    signs = rng.choice([-1, 1], n_features)
    return (rng.random(n_features) < share) * signs * rng.gamma(3, 0.5, n_features)


def _spread(rng, n_features):
    return np.sqrt(8 / rng.chisquare(8, n_features))


def _lose_faint(X, rng, missing):
    brightness = rng.normal(X, 0.8)
    return np.where(brightness < np.quantile(brightness, missing), np.nan, X)


def crossover(design, n, rng, share=0.1, n_features=N_FEATURES, missing=0.2):
    """Each of n subjects visits each arm. Every protein has its own shares of the noise."""
    n_arms = 3 if design in ("three arms", "dose of a visit") else 2
    n_times = 2 if design == "replicates across batches" else 3
    n_subjects = n + n // 2 if design == "half in one arm only" else n
    n_subjects *= 2 if design.startswith("parallel arms") else 1
    subject, arm, time = np.indices((n_subjects, n_arms, n_times)).reshape(3, -1)
    kept = np.ones(len(arm), dtype=bool)
    if design == "missing visits and runs":
        kept = (subject % 5 > 0) | (arm == subject % 2)
        kept &= (time == 0) | (rng.random(len(arm)) > 0.25)
    if design.startswith("parallel arms"):
        kept = arm == subject % 2
    if design == "half in one arm only":
        kept = (subject < n // 2) | (arm == subject % 2)
    subject, arm, time = subject[kept], arm[kept], time[kept]
    visit = subject * n_arms + arm

    y, tested, others = arm, arm == 1, [time / 2]
    arguments = {"groups": subject, "covariates": time.astype(str)}
    if design.endswith("as blocks"):
        arguments["blocks"] = subject
    if design == "arm by time":
        arguments["interaction"] = arguments.pop("covariates")
        tested, others = arm * (time > 0), [arm, time / 2]
    if design == "dose of a visit":
        y = tested = rng.uniform(0, 1.7, visit.max() + 1)[visit]

    sources = [subject, visit, np.arange(len(y))]
    shares = rng.dirichlet([1.5, 1, 1], n_features).T
    noise = sum(
        np.sqrt(part) * rng.normal(size=(codes.max() + 1, n_features))[codes]
        for part, codes in zip(shares, sources, strict=True)
    )
    truth = _effects(rng, share, n_features)
    X = rng.normal(24, 2.5, n_features) + 0.5 * noise * _spread(rng, n_features)
    X += np.outer(tested, truth) + sum(np.outer(t, _effects(rng, 0.1, n_features)) for t in others)
    # A visit's runs are prepared together, so they also tend to lack the same proteins.
    losses = rng.normal(size=(visit.max() + 1, n_features))[visit]
    return X + 0 * _lose_faint(X + losses, rng, missing), y, arguments, truth != 0


def _plex_layout(design, n):
    """Return each sample's class, plex and subject."""
    place, y = np.tile(np.arange(n), 2), np.repeat([0, 1], n)
    subject = np.arange(2 * n)
    if design == "30 confounded":
        plex = np.repeat(np.arange(30), n // 2)
        return plex % 2, plex, np.arange(len(plex))
    if design == "one class apart":
        plex = np.append(place % 2, 2 + np.arange(n) % 2)
        return np.repeat([0, 1, 2], n), plex, np.arange(3 * n)
    if design == "replicates across plexes":
        return np.tile(y, 2), np.append(2 * y, 2 * y + 1), np.tile(subject, 2)
    if design == "pairs across plexes":
        return y, 2 * y + place % 2, place
    plexes = {
        "2 balanced": place % 2,
        "2 uneven": y ^ (place < n // 4),
        "4 uneven": 2 * (y ^ (place < n // 4)) + place % 2,
        "2 confounded": y,
        "3 confounded": y * (1 + place % 2),
    }
    return y, plexes.get(design, 2 * y + place % 2), subject


def plexes(design, n, rng, share=0.1, n_features=N_FEATURES, missing=0.1):
    """Log ratios to each plex's pool, which has technical noise only, and may lack a protein."""
    y, plex, subject = _plex_layout(design, n)
    technical, biological = 0.2 * _spread(rng, n_features), 0.3 * _spread(rng, n_features)
    biological *= rng.lognormal(0, 0.4, n_features)
    level, truth = rng.normal(24, 2.5, n_features), _effects(rng, share, n_features)
    X = level + np.outer(y == y.max(), truth)
    X += biological * rng.normal(size=X.shape)[subject] + technical * rng.normal(size=X.shape)
    arguments = {"blocks": plex}
    if len(set(subject)) < len(subject):
        arguments["groups"] = subject
    if design.endswith("with age"):
        arguments["covariates"] = rng.normal(size=len(y))
        X += np.outer(arguments["covariates"], _effects(rng, 0.1, n_features))
    pools = level + technical * rng.normal(size=(plex.max() + 1, n_features))
    pools[rng.random(pools.shape) < missing] = np.nan
    X = _lose_faint(X, rng, missing) - _lose_faint(pools, rng, missing / 2)[plex]
    return X + level, y, arguments, truth != 0


def extreme_outcome(design, n, rng, share=0.1, n_features=N_FEATURES, missing=0.2):
    """The first sample's outcome is ten times too high, and a tenth of its proteins are unusual."""
    y, truth = rng.uniform(20, 80, 2 * n), _effects(rng, share, n_features)
    y[0] = 80
    X = 0.4 * rng.normal(size=(len(y), n_features)) * _spread(rng, n_features)
    X += rng.normal(24, 2.5, n_features) + np.outer((y - 50) / 35, truth)
    X[0] += _effects(rng, 0.1, n_features)
    y[0] *= 10
    return _lose_faint(X, rng, missing), y, {}, truth != 0


def simulate(design, n, seed, **settings):
    """Return X, y, the other arguments of fit, and which proteins change."""
    make = crossover if design in CROSSOVERS else plexes if design in PLEXES else extreme_outcome
    return make(design, n, np.random.default_rng(seed), **settings)


def error_rate(selector, design, n, repeats, without=(), **settings):
    """Return the mean false discovery proportion and sensitivity."""
    if design.endswith("ranks"):
        selector = clone(selector).set_params(outcome="ranks")
    rows = []
    for seed in range(repeats):
        X, y, arguments, truth = simulate(design, n, seed, **settings)
        arguments = {name: value for name, value in arguments.items() if name not in without}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EmptySelectionWarning)
            warnings.simplefilter("ignore", StudyWarning)
            chosen = clone(selector).fit(X, y, **arguments).get_support()
        found = (chosen & truth).sum() / max(truth.sum(), 1)
        rows.append(((chosen & ~truth).sum() / max(chosen.sum(), 1), found))
    return np.mean(rows, axis=0)


def main():
    selectors = SELECTORS | {"MixedModel": skprot.MixedModelSelector()}
    designs = CROSSOVERS + PLEXES + OUTCOMES
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--share", type=float, default=0.1, help="of proteins that change")
    parser.add_argument("--features", type=int, default=N_FEATURES)
    parser.add_argument("--designs", nargs="+", choices=designs, default=designs, metavar="NAME")
    parser.add_argument("--selectors", nargs="+", choices=selectors, default=list(SELECTORS))
    parser.add_argument("--without", nargs="+", default=[], help="arguments of fit to leave out")
    options = parser.parse_args()
    cases = list(product(options.designs, options.selectors, (4, 10)))
    settings = {"share": options.share, "n_features": options.features}
    with threadpool_limits(1):
        rates = [
            error_rate(selectors[s], d, n, options.repeats, options.without, **settings)
            for d, s, n in cases
        ]
    table = pd.DataFrame(rates, pd.MultiIndex.from_tuples(cases), ["FDR", "sensitivity"])
    print(table.unstack([1, 2]).loc[options.designs].round(3).to_string())


if __name__ == "__main__":
    main()
