"""The model.skops of a release opens today, and gives the predictions that it gave then."""

from functools import wraps

import pandas as pd
import pytest

from skprot import BatchCorrector, ProfileClassifier, ProteinSummarizer
from tests.release import breaks, model_files
from tests.release.releases import RELEASES

FILES = [(version, name) for version in RELEASES for name in model_files.names(version)]


@pytest.fixture
def check(recorded, tmp_path):
    def in_model_file(name, version="0.2.0"):
        return breaks.in_model_file(name, recorded(version) / "model files" / name, tmp_path)

    return in_model_file


@pytest.mark.parametrize(("version", "name"), FILES)
def test_a_model_file_opens_and_predicts_the_same(check, version, name):
    found = check(name, version)
    assert not found, "\n".join(found)


@pytest.mark.parametrize(("version", "name"), FILES)
def test_the_new_samples_put_the_model_and_its_checks_to_work(recorded, version, name):
    table = pd.read_csv(recorded(version) / "model files" / name / "predictions.csv")
    assert table["probability_a"].between(0.01, 0.99).sum() >= 5
    assert table["unlike_training"].nunique() == 2
    assert table["markers_missing"].any()
    assert table["note"].str.contains("was in training").any()


# The rest doctors today's code, to show that the first test can fail.

BOTH = {"load_model", "skprot predict"}


def broken_uses(found):
    return {text.partition(":")[0] for text in found}


def test_a_class_that_moved_is_reported(check, monkeypatch):
    # Its old module still has it, which is enough for joblib. A model file may name only the new.
    monkeypatch.setattr(ProfileClassifier, "__module__", "skprot.classification._moved")
    assert broken_uses(check("save_model")) == BOTH


@pytest.mark.parametrize(
    ("name", "cls", "method"),
    [
        ("batches", BatchCorrector, "transform"),
        ("peptides", ProteinSummarizer, "transform"),
        ("save_model", ProfileClassifier, "predict_proba"),
    ],
)
def test_a_slightly_different_step_is_reported(check, monkeypatch, name, cls, method):
    original = getattr(cls, method)
    doctored = wraps(original)(lambda *args, **options: original(*args, **options) * (1 + 1e-7))
    monkeypatch.setattr(cls, method, doctored)
    found = check(name)
    assert broken_uses(found) == BOTH
    assert all("AssertionError" in text for text in found)


@pytest.mark.parametrize(
    ("doctor", "is_break"),
    [
        (lambda table: table.assign(new=1), False),
        (lambda table: table.drop(columns="note"), True),
        (lambda table: table.assign(unlike_training=False), True),
    ],
)
def test_another_table_of_predictions_is_reported(check, monkeypatch, doctor, is_break):
    write = pd.DataFrame.to_csv

    def doctored(table, *args, **options):
        return write(doctor(table) if "predicted" in table else table, *args, **options)

    monkeypatch.setattr(pd.DataFrame, "to_csv", doctored)
    assert broken_uses(check("plain")) == ({"skprot predict"} if is_break else set())
