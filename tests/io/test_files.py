"""Small files, as people save them."""

import gzip
import re
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skprot.io import read_features, read_intensities, read_study

MATRIX = "protein,a-1,b 2,3c\nP1,1000.5,2000.25,\nPé;Q2,30.5,0,12345.678\n"
MAXQUANT = (
    "Protein IDs,Gene names,Intensity,LFQ intensity a-1,LFQ intensity b 2,LFQ intensity "
    "3c,Reverse\n"
    "P1,G1,1,1000.5,2000.25,0,\nPé;Q2,G2,1,30.5,0,12345.678,\nREV__P3,,1,5,5,5,+\n"
)
VALUES = [[1000.5, 30.5], [2000.25, np.nan], [np.nan, 12345.678]]
SHEET = "sample,group,age\n3c,ill,50\na-1,well,31.5\nb 2,well,40\n"
reuses_tmp_path = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture
def save(tmp_path):
    def write(content, name="table.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def european(text):
    return text.replace("Pé;Q2", '"Pé;Q2"').replace(",", ";").replace(".", ",")


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


FORMS = {
    "clean": lambda t: t,
    "gzip": lambda t: gzip.compress(t.encode()),
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16, unmarked": lambda t: t.encode("utf-16-le"),
    "decomposed accents": lambda t: t.replace("é", "e\u0301"),
    "old Mac lines": lambda t: t.replace("\n", "\r"),
    "decimal commas": european,
    "thousands": lambda t: re.sub(r"(\d)(\d{3},)", r"\1.\2", european(t)),
    "title": lambda t: "Export of Monday\n,,,\n" + t,
    "band above the header": lambda t: "About,Values,,\n" + t,
    "empty rows": lambda t: t.replace("\n", "\n,,,\n  \n"),
    "total": lambda t: t + "Total" + ",9" * t.split("\n")[0].count(",") + "\n",
    "separator line": lambda t: "sep=,\n" + t,
    "spaces": lambda t: t.replace(",", ", "),
    "trailing separator": lambda t: each_line(t, lambda line: line + ","),
    "empty description": lambda t: each_line(t, lambda line: line + ",").replace(
        ",\n", ",Description\n", 1
    ),
    "remarks": lambda t: each_line(t, lambda line: line + ",ok"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("text", [MATRIX, MAXQUANT], ids=["matrix", "maxquant"])
def test_every_form_of_a_table_gives_the_same(save, text, form):
    X = read_intensities(save(FORMS[form](text)))
    assert_array_equal(X, VALUES)
    assert (X.index.tolist(), X.columns.tolist()) == (["a-1", "b 2", "3c"], ["P1", "Pé;Q2"])


@pytest.mark.parametrize("form", [form for form in FORMS if form != "total"])
def test_every_form_of_a_sheet_gives_the_same(save, form):
    study = read_study(save(MAXQUANT), save(FORMS[form](SHEET), "sheet.csv"), "group")
    assert study.y.to_dict() == {"a-1": "well", "b 2": "well", "3c": "ill"}
    assert study.samples.age.tolist() == [31.5, 40, 50]
    assert study.features.gene.tolist() == ["G1", "G2"]


@pytest.mark.parametrize(
    "header", ["protein,a.1,b.2,X3c", "PROTEIN,A-1,B 2,3C", r"id,D:\x\a-1.raw,/x/b 2.mzML,3c.d"]
)
def test_mangled_sample_names_are_matched(save, header):
    study = read_study(save(header + MATRIX[MATRIX.index("\n") :]), save(SHEET, "sheet.csv"))
    assert study.X.index.tolist() == ["a-1", "b 2", "3c"]
    assert_array_equal(study.X, VALUES)


def test_a_table_that_r_wrote(save):
    header, *rows = MAXQUANT.splitlines()
    lines = [
        re.sub("[ -]", ".", header),
        *(f"{number},{row}" for number, row in enumerate(rows, 1)),
    ]
    assert_array_equal(read_intensities(save("\n".join(lines))), VALUES)
    assert_array_equal(
        read_intensities(save(MATRIX.removeprefix("protein,")), samples_in="columns"), VALUES
    )


@reuses_tmp_path
@given(
    seed=st.integers(0, 2**31),
    kind=st.sampled_from(["csv", "european", "xlsx", "parquet"]),
    transposed=st.booleans(),
    name=st.text("aé中,;\"'<$ -", min_size=1, max_size=6),
)
def test_round_trip(tmp_path, seed, kind, transposed, name):
    rng = np.random.default_rng(seed)
    values = np.where(
        rng.random((4, 6)) < 0.2, np.nan, rng.normal(0, 3, (4, 6)).round(rng.integers(0, 6))
    )
    values[0, 0] = -1.5
    X = pd.DataFrame(values, [f"s{name}{i}" for i in range(4)], [f"p{name}{j}" for j in range(6)])
    frame = X.T.rename_axis("protein") if transposed else X.rename_axis("sample")
    path = tmp_path / f"table.{kind}"
    options = {"sep": ";", "decimal": ","} if kind == "european" else {}
    {"xlsx": frame.to_excel, "parquet": frame.to_parquet}.get(kind, frame.to_csv)(path, **options)
    pd.testing.assert_frame_equal(read_intensities(path), X, check_names=False)


@reuses_tmp_path
@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    text=st.sampled_from([MATRIX, MAXQUANT]),
    place=st.integers(0, 150),
    junk=st.binary(max_size=3),
    cut=st.booleans(),
)
def test_damage_gives_a_table_or_a_message_that_names_the_file(save, text, place, junk, cut):
    content = text.encode()
    try:
        outcome = read_intensities(
            save(content[:place] + junk + (b"" if cut else content[place:]))
        ).index.name
    except ValueError as error:
        outcome = str(error)
    assert outcome == "sample" or "table.txt" in outcome


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("protein,a,b\n", "no rows"),
        ("protein,gene\nP1,ALB\n", "no quantities"),
        ("protein,a,b\nP1,0,NA\n", "no quantities"),
        (MATRIX.replace("30.5", "ca. 30"), r"line 3, column 'a-1': 'ca\. 30' is not a number"),
        (MATRIX.replace("30.5", "1_0"), "'1_0' is not a number"),
        (MATRIX.replace("30.5", "inf"), "infinite"),
        (MATRIX.replace("30.5", '"30,5"'), "another decimal mark"),
        (MATRIX[:-12], "line 3 has 3 fields.*cut off"),
        (MATRIX.replace("b 2", "a-1"), "duplicate samples: 'a-1'"),
        ('protein,a,b\nP1,"1,234",5\n', "decimal mark or a thousands mark"),
        ("protein;a;b\nP1;1.234;5\n", "decimal mark or a thousands mark"),
        ("x,a,b\nc,1,2\nd,3,4\n", "samples_in"),
        (gzip.compress(MATRIX.encode(), mtime=0)[:-9], "cut-off gzip"),
        (MATRIX.encode() + b"P\xff,1,2,3", "line 4: byte 0xff"),
        (b"\xd0\xcf\x11\xe0....", "old or password"),
        (b"PK\x03\x04....", "damaged"),
    ],
)
def test_refusals(save, content, message):
    with pytest.raises(ValueError, match=message):
        read_intensities(save(content))


