"""Every selector followed by every classifier."""

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import Pipeline

from benchmarks.data import load
from skprot import LogTransformer, MedianNormalizer, ModeratedTSelector
from skprot.datasets import make_study
from tests.helpers import CLASSIFIERS, SELECTORS, allow_empty_samples

pytestmark = [allow_empty_samples, pytest.mark.parametrize("selector", SELECTORS)]


@pytest.mark.parametrize(
    ("cohort", "chance"), [("alzheimer", 0.5), pytest.param("breast", 0.25, marks=pytest.mark.slow)]
)
def test_grid_search_on_real_data(real_data, selector, cohort, chance, tmp_path):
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
    # With a memory, the classifiers share each fold's selection.
    model = Pipeline(steps, memory=str(tmp_path)).set_output(transform="pandas")
    grid = {"classify": [cls() for cls in CLASSIFIERS]}
    # Other processes are slow to start and share no caches, so only one selector goes to them.
    n_jobs = 2 if selector is ModeratedTSelector else None
    search = GridSearchCV(
        model, grid, scoring="balanced_accuracy", cv=2, n_jobs=n_jobs, error_score="raise"
    )
    markers = search.fit(X, samples.group).best_estimator_[-2].summary().query("selected").index
    assert len(markers) == 20
    assert markers.isin(X.columns).all()
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    if selector.__name__ != "KSUnimodalSelector":
        assert search.best_score_ > chance + 0.1


def test_noise_gives_chance(selector):
    accuracies = {classifier: [] for classifier in CLASSIFIERS}
    for seed in range(10):
        X, y, _ = make_study(12, 150, marker_share=0, random_state=seed)
        X, y = X.to_numpy(), y.to_numpy()
        for train, test in StratifiedKFold(3).split(X, y):
            select = selector(k=10)
            seen, new = select.fit_transform(X[train], y[train]), select.transform(X[test])
            for classifier, scores in accuracies.items():
                scores.append(np.mean(classifier().fit(seen, y[train]).predict(new) == y[test]))
    for classifier, scores in accuracies.items():
        # Three standard errors. Selecting before the folds gives above 0.75.
        assert np.mean(scores) == pytest.approx(0.5, abs=0.11), classifier.__name__
