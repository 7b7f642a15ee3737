"""What a release saved with joblib opens whole today, and gives the same output."""

import io
import shutil
import subprocess
import sys
from functools import cache

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax
from sklearn.base import BaseEstimator

from skprot import LogTransformer, MahalanobisClassifier, ModeratedTSelector
from tests.release import breaks, models, releases
from tests.release.releases import RELEASES, snapshot

SAVED = [(version, name) for version in RELEASES for name in snapshot(version)["attributes"]]
load = cache(joblib.load)


@pytest.mark.parametrize(("version", "name"), SAVED)
def test_a_saved_model_prints_clones_and_gives_the_same(recorded, version, name):
    found = breaks.in_saved_model(*load(recorded(version) / "saved.joblib")[name])
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    "name",
    [
        "BinDAClassifier() | three",
        "MahalanobisClassifier([0.3, 0.7], covariance='pooled', shrinkage=0.5)",
    ],
)
def test_the_weights_of_a_first_release_model_give_its_probabilities(recorded, name):
    case, answers = load(recorded("0.1.0") / "saved.joblib")[name]
    model, X = joblib.load(io.BytesIO(case.model)), case.X_new.to_numpy()
    if hasattr(model, "thresholds_"):
        scores = (model.thresholds_ <= X) @ model.coef_.T + model.intercept_
    else:
        odds = np.where(np.isnan(X), model.fill_values_, X) @ model.coef_.T + model.intercept_
        scores = np.c_[np.zeros(len(X)), odds]
    assert_allclose(softmax(scores, axis=1), answers["predict_proba()"], rtol=1e-6)


def test_todays_code_cannot_stand_in_for_a_release(tmp_path):
    finished = releases.run_recorder("0.1.0", tmp_path)
    assert finished.returncode
    assert "is not the released code" in finished.stderr


def test_without_the_history_there_is_a_reason_to_skip(tmp_path):
    assert "not a git clone" in releases.why_unavailable("0.1.0", tmp_path)
    if shutil.which("git"):
        subprocess.run(["git", "init", "--quiet", tmp_path], check=True, capture_output=True)
        assert "--unshallow" in releases.why_unavailable("0.1.0", tmp_path)


@pytest.mark.parametrize("cls", models.estimators().values())
def test_a_parameter_that_was_not_saved_gains_its_default(cls):
    defaults = cls().get_params(deep=False)
    for name in defaults:
        older = cls()
        delattr(older, name)
        assert name in vars(reopen(older))
        assert reopen(older).get_params(deep=False) == defaults


def reopen(model):
    file = io.BytesIO()
    joblib.dump(model, file)
    return joblib.load(io.BytesIO(file.getvalue()))


class NextLogTransformer(LogTransformer):
    """As a later release might have it: with a new parameter, and new fitted state."""

    def __init__(self, base=2, *, offset=0.0):
        super().__init__(base)
        self.offset = offset

    def fit(self, X, y=None):
        self.offset_ = self.offset
        return super().fit(X, y)

    def transform(self, X):
        return super().transform(X) + self.offset_

    def _migrate(self):
        if hasattr(self, "n_features_in_") and not hasattr(self, "offset_"):
            self.offset_ = self.offset


@pytest.fixture
def outdated(monkeypatch):
    """A LogTransformer that was saved before it became the class above."""
    saved = models.save(models.fit("LogTransformer(10)"))
    home = sys.modules[LogTransformer.__module__]
    monkeypatch.setattr(home, "LogTransformer", NextLogTransformer)
    return saved


def test_an_old_model_gains_the_new_parameter_and_is_then_migrated(outdated):
    model = joblib.load(io.BytesIO(outdated[0].model))
    assert model.get_params() == {"base": 10, "offset": 0.0}
    assert model.offset_ == 0.0
    assert not breaks.in_saved_model(*outdated)


def test_a_saved_value_is_not_replaced_by_the_default():
    assert reopen(NextLogTransformer(offset=3.0)).offset == 3.0


# The rest doctors today's code, to show that the first test can fail.


def broken_uses(saved):
    return {text.partition(":")[0] for text in breaks.in_saved_model(*saved)}


def test_a_parameter_without_its_default_is_reported(outdated, monkeypatch):
    monkeypatch.setattr(NextLogTransformer, "__setstate__", BaseEstimator.__setstate__)
    assert broken_uses(outdated) >= {"print", "print as HTML", "clone", "refit", "transform()"}


def test_a_forgotten_migration_is_reported(outdated, monkeypatch):
    monkeypatch.delattr(NextLogTransformer, "_migrate")
    assert broken_uses(outdated) == {"transform()", "inverse_transform()"}


def test_a_moved_class_is_reported(monkeypatch):
    saved = models.save(models.fitted("LogTransformer()"))
    monkeypatch.delattr(sys.modules[LogTransformer.__module__], "LogTransformer")
    assert broken_uses(saved) == {"open"}


@pytest.mark.parametrize(
    ("cls", "method", "doctor", "is_break"),
    [
        (MahalanobisClassifier, "predict_proba", lambda output: output * (1 + 1e-7), True),
        (MahalanobisClassifier, "predict", lambda output: output[::-1], True),
        (ModeratedTSelector, "transform", lambda table: table.assign(new=1), True),
        (ModeratedTSelector, "transform", lambda table: table.fillna(0), True),
        (ModeratedTSelector, "summary", lambda table: table.assign(new=1), False),
        (ModeratedTSelector, "summary", lambda table: table.drop(columns="issue"), True),
        (ModeratedTSelector, "summary", lambda table: table.assign(qvalue=table.pvalue), True),
        (ModeratedTSelector, "summary", lambda table: table[::-1], True),
    ],
)
def test_another_output_is_reported(monkeypatch, cls, method, doctor, is_break):
    saved = models.save(models.fitted(f"{cls.__name__}()"))
    original = getattr(cls, method)
    monkeypatch.setattr(cls, method, lambda *args: doctor(original(*args)))
    found = broken_uses(saved)
    assert f"{method}()" in found if is_break else not found
