"""Olink and SomaScan: controls, QC, spellings of missing values, and who has normalised them."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from skprot.exceptions import EmptySampleWarning, StudyWarning
from skprot.io import Study, read_intensities, read_new_samples, read_study

NAN = np.nan
LONG = """SampleID,SampleType,WellID,OlinkID,Assay,AssayType,NPX,AssayQC,SampleQC
a,SAMPLE,A1,OID1,IL6,assay,1.5,PASS,PASS
a,SAMPLE,A1,OID2,TNF,assay,2.5,WARN,PASS
a,SAMPLE,A1,OID3,EXT1,ext_ctrl,0,NA,PASS
b,SAMPLE,A2,OID1,IL6,assay,3.5,PASS,PASS
b,SAMPLE,A2,OID2,TNF,assay,4.5,WARN,PASS
c,PLATE_CONTROL,A3,OID1,IL6,assay,5.5,PASS,PASS
c,PLATE_CONTROL,A4,OID1,IL6,assay,6.5,PASS,PASS
"""
WIDE = """Study,NPX Signature,,,,,
NPX data,,,,,,
Panel,P,Q,P,P,Q,
Assay,IL6,TNF,Inc Ctrl 1,QC Warning,QC Warning,Sample Type
Uniprot ID,P1,P2,,,,
OlinkID,OID1,OID2,,,,

a,1.5,2.5,0,Pass,Pass,SAMPLE
b,3.5,4.5,0,Pass,Pass,SAMPLE
c,5.5,5.5,0,Pass,Pass,CONTROL
c,6.5,6.5,0,Pass,Pass,CONTROL

