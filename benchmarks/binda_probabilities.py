"""How far BinDA's probabilities can be trusted on patients, as published and with each cure."""

import warnings

import numpy as np
import pandas as pd
from sklearn.calibration import CalibratedClassifierCV
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.utils.class_weight import compute_sample_weight

from benchmarks.cohorts import cohorts, load_cohort
from skprot import BinDAClassifier, BinDASelector
from skprot.exceptions import EmptySampleWarning


def losses(model, X, y, subjects):
    """Yield each fold's log loss, with all classes weighing the same and 1 for guessing."""
    for repeat in range(2):
        folds = StratifiedGroupKFold(5, shuffle=True, random_state=repeat)
        for train, test in folds.split(X, y, subjects):
            probabilities = model.fit(X[train], y[train]).predict_proba(X[test])
            weights = compute_sample_weight("balanced", y[test])
            yield log_loss(y[test], probabilities, sample_weight=weights) / np.log(y.max() + 1)


def main():
    warnings.simplefilter("ignore", EmptySampleWarning)
    smoothed = make_pipeline(BinDASelector(k=10), BinDAClassifier(smoothing=0.5))
    models = {
        "published": make_pipeline(BinDASelector(k=10), BinDAClassifier()),
        "smoothed": smoothed,
        "calibrated": CalibratedClassifierCV(smoothed, cv=3),
    }
    results = pd.DataFrame(columns=list(models), dtype=float)
    for name in cohorts().query("classify == 1").index:
        X, samples = load_cohort(name)
        y = pd.factorize(samples.group, sort=True)[0]
        results.loc[name] = [np.mean([*losses(m, X, y, samples.subject)]) for m in models.values()]
    results.loc["mean"] = results.mean()
    print(results.round(2))


if __name__ == "__main__":
    main()
