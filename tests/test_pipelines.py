"""Every selector followed by every classifier."""

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline

from benchmarks.data import load
from skprot import LogTransformer, MedianNormalizer
from skprot.datasets import make_study
from tests.helpers import CLASSIFIERS, SELECTORS, allow_empty_samples

pytestmark = [allow_empty_samples, pytest.mark.parametrize("selector", SELECTORS)]


@pytest.mark.parametrize(("cohort", "chance"), [("alzheimer", 0.5), ("breast", 0.25)])
def test_grid_search_on_real_data(real_data, selector, cohort, chance):
    X, samples = load(f"cohorts/{cohort}")
    select = selector(k=20)
    if "n_permutations" in select.get_params():
        select.set_params(n_permutations=2)  # The best k do not depend on them.
    steps = [
        ("log", LogTransformer() if cohort == "alzheimer" else "passthrough"),
        ("normalise", MedianNormalizer()),
        ("select", select),
        ("classify", CLASSIFIERS[0]()),
    ]
    model = Pipeline(steps).set_output(transform="pandas")
    grid = {"classify": [cls() for cls in CLASSIFIERS]}
    search = GridSearchCV(
        model, grid, scoring="balanced_accuracy", cv=2, n_jobs=2, error_score="raise"
    )
    markers = search.fit(X, samples.group).best_estimator_[-2].summary().query("selected").index
    assert len(markers) == 20
    assert markers.isin(X.columns).all()
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    if selector.__name__ != "KSUnimodalSelector":
        assert search.best_score_ > chance + 0.1


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_noise_gives_chance(selector, classifier):
    model = Pipeline([("select", selector(k=10)), ("classify", classifier())])
    accuracies = []
    for seed in range(10):
        X, y, _ = make_study(12, 150, marker_share=0, random_state=seed)
        accuracies.append(cross_val_score(model, X.to_numpy(), y, cv=3, error_score="raise").mean())
    # Three standard errors. Selecting before the folds gives above 0.75.
    assert np.mean(accuracies) == pytest.approx(0.5, abs=0.11)
