"""What the tools' manuals say of their long reports: labels, q-values, and missing values."""

import pytest

from skprot.io import read_intensities
from skprot.io._intensities import read_proteins

LABELLED = "Run,Protein.Group,Precursor.Id,PG.MaxLFQ,Precursor.Normalised\n"
MATCHED = """\
Run,Protein.Group,PG.MaxLFQ,Global.Q.Value,Global.PG.Q.Value,Lib.Q.Value,Lib.PG.Q.Value
a,P1,900,0.001,0.001,0.001,{0}
a,P2,800,0.001,0.001,0.001,{1}
a,P3,700,0.001,0.03,0.001,{0}
"""
IMPUTED = {
    "long": """\
R.FileName,PG.ProteinGroups,PG.Quantity,EG.PrecursorId,EG.TotalQuantity (Settings),EG.IsImputed
a,P1,900,_AK_.2,500,False
a,P1,900,_CK_.2,400,True
a,P2,700,_DK_.2,700,False
b,P1,800,_AK_.2,300,True
b,P1,800,_CK_.2,200,True
b,P2,600,_DK_.2,600,False
""",
    "pivot": """\
PG.ProteinGroups,EG.PrecursorId,[1] a.PG.Quantity,[2] b.PG.Quantity,[1] a.EG.IsImputed,\
[2] b.EG.IsImputed,[1] a.EG.TotalQuantity (Settings),[2] b.EG.TotalQuantity (Settings)
P1,_CK_.2,900,800,True,True,400,200
P1,_AK_.2,900,800,False,True,500,300
P2,_DK_.2,700,600,False,False,700,600
""",
}


@pytest.fixture
def save(tmp_path):
    def save(text):
        (tmp_path / "report.csv").write_text(text, encoding="utf-8")
        return tmp_path / "report.csv"

    return save


def cells(X):
    return X.stack().dropna().to_dict()


@pytest.mark.parametrize(
    "precursors",
    [
        ("(Acetyl-N-term)AK2", "CK2"),
        ("(Acetyl-n-term)AK2", "AC(Amidated-C-term)2"),
        ("(Dimethyl-n-0)AK(Dimethyl-K-0)2", "(Dimethyl-n-0)CR2"),
        ("AN(Glycan-N-linked)K2", "AS(Glycan-O-linked)K2"),
    ],
)
def test_a_modification_is_no_channel(save, precursors):
    rows = "".join(f"{run},P1,{one},900,500\n" for run in "ab" for one in precursors)
    assert cells(read_intensities(save(LABELLED + rows))) == {("a", "P1"): 900, ("b", "P1"): 900}


@pytest.mark.parametrize("column", ["Precursor.Id", "Modified.Sequence"])
def test_channels_beside_modifications(save, column):
    rows = (
        "a,P1,(Acetyl-n-term)AK(SILAC-K-L),900,500\na,P1,(Acetyl-n-term)AK(SILAC-K-H),900,300\n"
        "a,P1,AAC,900,200\n"
    )
    X = read_intensities(save(LABELLED.replace("Precursor.Id", column) + rows))
    assert X.to_dict() == {"(Acetyl-n-term)AK(SILAC)": {"a L": 500, "a H": 300}}
    assert "Dropped 1 row whose precursor has no label" in X.attrs["notes"][0]


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        (MATCHED.format(0.001, 0.4), ["P1", "P3"]),
        (MATCHED.format(0, 0), ["P1", "P2"]),
        (MATCHED.format(1, 1), ["P1", "P2"]),
        (MATCHED.format("", ""), ["P1", "P2"]),
        (MATCHED.format(0.001, 0.4).replace("PG.MaxLFQ", "PG.TopN"), ["P1", "P2"]),
    ],
    ids=["matched", "predicted library", "no groups", "empty", "version 2"],
)
def test_which_q_values_diann_advises(save, text, kept):
    assert read_intensities(save(text)).columns.tolist() == kept
    assert read_intensities(save(text), keep_unfiltered=True).shape == (1, 3)


@pytest.mark.parametrize("layout", IMPUTED)
def test_imputed_values_are_missing(save, layout):
    path = save(IMPUTED[layout])
    assert cells(read_intensities(path)) == {("a", "P1"): 900, ("a", "P2"): 700, ("b", "P2"): 600}
    X = read_intensities(path, level="peptide")
    assert cells(X) == {("a", "AK/2"): 500, ("a", "DK/2"): 700, ("b", "DK/2"): 600}
    assert " 3 imputed " in X.attrs["notes"][0]
    assert read_intensities(path, keep_unfiltered=True).loc["b", "P1"] == 800


@pytest.mark.parametrize("mark", ["-nan", "-nan(ind)", "n. def.", "Non Numérique", "#N/A"])
def test_spellings_of_a_missing_number(save, mark):
    text = f"Run,Protein.Group,PG.MaxLFQ,Q.Value\na,P1,500,{mark}\na,P2,{mark},0\nb,P2,300,0\n"
    assert cells(read_intensities(save(text))) == {("a", "P1"): 500, ("b", "P2"): 300}


def test_a_missing_name_is_no_name(save):
    text = "Run,Protein.Group,Genes,PG.MaxLFQ\na,P1,NA,500\na,NA,NA,300\nNA,P2,TF,NA\n"
    X, features = read_proteins(save(text))
    assert X.to_dict() == {"P1": {"a": 500}}
    assert features.gene.tolist() == [""]


def test_numbered_precursors_keep_their_numbers(save):
    path = save("Run,Protein.Group,Precursor.Id,Precursor.Quantity\na,P1,1042,500\n")
    assert read_intensities(path).columns.tolist() == ["1042"]


@pytest.mark.parametrize("names", ["precursor_id,protein", "Precursor.Id,protein"])
def test_two_common_titles_make_no_tool(save, names):
    rows = "".join(f"{run},AK{n},P{n},{n}00\n" for run in "ab" for n in (2, 3))
    X = read_intensities(save(f"run,{names},area\n{rows}"), columns="area")
    assert (X.attrs["format"], X.index.tolist()) == ("long table", ["a", "b"])


@pytest.mark.parametrize("quantity", ["intensity", "area", "protein_abundance"])
def test_a_replicate_beside_a_sample_names_no_run(save, quantity):
    rows = "".join(f"{s},1,P{n},A{n}K,{n}0{ord(s)}\n" for s in "ab" for n in (2, 3))
    path = save(f"sample,replicate,protein,peptide,{quantity}\n{rows}")
    assert read_intensities(path, columns=quantity).iloc[:, 0].to_dict() == {"a": 2097, "b": 2098}