def test_a_code_page_is_named(save):
    with pytest.warns(UserWarning, match="line 3 is not UTF-8.*Windows-1252"):
        assert read_intensities(save(MATRIX.encode("cp1252"))).columns[1] == "Pé;Q2"
    assert (
        read_intensities(
            save(MATRIX.replace("é", "ř").encode("cp1250")), encoding="cp1250"
        ).columns[1]
        == "Př;Q2"
    )


def test_zeros_in_logs_stay(save):
    assert read_intensities(save("protein,a,b\nP1,0,-1.5\n")).iloc[0, 0] == 0
    suspect = save("protein,a,b\nP1,0,21.5\n")
    with pytest.warns(UserWarning, match="zero_is_missing"):
        assert read_intensities(suspect).iloc[0, 0] == 0
    assert np.isnan(read_intensities(suspect, zero_is_missing=True).iloc[0, 0])


def test_the_size_limit_counts_unpacked_bytes(save, tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("sheet.xml", " " * 2**21)
    pd.DataFrame({"a": np.zeros(2**18)}).to_parquet(tmp_path / "big.parquet")
    for path in (
        save(" " * 2**21),
        save(gzip.compress(b" " * 2**21), "big.gz"),
        *tmp_path.glob("big.*"),
    ):
        with pytest.raises(ValueError, match="limit of 1 MiB"):
            read_intensities(path, max_bytes=2**20)


@pytest.mark.parametrize(
    ("text", "samples"),
    [
        (
            "Protein IDs,Reporter intensity corrected 1,Reporter intensity count 1 A,Reporter "
            "intensity corrected 1 A,Reporter intensity corrected 1 B\nP1,9,9,500,0\n",
            ["1 A", "1 B"],
        ),
        (
            "Protein ID,Gene Names,Protein Probability,a Total Intensity,a Razor Intensity,b "
            "Total Intensity,b Razor Intensity\nP1,G,1,9,500,9,0\n",
            ["a", "b"],
        ),
        (
            "PG.ProteinGroups,[1] a.raw.PG.Quantity,[2] "
            "b.d.PG.Quantity\nP1,500,Filtered\nP1,500,Filtered\n",
            ["a", "b"],
        ),
        (
            "Accession,Master,Abundance Ratio: (b) / (a),Abundance: F1: 126,Abundance: F1: "
            "127N\nP1,Master Protein,9,500,\nP2,None,9,9,9\n",
            ["F1 126", "F1 127N"],
        ),
        (
            "Run,Protein.Group,Precursor.Id,PG.MaxLFQ\na,P1,x,500\na,P1,y,500\nb,P1,x,0\n",
            ["a", "b"],
        ),
        ("Protein.Group,Genes,/p1/run.raw,/p2/run.raw\nP1,G,500,\n", ["p1/run", "p2/run"]),
    ],
    ids=["plexes", "old FragPipe", "Spectronaut", "Discoverer", "DIA-NN long", "same run names"],
)
def test_layouts(save, text, samples):
    X = read_intensities(save(text))
    assert X.index.tolist() == samples
    assert_array_equal(X, [[500], [np.nan]])


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (SHEET.replace("a-1", "a-11"), r"'a-11' \(did you mean 'a-1'\?\)"),
        (SHEET.replace("b 2", "a-1"), "duplicate samples: 'a-1'"),
        (SHEET.replace("ill", ""), "no 'group' for sample '3c'"),
        (SHEET.replace("group", "groups"), r"'group' \(did you mean 'groups'\?\)"),
    ],
)
def test_bad_sheets(save, sheet, message):
    with pytest.raises(ValueError, match=message):
        read_study(save(MATRIX), save(sheet, "sheet.csv"), "group")


