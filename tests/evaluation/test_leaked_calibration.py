"""A selector before a classifier that calibrates itself is recognised, and the cures work."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.ensemble import VotingClassifier
from sklearn.feature_selection import RFE, SelectFromModel, SelectKBest, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline

import skprot
from skprot import BinDAThresholder, MarkerPanelCV, ModeratedTSelector, ProfileClassifier
from skprot.evaluation import warn_of_leaked_calibration
from skprot.exceptions import CalibrationWarning
from tests.helpers import table

SELECTOR, PROFILE = ModeratedTSelector(k=20), ProfileClassifier()
LEAKY = make_pipeline(SELECTOR, PROFILE)
OPEN = Pipeline([("first", "passthrough"), ("last", PROFILE)])


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (LEAKY, r"MarkerPanelCV\(ModeratedTSelector\(...\), ProfileClassifier\(\)"),
        (make_pipeline(SELECTOR, MarkerPanelCV()), "inside the panel"),
        (make_pipeline(BinDAThresholder(), PROFILE), "CalibratedClassifierCV"),
        (make_pipeline(skprot.DetectionFilter(within="any_class"), PROFILE), "within"),
        (make_pipeline(SelectKBest(), PCA(), PROFILE), "^SelectKBest"),
        (make_pipeline(RFE(LogisticRegression()), PROFILE), "^RFE"),
        (make_pipeline(SelectFromModel(LogisticRegression()), PROFILE), "^SelectFromModel"),
        (make_pipeline(make_pipeline(SELECTOR), make_pipeline(PROFILE)), "^Moderated"),
        (make_pipeline(make_column_transformer((SELECTOR, [0])), PROFILE), "^Moderated"),
        (make_pipeline(SELECTOR, CalibratedClassifierCV(PROFILE)), "^Moderated"),
        (VotingClassifier([("a", LEAKY), ("b", LEAKY)]), "^Moderated"),
        (GridSearchCV(LEAKY, {"moderatedtselector__k": [5, 9]}), "^Moderated"),
        (GridSearchCV(OPEN, {"first": ["passthrough", SELECTOR]}), "^Moderated"),
        (MarkerPanelCV(classifier=PROFILE, calibrate=False), "^Stepwise"),
    ],
)
def test_a_leak_is_named_once(model, words):
    with pytest.warns(CalibrationWarning, match=words) as caught:
        warn_of_leaked_calibration(model)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(skprot.DetectionFilter(), skprot.BatchCorrector(), "passthrough", PROFILE),
        make_pipeline(skprot.VariationSelector(), skprot.ClusterSelector(), MarkerPanelCV()),
        make_pipeline(skprot.KSUnimodalSelector(), VarianceThreshold(), PCA(), PROFILE),
        make_pipeline(FrozenEstimator(SELECTOR), PROFILE),
        make_pipeline(SELECTOR, skprot.MahalanobisClassifier()),
        make_pipeline(SELECTOR, MarkerPanelCV(calibrate=False)),
        make_pipeline(RFE(PROFILE), LogisticRegression()),
        GridSearchCV(
            OPEN, [{"first": [PCA()]}, {"first": [SELECTOR], "last": [LogisticRegression()]}]
        ),
        MarkerPanelCV(SELECTOR, PROFILE),
        CalibratedClassifierCV(LEAKY),
    ],
)
def test_sound_models_draw_no_warning(model, recwarn):
    warn_of_leaked_calibration(model)
    assert not recwarn.list


def test_evaluating_and_saving_warn_but_not_of_the_cure(tmp_path):
    X, y = table((10, 10), missing=0)
    path, model = (
        tmp_path / "model.skops",
        make_pipeline(ModeratedTSelector(k=5), ProfileClassifier()),
    )
    with pytest.warns(CalibrationWarning) as caught:
        skprot.evaluate_markers(model, X, y, cv=2)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(CalibrationWarning):
        skprot.save_model(model.fit(X, y), X, path)

    cure = MarkerPanelCV(ModeratedTSelector(), PROFILE, sizes=[5], cv=4, random_state=0).fit(X, y)
    skprot.save_model(cure, X, path)
    np.testing.assert_array_equal(skprot.load_model(path).predict_proba(X), cure.predict_proba(X))
    assert cure.predict_proba(X).max(axis=1).mean() > 0.8


@pytest.mark.parametrize(
    ("leaky", "cure"),
    [
        (LEAKY, MarkerPanelCV(SELECTOR, PROFILE, sizes=[20], cv=5, random_state=0)),
        (
            make_pipeline(SELECTOR, MarkerPanelCV(sizes=[10], cv=5, random_state=0)),
            MarkerPanelCV(SELECTOR, sizes=[10], cv=5, random_state=0),
        ),
        (
            make_pipeline(BinDAThresholder(), PROFILE),
            CalibratedClassifierCV(make_pipeline(BinDAThresholder(), PROFILE)),
        ),
    ],
    ids=["profile", "panel", "thresholds"],
)
def test_the_cures_give_noise_no_sure_calls(leaky, cure):
    rng, y, sure = np.random.default_rng(0), np.repeat([0, 1], 20), []
    for _ in range(12):
        X, new = rng.normal(20, 1, (40, 1000)), rng.normal(20, 1, (200, 1000))
        probabilities = [clone(model).fit(X, y).predict_proba(new) for model in (leaky, cure)]
        sure.append((np.max(probabilities, axis=2) > 0.9).mean(axis=1))
    before, after = np.mean(sure, axis=0)
    assert before > 0.1
    assert after < 0.01