LOD,1,1,,,,
Assay warning,Pass,Warning,,,,
"""
ADAT = """^HEADER
^TABLE_BEGIN
,,SeqId,2000-1,2001-2,2002-3,2003-4,2004-5
,,Type,Protein,Protein,Spuriomer,Protein,Protein
,,Organism,Human,Human,Human,Mouse,Human
,,TargetFullName,A,B,C,D,Internal Use Only
,,ColCheck,PASS,FLAG,PASS,PASS,PASS
SampleId,SampleType,,,,,,
a,Sample,,1.5,2.5,9,9,9
b,Sample,,3.5,4.5,9,9,9
c,Calibrator,,5.5,5.5,9,9,9
c,Buffer,,6.5,6.5,9,9,9
"""
FILES = {"long": LONG, "wide": WIDE, "ADAT": ADAT}
VALUES = [[1.5, 2.5], [3.5, 4.5]]
every_format = pytest.mark.parametrize("text", FILES.values(), ids=FILES)


@pytest.fixture
def save(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def study_of(save):
    def read(text, rows="a,ill\nb,well\n", **options):
        return read_study(save(text), save(f"sample,group\n{rows}", "sheet.csv"), **options)

    return read


def notes(X):
    return " ".join(X.attrs["notes"])


def named(*wells):
    """A wide table that marks no well."""
    rows = "".join(f"{name},1.5,{place}.5\n" for place, name in enumerate(wells))
    return f"NPX data,,\nAssay,IL6,TNF\nOlinkID,OID1,OID2\n{rows}"


@every_format
def test_marked_controls_are_left_out_and_said(save, text):
    X = read_intensities(save(text))
    assert_array_equal(X, VALUES)
    assert re.search(r"Left out (1 control analyte|[2-9] control analytes): ", notes(X))
    assert "Left out 2 control wells: 'c', 'c (2)'" in notes(X)


@every_format
def test_controls_are_kept_and_marked_on_request(save, study_of, text):
    study = study_of(text, "a,ill\nb,well\nc,well\nc (2),well\n", keep_controls=True)
    assert list(study.y.index) == ["a", "b", "c", "c (2)"]
    assert study.features["control"].tolist() == [False] * 2 + [True] * (study.X.shape[1] - 2)
    assert study.features["qc_warning"].tolist()[:3] == [False, True, False]
    assert_frame_equal(read_intensities(save(text), keep_controls="analytes"), study.X[:2])


@every_format
@pytest.mark.parametrize("rows", ["", "c,well\n", "c,\nC,Buffer\n"])
def test_a_sheet_may_list_control_wells_in_any_way(save, study_of, text, rows):
    study = study_of(text, f"{rows}a,ill\nb,well\n")
    assert study.y.to_dict() == {"a": "ill", "b": "well"}
    table, sheet = study.source["table"], study.source["samples"]
    assert_frame_equal(read_new_samples(table, sheet, {"target": None}, {})[0], study.X)
    assert_frame_equal(Study.from_frames(read_intensities(table), pd.read_csv(sheet)).X, study.X)


def test_the_rows_of_controls_do_not_make_numbers_text(save):
    sheet = save("sample,dose,age\na,1,50\nb,2,60\nc,QC,pool\n", "sheet.csv")
    study = read_study(save(ADAT), sheet, "dose", numeric_target=True)
    assert (study.y.tolist(), study.samples["age"].tolist()) == ([1, 2], [50, 60])


def test_a_study_sample_keeps_the_id_that_a_control_shares(study_of):
    text = ADAT.replace("a,Sample", "b,QC,,7,7,9,9,9\na,Sample")
    assert_array_equal(study_of(text).X, VALUES)


def test_nothing_but_controls(save, study_of):
    X = read_intensities(save(ADAT.replace(",Sample,", ",QC,")))
    assert (len(X), "no study sample" in notes(X)) == (4, True)
    with pytest.raises(ValueError, match=r"lists only controls.*keep_controls=True"):
        study_of(ADAT, "c,well\n")


def test_a_users_own_sample_types_mark_nothing(save):
    text = LONG.replace("SAMPLE,", "Case,").replace("PLATE_CONTROL", "Control")
    assert len(read_intensities(save(text))) == 4


def test_wells_that_are_only_named_like_controls(save, study_of):
    sure = ["IPC 1", "IPCS-001", "Calibrator 1", "NEG_CTRL", "CONTROL_SAMPLE_AS 1"]
    doubtful, patients = ["NC1", "Neg 1"], ["Control 1", "IPCA", "NCI-H460"]
    text = named(*sure, *doubtful, *patients)
    X = read_intensities(save(text))
    assert [name for name in X.index if repr(name) in notes(X)] == sure + doubtful
    assert len(X) == 10

    rows = "IPC 1,well\nNC1,well\nNeg 1,\n" + "".join(f"{name},ill\n" for name in patients)
    with pytest.warns(StudyWarning) as caught:
        study = study_of(text, rows)
    assert list(study.y.index) == ["NC1", *patients]
    left_out, doubted = (str(warning.message) for warning in caught)
    assert left_out.startswith("Left out 'IPC 1',")
    assert "gives a class to 'NC1'," in doubted
    assert len(study_of(named(*sure[:1], "NC1"), rows[:20], keep_controls=True).X) == 2


def test_a_well_marked_as_a_sample_is_one_whatever_its_name(study_of):
    assert len(study_of(LONG.replace("\na,", "\nIPC 1,"), "IPC 1,ill\nb,well\n").X) == 2


FAILS_ON_ONE = {
    "long": LONG.replace("4.5,WARN,PASS", "4.5,WARN,FAIL"),
    "wide": WIDE.replace("4.5,0,Pass,Pass", "4.5,0,Pass,Fail"),
}
FAILS_ON_ALL = {
    "long": FAILS_ON_ONE["long"].replace("3.5,PASS,PASS", "3.5,PASS,FAIL"),
    "wide": WIDE.replace("4.5,0,Pass,Pass", "4.5,0,Fail,Fail"),
}


@pytest.mark.parametrize("layout", FAILS_ON_ONE)
def test_a_failure_costs_only_its_panel(save, layout):
    X = read_intensities(save(FAILS_ON_ONE[layout]))
    assert_array_equal(X, [[1.5, 2.5], [3.5, NAN]])
    assert "failed QC (1): 'b'" in notes(X)
    kept = read_intensities(save(FAILS_ON_ONE[layout]), keep_unfiltered=True)
    assert_array_equal(kept.iloc[:, :2], VALUES)


@pytest.mark.parametrize("layout", FAILS_ON_ALL)
def test_a_sample_that_failed_everywhere_leaves_the_study(save, study_of, layout):
    with pytest.warns(EmptySampleWarning, match="'b'"):
        assert read_intensities(save(FAILS_ON_ALL[layout])).loc["b"].isna().all()
    with pytest.warns(StudyWarning, match="Left out 'b', which failed QC"):
        assert list(study_of(FAILS_ON_ALL[layout]).y.index) == ["a"]


def test_a_rerun_replaces_a_failed_well(study_of):
    long = FAILS_ON_ONE["long"] + "b,SAMPLE,B1,OID2,TNF,assay,8,PASS,PASS\n"
    wide = FAILS_ON_ALL["wide"].replace("\n\nLOD", "\nb,3.5,8,0,Pass,Pass,SAMPLE\n\nLOD")
    for text in (long, wide):
        assert_array_equal(study_of(text).X, [[1.5, 2.5], [3.5, 8]])


def test_an_excluded_assay_is_no_warning_about_its_samples(save):
    X = read_intensities(save(LONG.replace("WARN,PASS", "EXCLUDED,EXCLUDED")))
    assert "samples with a QC warning" not in notes(X)


@pytest.mark.parametrize("is_european", [False, True])
@pytest.mark.parametrize(
    ("layout", "entry", "value"),
    [
        *(
            (layout, word, NAN)
            for layout in ("long", "wide")
            for word in (">\u00a0ULOQ", "No Data")
        ),
        ("long", "#0.2", 0.2),
        ("wide", "#-0.2", -0.2),
        ("wide", "#N/A", NAN),
        ("ADAT", "@", NAN),
    ],
)
def test_the_formats_own_entries(save, layout, entry, value, is_european):
    text = FILES[layout].replace("3.5", entry)
    text = text.replace(",", ";").replace(".", ",") if is_european else text
    X = read_intensities(save(text.replace("@", ".")))
    assert_array_equal(X, [[1.5, 2.5], [value, 4.5]])


def test_another_word_is_refused_by_its_line(save):
    with pytest.raises(ValueError, match="line 5, column 'NPX': 'high'"):
        read_intensities(save(LONG.replace("1.5", "< LOD").replace("3.5", "high")))


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    layout=st.sampled_from(list(FILES)),
    title=st.sampled_from(["Age", "Notes", "Peptide count", "Q.Value 2"]),
    cell=st.sampled_from(["", "text", "7", "0.25"]),
    place=st.integers(1, 7),
)
def test_unknown_columns_are_neither_samples_nor_assays(save, layout, title, cell, place):
    rows = [line.split(",") for line in FILES[layout].splitlines()]
    for row in (row for row in rows if len(row) > 1):
        is_header = row[0] in ("SampleID", "Assay") or row[2] == "SeqId"
        row.insert(
            place + 2 * (layout == "ADAT"),
            title if is_header else cell * (row[0] in ("a", "b", "c")),
        )
    X = read_intensities(save("\n".join(map(",".join, rows))))
    assert_frame_equal(X, read_intensities(save(FILES[layout])))


def test_unknown_rows_about_the_assays_are_no_samples(save):
    text = WIDE.replace("LOD,", "Plate median,2,2,,,,\nLOD,") + "Inter CV,9,9,,,,\n"
    text = text.replace("\n\na,", "\n,,,,,,remark\na,")
    X = read_intensities(save(text))
    assert_array_equal(X, VALUES)
    assert "'Plate median', 'Inter CV'" in notes(X)
    assert list(read_intensities(save(named("a", "b", "LOD", "Inter CV"))).index) == ["a", "b"]


@pytest.mark.parametrize(
    "text",
    [
        "sample,a,b\nAssay,500,600\nOlinkID,700,800\n",
        "protein,Source name,Comments,a,b\nP1,x,y,500,600\nP2,x,z,700,800\n",
    ],
)
def test_two_titles_do_not_make_a_format(save, text):
    assert read_intensities(save(text)).attrs["format"].startswith("plain")


@pytest.mark.parametrize(
    ("steps", "vendor"),
    [
        ("", "SomaScan"),
        ("Raw RFU; Hyb Normalization; medNormInt (SampleId); anmlQC; anmlSMP", "SomaScan"),
        ("HybNorm.MedNorm.Cal", "SomaScan"),
        ("Raw RFU; medNormInt; plateScale; medNormRefSMP", "SomaScan"),
        ("Raw RFU", None),
        ("Raw RFU; Hyb Normalization; medNormInt (SampleId); Calibration; anmlQC; qcCheck", None),
        ("Raw RFU; anmlSMP; rev-ANML", None),
    ],
)
def test_an_adat_says_whether_it_is_normalised(save, steps, vendor):
    X = read_intensities(save(ADAT.replace("^TABLE", f"!ProcessSteps,{steps}\n^TABLE")))
    assert X.attrs.get("normalized_by") == vendor
    assert ("no median or reference normalisation" in notes(X)) == (vendor is None)
    sheet = pd.DataFrame({"group": ["ill", "well"]}, ["a", "b"])
    assert Study.from_frames(X, sheet).X.attrs.get("normalized_by") == vendor


def test_only_npx_is_normalised_by_olink(save):
    assert read_intensities(save(LONG)).attrs["normalized_by"] == "Olink"
    quantified = read_intensities(save(LONG.replace("NPX", "Quantified_value")))
    assert "normalized_by" not in quantified.attrs
    rows = "".join(f"{sample},{assay},1.5\n" for sample in "abc" for assay in ("IL6", "TNF", "IL8"))
    X = read_intensities(save("SampleID,Assay,NPX\n" + rows), columns="NPX")
    assert X.attrs["normalized_by"] == "Olink"


@pytest.mark.parametrize(
    ("form", "vendor"),
    [
        *((form, "Olink") for form in ("OID0{0}", "IL{1}_OID0{0}", "oid0{0}.x", "TNFOID0{0}")),
        *(
            (form, "SomaScan")
            for form in ("{0}-{1}", "{0}-{1}_3", "seq.{0}.{1}", "X{0}.{1}", "CRYBB2.{0}.{1}")
        ),
        *(
            (form, None)
            for form in ("P0{0}-{1}", "NP_00{0}.{1}", "steroid{1}", "{0}.{1:02}", "X{0}.5", "{0}")
        ),
    ],
)
def test_a_plain_table_is_known_by_its_ids(save, form, vendor):
    names = [form.format(3000 + place, place + 1) for place in range(18)]
    X = pd.DataFrame(np.arange(36).reshape(2, -1) + 500.5, ["a", "b"], names)
    sheet = pd.DataFrame({"group": ["ill", "well"]}, ["a", "b"])
    assert Study.from_frames(X, sheet).X.attrs.get("normalized_by") == vendor
    read = read_intensities(save(X.to_csv(index_label="sample")))
    assert read.attrs.get("normalized_by") == vendor


def test_frames_may_bring_the_vendors_annotations():
    X = pd.DataFrame(np.full((2, 3), 500.5), ["a", "b"], ["seq.2000.1", "seq.2001.2", "seq.2002.3"])
    features = pd.DataFrame({"Type": ["Protein", "Non-Biotin", "Protein"]}, X.columns)
    sheet = pd.DataFrame({"group": ["ill", "well"]}, X.index)
    assert list(Study.from_frames(X, sheet, features=features).X) == ["seq.2000.1", "seq.2002.3"]
    kept = Study.from_frames(X, sheet, features=features, keep_controls=True)
    assert kept.features["control"].tolist() == [False, True, False]


def test_a_block_of_samples_without_verdicts_is_read(save):
    text = WIDE.replace("\n\nLOD", "\n\nd,7.5,8.5,0,,,SAMPLE\n\nLOD")
    assert list(read_intensities(save(text)).index) == ["a", "b", "d"]
