"""What makes a call doubtful is said in its own row."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import skprot
from skprot.datasets import make_study
from skprot.exceptions import (
    AbsentFeatureWarning,
    PredictionWarning,
    SavingWarning,
    StudyWarning,
)
from skprot.io import Study, read_new_samples
from skprot.workflow._model._file import with_training_note
from skprot.workflow._output import write_predictions
from skprot.workflow._prediction._calls import _describe_cutoff

X, Y, _ = make_study(40, 6, marker_share=0.5, effect=0.3, missing=0, random_state=0)
AGE = Y.to_frame().assign(age=np.linspace(20, 88, 80))[["age"]]
ABOUT = {"scale": "log", "pos_label": "control", "class_shares": {"control": 0.5, "treated": 0.5}}


@cache
def plain():
    return with_training_note(make_pipeline(skprot.MahalanobisClassifier()).fit(X, Y), X, ABOUT)


@pytest.mark.parametrize("n_absent", [2, 3])
def test_a_row_names_its_absent_markers(n_absent):
    new = (X[:1] + 0.01).iloc[:, n_absent:].set_axis(["new"])
    with pytest.warns(AbsentFeatureWarning):
        caution = skprot.predict(plain(), new).caution.iloc[0]
    assert all(part in caution for part in [*X.columns[:n_absent], "empty column"])
    assert ("not to be relied on" in caution) == (n_absent == 3)


@pytest.mark.parametrize(("n_controls", "said"), [(0, "'treated' alone"), (4, "against 50%")])
def test_the_classes_of_an_adaptation_show_that_it_is_one_sided(n_controls, said):
    rows = [*Y.index[Y == "control"][:n_controls], *Y.index[Y == "treated"][:20]]
    study = Study.from_frames(X.loc[rows], Y[rows].to_frame(), scale="log")
    with pytest.warns(PredictionWarning, match=said):
        adapted = skprot.adapt(plain(), study)
    with pytest.warns(PredictionWarning, match=said):
        assert said in skprot.predict(adapted, (X[:1] + 0.01).set_axis(["new"])).caution.iloc[0]


def test_an_age_far_outside_training_is_flagged():
    panel = skprot.MarkerPanelCV(sizes=[2], cv=2, random_state=0)
    step = skprot.CombinedClassifier(panel).fit(X, Y, baseline=AGE)
    model, names = with_training_note(make_pipeline(step), X, ABOUT), ["a", "b"]
    ages = AGE[:2].assign(age=[0, 92]).set_axis(names)
    with pytest.warns(PredictionWarning, match="range of training for sample 'a'"):
        calls = skprot.predict(model, (X[:2] + 0.01).set_axis(names), baseline=ages)
    assert calls.note.tolist() == ["its age is 0, and training had 20 to 88", ""]
    assert calls.unlike_training.tolist() == [True, False]


def test_the_cutoff_is_stated_for_the_positive_class():
    model = deepcopy(plain())
    assert _describe_cutoff(model, 0.42) == "'control' is called from a probability of 0.58"
    model.skprot_note_["about"]["pos_label"] = "treated"
    assert _describe_cutoff(model, 0.42) == "'treated' is called from a probability of 0.42"


def test_other_patients_are_passed_over_only_if_every_sample_has_a_row(tmp_path):
    table, sheet = tmp_path / "table.csv", tmp_path / "sheet.csv"
    (2 ** X[:2]).set_axis(["P1", "P2"]).to_csv(table, index_label="sample")
    sheet.write_text("sample,group\nP3,a\nP2,b\nP1,c\n")
    with pytest.warns(StudyWarning, match="Passed over 1 of the 3 rows.*'P3'.$"):
        _, found = read_new_samples(table, sheet, {"target": None}, {})
    assert found["target"].to_dict() == {"P1": "c", "P2": "b"}
    for rows in ("P3,a\nP1,c\n", "P1.raw,a\nP1.d,b\nP2,c\n"):
        sheet.write_text("sample,group\n" + rows)
        with pytest.raises(ValueError, match="lists samples that are not in"):
            read_new_samples(table, sheet, {"target": None}, {})


def test_a_validation_is_not_removed_without_a_word(tmp_path):
    write_predictions(tmp_path, {"predictions.csv": b"", "report.html": b"page"})
    with pytest.warns(SavingWarning, match="Removed the earlier validation"):
        write_predictions(tmp_path, {"predictions.csv": b""})
    assert not (tmp_path / "report.html").exists()


def test_an_absent_marker_does_not_make_a_batch_one_sided():
    table = X.assign(marker=20 + 3.0 * (Y == "treated") + np.sin(np.arange(80)))
    steps = skprot.DetectionLimitImputer(), skprot.BatchCorrector(), skprot.MahalanobisClassifier()
    model = make_pipeline(*steps).fit(table, Y, batchcorrector__batches=["a", "b"] * 40)
    new = (X + 0.01).rename(index="new {}".format)
    with pytest.warns(AbsentFeatureWarning):
        calls = skprot.predict(with_training_note(model, table, ABOUT), new)
    assert not calls.caution.str.contains("one-sided").any()
