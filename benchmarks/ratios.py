"""Error rates of the recommended analysis on bridged plexes, and on sites beside their proteins."""

import warnings
from itertools import product

import numpy as np
import pandas as pd

import skprot
from skprot.io import Study

REPEATS = 200
METHODS = ("detection-curve", "moderated-t")


def _spread(rng, typical, n):
    return typical * np.sqrt(8 / rng.chisquare(8, n))


def _changes(rng, share, n):
    return (rng.random(n) < share) * rng.choice([-1, 1], n) * rng.uniform(0.8, 2, n)


def _without_faintest(rng, logs, share):
    brightness = rng.normal(logs, 0.8)
    return np.where(brightness < np.quantile(brightness, share), np.nan, logs)


def bridged_study(n=4, layout="confounded", seed=0, n_features=500, share=0.1, missing=0.15):
    """Simulate four plexes with a pool each. Give the study, and each protein's true change.

    ``layout`` is how the plexes hold the classes: "balanced", "uneven" or "confounded".
    """
    rng = np.random.default_rng(seed)
    is_case = np.repeat([False, True], n)
    plex = {
        "balanced": np.arange(2 * n) % 4,
        "uneven": np.roll(np.arange(2 * n) * 4 // (2 * n), max(n // 4, 1)),
        "confounded": np.arange(2 * n) * 4 // (2 * n),
    }[layout]
    level, change = rng.normal(22, 2, n_features), _changes(rng, share, n_features)
    biological = _spread(rng, 0.3, n_features) * rng.normal(size=(2 * n, n_features))
    samples = level + np.outer(is_case, change) + biological
    logs = np.vstack([samples, np.tile(level + change / 2, (4, 1))])
    plex = np.r_[plex, np.arange(4)]
    # A plex detects a protein in all its channels, or in none.
    offsets = rng.normal(0, 1, (4, n_features))
    logs += (_without_faintest(rng, level + offsets, missing) - level)[plex]
    logs += _spread(rng, 0.2, n_features) * rng.normal(size=logs.shape)
    logs += rng.normal(0, 0.3, (len(logs), 1))
    names, proteins = (
        [f"s{row}" for row in range(len(logs))],
        [f"P{c:05}" for c in range(n_features)],
    )
    classes = [*np.where(is_case, "treated", "control"), *["pool"] * 4]
    sheet = pd.DataFrame({"group": classes, "plex": [f"plex{code}" for code in plex]}, names)
    study = Study.from_frames(pd.DataFrame(logs, names, proteins), sheet, scale="log")
    return study, pd.Series(change, proteins)


def site_study(n=4, seed=0, n_proteins=250, share=0.1, missing=0.2, unmeasured=0.2):
    """Simulate two sites on each protein, of which a third change by themselves too.

    Give the study of sites, the table of proteins, and each site's change beyond its protein.
    """
    rng = np.random.default_rng(seed)
    is_case, owner = np.repeat([False, True], n), np.repeat(np.arange(n_proteins), 2)

    def noise(typical, width):
        return _spread(rng, typical, width) * rng.normal(size=(2 * n, width))

    def measure(logs, lacking):
        logs = logs + noise(0.2, logs.shape[1]) + rng.normal(0, 0.3, (2 * n, 1))
        return _without_faintest(rng, logs, lacking)

    amounts = rng.normal(24, 2, n_proteins) + noise(0.3, n_proteins)
    amounts += np.outer(is_case, _changes(rng, 1 / 3, n_proteins))
    change = _changes(rng, share, len(owner))
    modified = amounts[:, owner] + rng.normal(-4, 1, len(owner)) + noise(0.2, len(owner))
    modified += np.outer(is_case, change)

    names = [f"s{row}" for row in range(2 * n)]
    accessions = np.array([f"P{code:05}" for code in range(n_proteins)])
    sites = [f"{name}_S{place + 1}" for place, name in enumerate(accessions[owner])]
    study = Study.from_frames(
        pd.DataFrame(measure(modified, missing), names, sites),
        pd.DataFrame({"group": np.where(is_case, "treated", "control")}, names),
        features=pd.DataFrame({"protein": accessions[owner]}, sites),
        level="site",
        scale="log",
    )
    proteins = pd.DataFrame(measure(amounts, missing / 2), names, accessions)
    return study, proteins.loc[:, rng.random(n_proteins) >= unmeasured], pd.Series(change, sites)


def rates(study, change, **options):
    """Give the false share of the marker list, and the share of true markers that it has."""
    pipeline, arguments = skprot.marker_pipeline(study, return_arguments=True, **options)
    is_listed = pipeline.fit(**arguments)[-1].get_support()
    is_marker = (change != 0).to_numpy()
    n_true = (is_listed & is_marker).sum()
    return 1 - n_true / is_listed.sum() if is_listed.any() else 0.0, n_true / max(
        is_marker.sum(), 1
    )


def _report(title, draws):
    false, found = np.mean(draws, axis=0)
    error = np.std(draws, axis=0)[0] / len(draws) ** 0.5
    print(f"{title}: FDR {false:.3f} (± {error:.3f}), found {found:.2f}", flush=True)


def bridged():
    for layout, n, method in product(("balanced", "uneven", "confounded"), (4, 10), METHODS):
        studies = (bridged_study(n, layout, seed) for seed in range(REPEATS))
        draws = [rates(*study, batch="plex", method=method) for study in studies]
        _report(f"{layout} plexes, {n} a class, {method}", draws)


def sites():
    for n, method in product((4, 10), METHODS):
        studies = [site_study(n, seed) for seed in range(REPEATS)]
        draws = [
            rates(one, change, proteins=table, method=method) for one, table, change in studies
        ]
        _report(f"sites, {n} a class, {method}", draws)
        alone = [rates(one, change, method=method) for one, _, change in studies[:10]]
        _report("  without their proteins", alone)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sites()
    bridged()
