"""How far does one protein move the batch correction of the others, and does noise gain by it?"""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold

from skprot import BatchCorrector
from skprot.exceptions import StudyWarning

N_PROTEINS = 400
ODD_PROTEINS = ["strong marker", "huge offsets", "flat in one batch", "flat"]


def study(layout, effect, offset, rng):
    """A fifth of the proteins are markers. ``layout`` counts each batch's classes."""
    y = np.concatenate([np.repeat([0, 1], counts) for counts in layout])
    batches = np.repeat(range(len(layout)), np.sum(layout, axis=1))
    X = rng.normal(20, 1, (len(y), N_PROTEINS))
    X[:, : N_PROTEINS // 5] += effect * y[:, None] * rng.choice([-1, 1], N_PROTEINS // 5)
    return X + rng.normal(0, offset, (len(layout), N_PROTEINS))[batches], y, batches


def odd_protein(kind, y, batches, rng):
    noise = rng.normal(size=len(y))
    return (
        20
        + {
            "strong marker": noise + 6 * y,
            "huge offsets": noise + 30 * batches,
            "flat in one batch": noise * np.where(batches % 2, 1, 1e-6),
            "flat": noise * 1e-6,
        }[kind]
    )


def corrected(X, y, batches):
    """The last batch is new."""
    known = batches < batches[-1]
    return BatchCorrector().fit(X[known], y[known], batches[known]).transform(X, batches)


def moves(rng):
    """Yield the root mean square change of all other proteins, and of the one most moved."""
    for counts, effect, offset in product([(15, 5), (10, 10)], [0, 0.7], [0.1, 1]):
        X, y, batches = study([counts, counts[::-1], (8, 4)], effect, offset, rng)
        before = corrected(X, y, batches)
        for kind in ODD_PROTEINS:
            wider = np.column_stack([X, odd_protein(kind, y, batches, rng)])
            squares = (corrected(wider, y, batches)[:, :-1] - before) ** 2
            yield kind, np.sqrt(squares.mean()), np.sqrt(squares.mean(axis=0).max())


def auroc_on_noise(layout, offset, rng):
    """Score by the bare difference of means, which no calibration can mute."""
    X, y, batches = study(layout, 0, offset, rng)
    aurocs = []
    for train, test in StratifiedKFold(3).split(X, 2 * batches + y):
        corrector = BatchCorrector()
        known = corrector.fit_transform(X[train], y[train], batches[train])
        direction = (known - known.mean(axis=0)).T @ y[train]
        aurocs.append(
            roc_auc_score(y[test], corrector.transform(X[test], batches[test]) @ direction)
        )
    return np.mean(aurocs)


def main():
    warnings.simplefilter("ignore", StudyWarning)
    rng = np.random.default_rng(0)
    rows = [row for _ in range(25) for row in moves(rng)]
    table = pd.DataFrame(rows, columns=["added protein", "all others", "most moved"])
    print(table.groupby("added protein", sort=False).agg(["mean", "max"]).round(3).to_string())
    for layout in [(27, 3), (3, 27)], [(24, 6), (6, 24)], [(12, 3), (9, 6), (6, 9), (3, 12)]:
        aurocs = [auroc_on_noise(layout, offset, rng) for offset in [0, 0.3, 2] * 40]
        error = np.std(aurocs) / np.sqrt(len(aurocs))
        print(f"AUROC on noise in {layout}: {np.mean(aurocs):.3f} ± {error:.3f}")


if __name__ == "__main__":
    main()
