from copy import deepcopy

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import skprot
from skprot.cli import main
from skprot.datasets import make_study
from skprot.exceptions import AbsentFeatureWarning, PredictionWarning, ScaleWarning
from skprot.io import Study, read_intensities
from skprot.report import safe_csv

LOGS, Y, _ = make_study(24, 120, missing=0.1, random_state=0)
NEW = 2 ** LOGS[1::2]
CHANCE = "probability_treated"


def discover(**options):
    sheet = Y[::2].to_frame().assign(site=[1, 2] * 12)
    return skprot.discover(Study.from_frames(2 ** LOGS[::2], sheet), k=4, repeats=0, **options)


@pytest.fixture(scope="module")
def panel():
    return discover().panel


@pytest.mark.filterwarnings("ignore::skprot.exceptions.PredictionWarning")
@pytest.mark.parametrize("batch", [None, "site"])
def test_the_function_gives_the_table_of_the_command(batch, no_figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    findings = discover(batch=batch)
    findings.save("panel")
    NEW.to_csv("new.csv")
    sites = pd.Series([2, 3] * 12, NEW.index.rename("sample"), name="site")
    sites.to_csv("sheet.csv")
    assert main(["predict", "panel/model.skops", "new.csv", "sheet.csv", "--out", "calls"]) == 0
    for model in (findings.panel, skprot.load_model("panel/model.skops"), "panel/model.skops"):
        calls = skprot.predict(model, read_intensities("new.csv"), sites if batch else None)
        assert safe_csv(calls) == (tmp_path / "calls/predictions.csv").read_bytes()


def test_it_does_the_checks_that_the_pipeline_skips(panel):
    expected = skprot.predict(panel, NEW)
    assert_allclose(expected[CHANCE], panel.predict_proba(NEW)[:, 1])
    assert not expected.unlike_training.any()
    with pytest.warns(ScaleWarning, match="has logs, and the model was trained on raw"):
        assert_frame_equal(skprot.predict(panel, np.log2(NEW)), expected)
    with pytest.warns(AbsentFeatureWarning, match="lacks 1 of the model's 4 markers"):
        calls = skprot.predict(panel, NEW.drop(columns=panel[-1].markers_[0]))
    assert (calls.markers_absent == 1).all()
    failed = NEW.copy()
    failed.iloc[0] = NEW.iloc[0].where(NEW.iloc[0] > NEW.iloc[0].quantile(0.7))
    with pytest.warns(PredictionWarning, match=f"sample '{NEW.index[0]}'. The values are unlike"):
        assert skprot.predict(panel, failed).unlike_training.tolist() == [True] + [False] * 23


def test_a_scale_that_pandas_carried_along_is_not_believed(panel):
    read = Study.from_frames(NEW, Y[1::2].to_frame()).X
    with pytest.warns(ScaleWarning, match="has logs"):
        assert_frame_equal(skprot.predict(panel, np.log2(read)), skprot.predict(panel, read))
    assert read.attrs["scale"] == "raw"


def test_any_kind_of_frame_will_do(panel):
    expected = skprot.predict(panel, NEW)[CHANCE]
    for table in (pl.from_pandas(NEW), NEW.convert_dtypes(), NEW.iloc[:, ::-1].assign(ward="east")):
        assert_allclose(skprot.predict(panel, table)[CHANCE], expected)
    assert not NEW.attrs


def test_saving_again_keeps_what_training_noted(tmp_path):
    findings = discover(batch="site")
    skprot.save_model(findings.panel, findings.study.X, tmp_path / "model.skops")
    about = skprot.load_model(tmp_path / "model.skops").skprot_note_["about"]
    assert (about["batch"], about["pos_label"]) == ("site", "treated")


def test_batches_that_cannot_be_used_are_pointed_out(panel):
    with pytest.warns(PredictionWarning, match="corrects no batches"):
        skprot.predict(panel, NEW, ["a"] * 24)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ([NEW.to_numpy()], TypeError, "must be a DataFrame"),
        ([NEW.iloc[0]], TypeError, r"X.loc\[\[name\]\]"),
        ([NEW[:0]], ValueError, "nothing to predict"),
        ([NEW.T], ValueError, "transpose"),
        ([NEW.iloc[:, [0, *range(120)]]], ValueError, "more than one column"),
        ([NEW.assign(**{NEW.columns[5]: "Filtered"})], ValueError, NEW.columns[5]),
        ([NEW.assign(**{NEW.columns[5]: np.inf})], ValueError, NEW.columns[5]),
        ([NEW, Y[1::2][::-1]], ValueError, "another order"),
        ([NEW, [None, *"a" * 23]], ValueError, "batches is missing"),
    ],
)
def test_bad_input_is_refused(panel, arguments, error, message):
    with pytest.raises(error, match=message):
        skprot.predict(panel, *arguments)


def test_findings_are_no_model():
    with pytest.raises(TypeError, match=r"pass findings\.panel"):
        skprot.predict(discover(), NEW)


def test_a_refitted_panel_forgets_its_first_training(panel):
    refitted = deepcopy(panel).fit(NEW.iloc[:, :50], Y[1::2])
    with pytest.warns(PredictionWarning, match="no summary of its training"):
        assert skprot.predict(refitted, NEW).unlike_training.isna().all()


def test_another_quantity_is_pointed_out(panel):
    table = NEW.copy()
    table.attrs = {"format": "MaxQuant", "quantity": "iBAQ", "scale": "raw"}
    with pytest.warns(PredictionWarning, match="this table is iBAQ from MaxQuant"):
        skprot.predict(panel, table)


def test_a_numbered_batch_is_known_as_a_float_too():
    with pytest.warns(PredictionWarning, match="Batch '1' is corrected as in training"):
        skprot.predict(discover(batch="site").panel, NEW, [1.0] * 24)


@pytest.mark.filterwarnings("ignore::skprot.exceptions.AbsentFeatureWarning")
def test_aligned_tables_give_the_same_rows_stacked_as_alone(panel):
    markers = list(panel[-1].markers_)
    others = [name for name in NEW if name not in markers]
    tables = [NEW[:8].drop(columns=markers[:2] + others[:30]), NEW[8:16], NEW[16:]]
    tables[2] = tables[2].drop(columns=markers[3])
    aligner = skprot.FeatureAligner.for_model(panel, "ignore")
    stacked = skprot.predict(panel, pd.concat([aligner.transform(table) for table in tables]))
    assert stacked.markers_absent.tolist() == [2] * 8 + [0] * 8 + [1] * 8
    assert_frame_equal(stacked, pd.concat([skprot.predict(panel, table) for table in tables]))


def test_warnings_are_worded_for_one_sample_and_for_several(panel):
    with pytest.warns(PredictionWarning, match="1 of these samples, so its prediction is no"):
        skprot.predict(panel, 2 ** LOGS[:1])
    with pytest.warns(PredictionWarning, match="^Each of the samples 'sample000', 'sample002' has"):
        skprot.predict(panel, NEW[:2].set_axis(["sample000", "sample002"]))


def test_the_headline_for_one_best_protein():
    findings = skprot.discover(LOGS, Y.to_frame(), k=1, repeats=0)
    assert str(findings).startswith("The best protein was taken; ")
