"""SDRF's sample types, and its spellings of one value."""

import numpy as np
import pandas as pd
import pytest

from skprot.io import Study, read_new_samples, read_study, read_target

RUNS = [f"s{number}" for number in range(5)]
X = pd.DataFrame(np.arange(15).reshape(5, 3) + 500.5, RUNS, ["P1", "P2", "P3"])
TYPE, DISEASE = "characteristics[sample type]", "factor value[disease]"


def sdrf(last="study sample", **columns):
    usual = {TYPE: ["study sample"] * 4 + [last], DISEASE: ["ill", "ill", *["normal"] * 3]}
    return pd.DataFrame({"source name": RUNS} | usual | columns)


@pytest.mark.parametrize(
    "kind", ["negative control", "NT=Quality Control Sample;AC=X:1", "empty", "carrier", "bridge"]
)
def test_a_control_is_no_study_sample(kind):
    for table in (X, X[:4]):
        study = Study.from_frames(table, sdrf(kind))
        assert list(study.y.index) == RUNS[:4]
        assert "'s4'; keep_controls=True" in study.X.attrs["notes"][0]
    assert Study.from_frames(X, sdrf(kind), keep_controls=True).y["s4"] == "normal"


@pytest.mark.parametrize("kind", ["single cell", "not available", "control", "tumor"])
def test_other_types_stay(kind):
    assert len(Study.from_frames(X, sdrf(kind)).y) == 5


def test_a_sheet_of_standards_is_a_study_of_them():
    assert len(Study.from_frames(X, sdrf(**{TYPE: ["standard"] * 5})).y) == 5


def test_the_reference_of_a_plex_stays_as_a_pool():
    labels = {"comment[label]": ["TMT126", "TMT127", "TMT128", "TMT129", "TMT130"]}
    assert Study.from_frames(X, sdrf("bridge", **labels)).y["s4"] == "pooled"


def test_every_reader_of_a_sheet_leaves_the_controls_out(tmp_path):
    table, sheet = tmp_path / "table.csv", tmp_path / "sdrf.tsv"
    X.to_csv(table, index_label="sample")
    rows = sdrf("blank", **{DISEASE: ["ill", "Ill", "normal", "normal", "not available"]})
    rows.rename(columns={TYPE: "comment[sample type]"}).to_csv(sheet, sep="\t", index=False)
    classes = ["ill", "ill", "normal", "normal"]
    assert read_study(table, sheet).y.tolist() == classes
    assert read_target(sheet).index.tolist() == classes
    assert read_new_samples(table, sheet, {"target": None}, {})[1]["target"].tolist() == classes
    assert read_study(table, sheet, keep_controls=True).y["s4"] == "blank"


@pytest.mark.parametrize("step", [1, -1])
def test_values_ignore_case_and_accessions(step):
    classes = ["ill", "Ill", "NT=normal;AC=PATO:0000461", "normal", "AC=PATO:0000461;NT=Normal"]
    study = Study.from_frames(X, sdrf(**{DISEASE: classes})[::step])
    assert study.y.tolist() == ["ill", "ill", "normal", "normal", "normal"]


def test_terms_that_differ_in_more_than_their_accession_stay_apart():
    classes = ["NT=UPS1;QY=1 fmol"] * 2 + ["NT=UPS1;QY=5 fmol"] * 3
    assert Study.from_frames(X, sdrf(**{DISEASE: classes})).y.tolist() == classes


def test_reserved_words_are_missing_among_numbers():
    ages = {"characteristics[age]": ["50", "not available", "Not Applicable", "anonymized", "60"]}
    found = Study.from_frames(X, sdrf(**ages)).samples["characteristics[age]"]
    np.testing.assert_array_equal(found, [50, np.nan, np.nan, np.nan, 60])


def test_a_comment_does_not_make_a_sheet_an_sdrf():
    sheet = pd.DataFrame({"sample": RUNS, "Source name": "clinic", "Comment 1": "", "group": "ill"})
    assert Study.from_frames(X, sheet).groups is None