@pytest.mark.parametrize(
    ("table", "sheet", "message"),
    [
        (MATRIX, SHEET.replace("3c,ill,50\n", ""), "Left out.*'3c'"),
        (MATRIX, SHEET.replace("well,40", "Well,40"), "'Well', 'well'.*different"),
        (MATRIX, SHEET.replace("well,40", "well ,40"), "'well', 'well '.*one"),
        (MATRIX + "P1,5,6,7\n", SHEET, "duplicate protein IDs: 'P1'"),
        (MAXQUANT.replace("G2", "2-Sep"), SHEET, "dates for gene names: '2-Sep'"),
    ],
)
def test_warnings(save, table, sheet, message):
    with pytest.warns(UserWarning, match=message):
        assert read_study(save(table), save(sheet, "sheet.csv")).X.columns.is_unique


def test_peaks_annotated_from_a_sheet(save):
    report = save(
        "Protein Name,Peptide Modified Sequence,File Name,Area,Truncated,Standard Type\n"
        "A,PEP,r1.raw,500,False,\nA,PEP,r2.raw,600,True,\nS,IRT,r1.raw,7,False,iRT\n"
    )
    with pytest.raises(ValueError, match="no Condition"):
        read_features(report)
    table = read_features(
        report, save("Run,Condition,BioReplicate\nr2,y,2\nr1.raw,x,1\n", "sheet.csv")
    )
    assert table.Condition.tolist() == ["x", "y"]
    assert_array_equal(table.Intensity, [500, np.nan])


def test_a_missing_extra_names_the_install_command(save, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"\[files\].*pip install.*openpyxl"):
        read_intensities(save(b"PK\x03\x04....", "table.xlsx"))


def test_the_sheets_own_columns_are_not_proteins(save):
    matrix = save("sample,P1,APOE,group,weight\n007,20.5,21.5,0,104\n008,22.5,23.5,1,70\n")
    sheet = save("sample,group,weight,APOE\n8,1,70,3\n7,0,104,4\n", "sheet.csv")
    with pytest.warns(UserWarning, match="'group', 'weight'.*describe the samples"):
        study = read_study(matrix, sheet)
    assert study.X.to_dict("list") == {"P1": [20.5, 22.5], "APOE": [21.5, 23.5]}
    assert study.y.tolist() == ["0", "1"]
    assert study.X.attrs["scale"] == "log"
    with (
        pytest.warns(UserWarning, match="column 'weight' was read as a protein"),
        pytest.warns(UserWarning, match="column 'group' of"),
    ):
        assert "group" not in read_study(matrix, matrix).X


def test_a_protein_that_is_mostly_words_is_an_error_and_not_dropped(save):
    with pytest.raises(ValueError, match="column 'P2': '<LOD'"):
        read_intensities(save("sample,P1,P2\na,1.5,<LOD\nb,2.5,<LOD\nc,3.5,12.5\n"))
