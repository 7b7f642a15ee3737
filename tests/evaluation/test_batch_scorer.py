"""scikit-learn's searches and cross-validation give the scores of a plain loop over the folds."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import brier_score_loss, get_scorer, log_loss, make_scorer, roc_auc_score
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline

import skprot
from skprot import BatchCorrector, batch_scorer, evaluate_markers
from skprot.io import Study
from tests.helpers import table

X, Y = table((24, 24), n_features=20, missing=0, shift=0.4)
SITES = pd.Series(np.resize(["north", "south", "west"], 48), X.index)
X += np.random.default_rng(1).normal(size=(3, 20))[np.arange(48) % 3]
FOLDS = list(KFold(3, shuffle=True, random_state=0).split(X))
MODEL = make_pipeline(BatchCorrector(), LogisticRegression(solver="newton-cholesky"))
GRID = {"logisticregression__C": [1e-6, 0.1]}


@pytest.fixture(autouse=True)
def routing():
    with config_context(enable_metadata_routing=True):
        yield


def by_hand(metric, C=1.0, folds=FOLDS, weights=None, **metadata):
    scores = []
    for train, test in folds:
        old, new = (
            {name: values.iloc[rows] for name, values in {"batches": SITES, **metadata}.items()}
            for rows in (train, test)
        )
        corrector, classifier = clone(MODEL[0]), clone(MODEL[1]).set_params(C=C)
        classifier.fit(corrector.fit_transform(X.iloc[train], Y.iloc[train], **old), Y.iloc[train])
        proba = classifier.predict_proba(corrector.transform(X.iloc[test], **new))[:, 1]
        weight = None if weights is None else weights[test]
        scores.append(metric(Y.iloc[test] == "b", proba, sample_weight=weight))
    return np.array(scores)


def scores_of(scoring, model=MODEL, cv=FOLDS, **params):
    params = {"batches": SITES, **params}
    return cross_val_score(model, X, Y, scoring=batch_scorer(scoring), params=params, cv=cv)


def own_log_loss(fitted, X, y):
    return log_loss(y, fitted.predict_proba(X))


@pytest.mark.parametrize(
    ("scoring", "metric"),
    [
        ("roc_auc", roc_auc_score),
        (own_log_loss, log_loss),
        (
            make_scorer(brier_score_loss, response_method="predict_proba", pos_label="b"),
            brier_score_loss,
        ),
        (None, lambda y, proba, sample_weight: np.mean(y == (proba > 0.5))),
    ],
    ids=["name", "callable", "make_scorer", "none"],
)
def test_any_scorer(scoring, metric):
    assert_allclose(scores_of(scoring), by_hand(metric))


@pytest.mark.parametrize(
    "scoring",
    [
        ["roc_auc", "neg_log_loss"],
        {"roc_auc": "roc_auc", "neg_log_loss": get_scorer("neg_log_loss")},
        lambda *args: {name: get_scorer(name)(*args) for name in ("roc_auc", "neg_log_loss")},
    ],
    ids=["list", "dict", "callable"],
)
def test_several_scorers_at_once(scoring):
    settings = {"scoring": batch_scorer(scoring), "cv": FOLDS}
    results = cross_validate(MODEL, X, Y, params={"batches": SITES}, **settings)
    assert_allclose(results["test_roc_auc"], by_hand(roc_auc_score))
    search = GridSearchCV(MODEL, GRID, refit="neg_log_loss", **settings).fit(X, Y, batches=SITES)
    expected = [-by_hand(log_loss, C).mean() for C in GRID["logisticregression__C"]]
    assert_allclose(search.cv_results_["mean_test_neg_log_loss"], expected)
    assert search.best_index_ == 1


def test_groups_references_and_a_scorers_own_request_all_arrive():
    weights, pools = np.arange(1.0, 49), pd.Series(np.arange(48) < 3, X.index)
    scorer = get_scorer("neg_log_loss").set_score_request(sample_weight="weights")
    scores = scores_of(scorer, cv=GroupKFold(3), groups=SITES, references=pools, weights=weights)
    folds = list(GroupKFold(3).split(X, Y, SITES))
    assert_allclose(-scores, by_hand(log_loss, folds=folds, weights=weights, references=pools))


def test_a_corrector_inside_another_step():
    model = make_pipeline(make_column_transformer((BatchCorrector(), list(X))), MODEL[1])
    assert_allclose(scores_of(own_log_loss, model), by_hand(log_loss))


def test_a_search_is_scored_saved_and_nested():
    grid = {"logisticregression__C": [1.0]}
    search = GridSearchCV(MODEL, grid, scoring=batch_scorer("roc_auc"), cv=2, error_score="raise")
    assert_allclose(scores_of(own_log_loss, search), by_hand(log_loss))
    train, test = FOLDS[0]
    search.fit(X.iloc[train], Y.iloc[train], batches=SITES.iloc[train])
    loaded = pickle.loads(pickle.dumps(search))
    score = loaded.score(X.iloc[test], Y.iloc[test], batches=SITES.iloc[test])
    assert score == pytest.approx(by_hand(roc_auc_score)[0])


def test_evaluate_markers_takes_a_search_with_or_without_it():
    searches = [
        GridSearchCV(MODEL, GRID, scoring=scoring, cv=2, error_score="raise")
        for scoring in ("neg_log_loss", batch_scorer("neg_log_loss"))
    ]
    with config_context(enable_metadata_routing=False):
        plain, wrapped = (evaluate_markers(s, X, Y, batches=SITES, cv=3) for s in searches)
    pd.testing.assert_frame_equal(wrapped.predictions, plain.predictions)


def test_the_recommended_panel_with_subjects():
    sheet = Y.to_frame().assign(site=SITES, subject=[f"p{row // 2}" for row in range(48)])
    study = Study.from_frames(X, sheet, target="group")
    panel, arguments = skprot.panel_pipeline(
        study, batch="site", groups="subject", normalization="ratio", return_arguments=True
    )
    panel.set_params(markerpanelcv__sizes=[3], markerpanelcv__cv=2)
    grid, cv = {"mediannormalizer__method": ["ratio"]}, GroupKFold(2)
    search = GridSearchCV(panel, grid, scoring=batch_scorer("neg_log_loss"), cv=cv, refit=False)
    results = search.fit(**arguments).cv_results_
    for fold, rows in enumerate(cv.split(X, Y, arguments["groups"])):
        train, test = ({k: v.take(part, axis=0) for k, v in arguments.items()} for part in rows)
        proba = clone(panel).fit(**train).predict_proba(test["X"], batches=test["batches"])
        assert results[f"split{fold}_test_score"] == pytest.approx([-log_loss(test["y"], proba)])


def test_a_plain_scorer_is_told_the_cure():
    settings = {"scoring": "roc_auc", "error_score": "raise", "cv": FOLDS}
    with pytest.raises(ValueError, match=r"scoring=skprot\.batch_scorer") as caught:
        cross_validate(MODEL, X, Y, params={"batches": SITES}, **settings)
    assert "enable_metadata_routing" not in str(caught.value)
    with (
        config_context(enable_metadata_routing=False),
        pytest.raises(ValueError, match=r"enable_metadata_routing=True.*batch_scorer"),
    ):
        cross_validate(MODEL, X, Y, params={"batchcorrector__batches": SITES}, **settings)


def test_what_cannot_work_is_refused_at_once():
    with pytest.raises(ValueError, match="auroc"):
        batch_scorer("auroc")
    with pytest.raises(ValueError, match="use a dict"):
        batch_scorer([own_log_loss])
    with (
        config_context(enable_metadata_routing=False),
        pytest.raises(RuntimeError, match="enable_metadata_routing=True"),
    ):
        batch_scorer("roc_auc")
