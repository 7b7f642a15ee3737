"""What predict makes of a Study, a baseline, a cut-off, and a sample that it cannot call."""

from copy import deepcopy
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.pipeline import make_pipeline

import skprot
from skprot.cli import main
from skprot.datasets import make_study
from skprot.exceptions import AbsentFeatureWarning, PredictionWarning
from skprot.io import Study
from skprot.workflow import predict_from_files
from skprot.workflow._model._file import with_training_note

X, Y, _ = make_study(24, 12, marker_share=0.3, effect=0.7, missing=0, random_state=0)
SHEET = Y.to_frame().assign(age=np.arange(48) + 30.5, sex=list("FFMM") * 12, who=np.arange(48) // 4)
NEW = Study.from_frames(X[1::2], SHEET[1::2], scale="log")
CHANCE = "probability_treated"


def fitted(*steps, table=X, about=None, **arguments):
    model = make_pipeline(*steps).set_output(transform="pandas")
    model.fit(table[::2], Y[::2], **arguments)
    return with_training_note(model, table[::2], {"scale": "log"} | (about or {}))


@cache
def combined():
    step = skprot.CombinedClassifier(skprot.MarkerPanelCV(sizes=[2], cv=2, random_state=0))
    return fitted(step, combinedclassifier__baseline=SHEET[["age", "sex"]][::2])


def test_a_study_brings_its_baseline_and_subjects():
    calls = skprot.predict(combined(), NEW)
    assert_allclose(calls[CHANCE], combined().predict_proba(NEW.X, baseline=SHEET[1::2])[:, 1])
    by_subject = skprot.predict(combined(), NEW, groups="who", baseline=["sex", "age"])
    assert_allclose(by_subject[CHANCE], calls[CHANCE].groupby(SHEET.who).mean())


def test_a_sample_without_a_usable_baseline_stops_no_other():
    sheet = SHEET[1::2].astype({"age": object})
    sheet.iloc[0, 1], sheet.iloc[1, 1], sheet.iloc[2, 2] = None, "old", "X"
    with pytest.warns(PredictionWarning, match="There is no call for"):
        calls = skprot.predict(combined(), NEW.X, baseline=sheet)
    assert calls.note[:3].tolist() == [
        "its age is missing",
        "its age is 'old', not a number",
        "its sex is 'X', not one of 'F', 'M'",
    ]
    assert (calls.predicted[:3] == "").all()
    assert_frame_equal(calls[3:], skprot.predict(combined(), NEW)[3:])


@pytest.mark.slow
def test_the_command_reads_the_baseline_from_the_sheet(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    skprot.save_model(combined(), "model.skops")
    NEW.X.to_csv("new.csv", index_label="sample")
    SHEET[["sex", "age"]][1::2].to_csv("sheet.csv", index_label="sample")
    assert main(["predict", "model.skops", "new.csv", "--out", "."]) == 1
    assert "'age', 'sex'. Give a sheet" in capsys.readouterr().err
    assert main(["predict", "model.skops", "new.csv", "sheet.csv", "--out", "."]) == 0
    assert_allclose(pd.read_csv("predictions.csv")[CHANCE], skprot.predict(combined(), NEW)[CHANCE])


@pytest.mark.parametrize("positive", ["treated", "control"])
def test_the_cutoff_decides_the_calls_and_their_validation(positive, tmp_path):
    model = deepcopy(fitted(skprot.ProfileClassifier(), about={"pos_label": positive}))
    model[-1].cutoff = cutoff = float(np.quantile(model.predict_proba(NEW.X)[:, 1], 0.8))
    for calls in (skprot.predict(model, NEW), skprot.predict(model, NEW, groups="who")):
        assert ((calls.predicted == "treated") == (calls[CHANCE] >= cutoff)).all()
        assert calls[CHANCE].between(0.5, cutoff, inclusive="left").any()
    files = [tmp_path / name for name in ("model.skops", "new.csv", "sheet.csv")]
    skprot.save_model(model, files[0])
    assert skprot.load_model(files[0]).skprot_note_["format"] == 2
    NEW.X.to_csv(files[1], index_label="sample")
    SHEET[1::2].to_csv(files[2], index_label="sample")
    columns = dict.fromkeys(["target", "event", "batch", "groups"])
    result = predict_from_files(*files, columns, {}, prevalence=0.1)
    table, metrics = result.calls.table, result.validation.cutoff.metrics["estimate"]
    assert table.columns[-3:].tolist() == ["note", "true", "caution"]
    is_called = table.predicted == positive
    assert metrics["sensitivity"] == pytest.approx(is_called[table.true == positive].mean())
    assert "ppv_at_prevalence" in metrics


def test_a_sample_without_controls_stops_no_other():
    controls = list(X.columns[-2:])
    model = fitted(skprot.MedianNormalizer(control_features=controls), skprot.ProfileClassifier())
    table = NEW.X.copy()
    table.loc[table.index[0], controls] = np.nan
    with pytest.warns(PredictionWarning, match="none of the control proteins"):
        calls = skprot.predict(model, table)
    assert (calls.predicted.iloc[0], calls.note.iloc[0][:19]) == ("", "none of the control")
    assert_frame_equal(calls[1:], skprot.predict(model, table[1:]))


def test_an_olink_id_counts_even_where_the_name_leaves_it_out():
    table = X.copy()
    table.attrs["olink_ids"] = f"OID20000 {X.columns[0]}\nOID20001 {X.columns[1]}"
    model = fitted(skprot.ProfileClassifier(), table=table)
    renamed = NEW.X.rename(columns={X.columns[0]: "IL6_OID20000"}).assign(IL6_OID30000=1.0)
    assert_frame_equal(skprot.predict(model, renamed), skprot.predict(model, NEW.X))
    renamed.attrs["olink_ids"] = f"OID30001 {X.columns[1]}"
    with pytest.warns(AbsentFeatureWarning, match=X.columns[1]):
        assert (skprot.predict(model, renamed).markers_absent == 1).all()
