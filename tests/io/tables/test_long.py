"""Long reports, and the other tables of DIA-NN, Spectronaut, Skyline and MSstats."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skprot.io import read_features, read_intensities
from skprot.io._intensities import read_proteins
from skprot.io._tables._accumulators import Codes, Grid
from skprot.io._tables._table import Table

NAN = np.nan
DIANN = """\
Run,Protein.Group,Precursor.Id,PG.MaxLFQ,Precursor.Normalised,Q.Value,Global.Q.Value,Decoy
a,P1,AAK2,900,500,0.05,0.01,0
a,P1,AAK3,900,400,0.001,0.001,0
b,P1,AAK2,800,300,0.06,0.001,0
b,P1,C(UniMod:4)K2,800,700,0.001,0.001,0
b,P1,KAA2,111,222,0.001,0.001,1
a,P2,DDK2,600,600,0.001,0.02,0
b,Cont_P3,EEK2,250,250,0.001,0.001,0
"""
SKYLINE = """Protein Name,Peptide Modified Sequence,Precursor Charge,Fragment Ion,Condition,\
BioReplicate,File Name,Area,Truncated,Detection Q Value
P1,AAK,2,y3,x,1,a.raw,500,False,0.001
P1,AAK,2,y4,x,1,a.raw,200,False,0.001
P1,AAK,2,y3,y,2,b.raw,300,False,#N/A
P1,AAK,2,y4,y,2,b.raw,100,True,#N/A
P1,CCK,2,y3,x,1,a.raw,900,False,0.2
P1,CCK,2,y3,y,2,b.raw,800,False,0.01
P1,DDK,2,y3,,,#N/A,#N/A,,#N/A
"""
FRACTIONS = """\
ProteinName,PeptideSequence,PrecursorCharge,Condition,BioReplicate,Run,Fraction,Intensity
P1,AAK,2,x,1,r1,1,500
P1,AAK,2,x,1,r2,2,200
P1,AAK,2,y,2,r3,1,NA
P1,AAK,2,y,2,r4,2,300
contam_P2,CCK,2,x,1,r1,1,400
rev_P1,KAA,2,x,1,r1,1,600
"""


@pytest.fixture
def save(tmp_path):
    def save(text, name="report.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.fixture(params=["whole", "row by row"])
def _pieces(request, monkeypatch):
    whole = Table.pieces

    def singly(*args):
        return (piece.iloc[[row]] for piece in whole(*args) for row in range(len(piece)))

    if request.param != "whole":
        monkeypatch.setattr(Table, "pieces", singly)


def cells(X):
    return X.stack().dropna().to_dict()


@pytest.mark.usefixtures("_pieces")
def test_diann_is_filtered_at_both_levels(save):
    X, features = read_proteins(save(DIANN), ())
    assert cells(X) == {("a", "P1"): 900, ("b", "P1"): 800}
    assert features.n_peptides.tolist() == [2]
    assert "Dropped 2 of 7 rows" in X.attrs["notes"][0]
    assert X.attrs["n_decoys"] == X.attrs["n_contaminants"] == 1
    X, features = read_proteins(save(DIANN), (), level="peptide")
    assert cells(X) == {("a", "AAK/2"): 500, ("a", "AAK/3"): 400, ("b", "C(UniMod:4)K/2"): 700}
    assert features.protein.tolist() == ["P1"] * 3


def test_diann_unfiltered(save):
    X = read_intensities(save(DIANN), keep_unfiltered=True, keep_decoys=True)
    assert X.columns.tolist() == ["P1", "DECOY_P1", "P2"]
    assert_array_equal(X, [[900, NAN, 600], [800, 111, NAN]])


def test_single_precision_passes_at_the_limit(save, tmp_path):
    report = pd.read_csv(save(DIANN)).astype({"Q.Value": "float32"})
    report.to_parquet(tmp_path / "report.parquet")
    X = read_intensities(tmp_path / "report.parquet", quantity="Precursor.Normalised")
    assert X.loc["a", "AAK/2"] == 500


@pytest.mark.usefixtures("_pieces")
@pytest.mark.parametrize(
    ("text", "level", "message"),
    [
        (DIANN + "a,P1,FFK2,901,1,0,0,0\n", None, "more than one PG.MaxLFQ for protein 'P1'"),
        (DIANN + "a,P1,AAK2,900,1,0,0,0\n", "peptide", "for peptide 'AAK2' in run 'a'"),
        (DIANN + ",P1,AAK2,900,1,0,0,0\n", None, "line 9 names no run"),
        (DIANN.replace("Run,", "Sample,"), None, "names no runs"),
        ("Run,Protein.Group,Genes,Precursor.Id,RT\na,P1,G,AK2,500\n", None, "no quantities"),
        ("Run,Protein.Group,PG.MaxLFQ,Q.Value\na,P1,500,0.5\n", None, "no row left.*keep_unfilt"),
        (SKYLINE, "protein", "peptides, not of proteins"),
        (SKYLINE.replace("y4", "y3"), None, "more than one Area"),
    ],
)
def test_refusals(save, text, level, message):
    with pytest.raises(ValueError, match=message):
        read_intensities(save(text), level=level)


def test_what_cannot_be_held_is_refused(save, monkeypatch):
    rows = "".join(f"r{i},P{i},500\n" for i in range(20_000))
    with pytest.raises(ValueError, match="nearly empty"):
        read_intensities(save("Run,Protein.Group,PG.MaxLFQ\n" + rows))
    monkeypatch.setattr("skprot.io._cells._bytes.WHOLE_LIMIT", 100)
    with pytest.raises(ValueError, match="max_bytes"):
        read_features(save(FRACTIONS))


LAYOUTS = {
    "channels": (
        "Run,Channel,Protein.Group,PG.MaxLFQ\na,L,P1,500\na,H,P1,300\n",
        {("a L", "P1"): 500, ("a H", "P1"): 300},
    ),
    "channels in the precursor": (
        "Run,Protein.Group,Precursor.Id,PG.MaxLFQ,Precursor.Normalised\n"
        "a,P1,(mTRAQ-n-0)AK(mTRAQ-K-0)2,900,500\na,P1,(mTRAQ-n-4)AK(mTRAQ-K-4)2,900,300\n",
        {("a 0", "(mTRAQ)AK(mTRAQ)/2"): 500, ("a 4", "(mTRAQ)AK(mTRAQ)/2"): 300},
    ),
    "one name in two folders": (
        "File.Name,Run,Protein.Group,PG.MaxLFQ\n/x/a.raw,a,P1,500\n/y/a.raw,a,P1,300\n",
        {("x/a", "P1"): 500, ("y/a", "P1"): 300},
    ),
    "gene matrix": (
        "Genes,N.Sequences,N.Proteotypic.Sequences,a,b\nALB,7,6,500,300\n",
        {("a", "ALB"): 500, ("b", "ALB"): 300},
    ),
    "old gene matrix": (
        "Genes,D:\\x\\a.d,D:\\x\\b.d\nALB,500,300\n",
        {("a", "ALB"): 500, ("b", "ALB"): 300},
    ),
    "pr_matrix": (
        "Protein.Group,Genes,Proteotypic,Stripped.Sequence,Modified.Sequence,Precursor.Charge,"
        "Precursor.Id,a.raw\nP1,G,1,AK,AK,2,AK2,500\nP1,G,1,AK,AK,3,AK3,300\n",
        {("a", "AK/2"): 500, ("a", "AK/3"): 300},
    ),
    "Spectronaut's pivoted precursors": (
        "PG.ProteinGroups,EG.PrecursorId,[1] a.raw.EG.TotalQuantity (Settings)\n"
        "P1,_AK_.2,500\nP1,_M[Oxidation (M)]K_.3,300\nP1,_CK_.2,Filtered\n",
        {("a", "AK/2"): 500, ("a", "M[Oxidation (M)]K/3"): 300},
    ),
    "Spectronaut's pivoted peptides": (
        "PG.ProteinGroups,PEP.StrippedSequence,EG.PrecursorId,[1] a.raw.PEP.Quantity\n"
        "P1,AK,_AK_.2,500\nP1,AK,_AK_.3,500\n",
        {("a", "AK"): 500},
    ),
    "Spectronaut's fragments": (
        "R.FileName,PG.ProteinGroups,EG.ModifiedSequence,FG.Charge,F.FrgIon,F.PeakArea,"
        "F.ExcludedFromQuantification\na,P1,_AK_,2,y3,500,False\na,P1,_AK_,2,y4,300,False\n"
        "a,P1,_AK_,2,y5,900,True\n",
        {("a", "AK/2"): 800},
    ),
    "Skyline's transitions": (SKYLINE, {("a", "AAK/2"): 700, ("b", "CCK/2"): 800}),
    "Skyline's proteins": (
        "Protein,Replicate,Protein Abundance\nP1,a,500\nP1,b,300\n",
        {("a", "P1"): 500, ("b", "P1"): 300},
    ),
    "labels, and a shared peptide": (
        "ProteinName,PeptideSequence,IsotopeLabelType,Run,Intensity\n"
        "P1,AK,light,a,500\nP1,AK,heavy,a,300\nP2,AK,light,a,500\n",
        {("a L", "AK (P1)"): 500, ("a H", "AK (P1)"): 300, ("a L", "AK (P2)"): 500},
    ),
    "labels and channels, spelt in two ways": (
        "ProteinName,PeptideSequence,FragmentIon,IsotopeLabelType,Run,Channel,Intensity\n"
        "P1,AK,y3,light,a,126,500\nP1,AK,y4,Light,a,126.0,300\n",
        {("a 126", "AK"): 800},
    ),
    "decimal commas": (
        "Run;Protein.Group;PG.MaxLFQ;Q.Value\na;P1;500,5;0,001\na;P2;300,25;0,2\n",
        {("a", "P1"): 500.5},
    ),
    "MSstats' proteins": (
        "RUN,Protein,LogIntensities,originalRUN\n1,P1,20.5,a\n2,P1,21.5,b\n",
        {("a", "P1"): 20.5, ("b", "P1"): 21.5},
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(save, name):
    text, expected = LAYOUTS[name]
    assert cells(read_intensities(save(text))) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Protein.Group,Genes,N.Sequences,N.Proteotypic.Sequences,a.raw\nP1,G,2,1,500\n",
        "PG.ProteinGroups,EG.PrecursorId,[1] a.raw.PG.Quantity\n"
        "P1,_MK_.2,500\nP1,_M[Oxidation (M)]K_.3,500\nP1,_AK_.2,500\n",
    ],
)
def test_peptide_counts(save, text):
    assert read_proteins(save(text), ())[1].n_peptides.tolist() == [2]


def test_a_sum_that_lacks_a_fragment_is_reported(save):
    X = read_intensities(save(SKYLINE.replace("100,True", "#N/A,False")))
    assert X.loc["b", "AAK/2"] == 300
    assert any(note.startswith("1 of the sums lacks ") for note in X.attrs["notes"])


def test_features_sum_fractions_and_drop_by_prefix(save):
    peaks = read_features(save(FRACTIONS))
    assert peaks[["Run", "Intensity"]].to_numpy().tolist() == [["x_1", 700], ["y_2", 300]]
    kept = read_features(save(FRACTIONS), keep_contaminants=True, keep_decoys=True)
    assert kept.ProteinName.tolist() == ["P1", "P1", "contam_P2", "rev_P1"]


def test_features_take_fractions_from_a_sheet(save):
    sheet = save(
        "Run,Condition,BioReplicate,Fraction\nr1,u,1,1\nr2,v,2,1\nr3,u,1,2\nr4,v,2,2\n", "s"
    )
    assert read_features(save(FRACTIONS), sheet).Intensity.tolist() == [500, 500]


@pytest.mark.parametrize(
    ("row", "message"),
    [("P1,AAK,2,x,1,r1,1,501\n", "more than one"), ("P1,AAK,2,x,1,r5,1,9\n", "TechReplicate")],
)
def test_features_are_not_summed_in_doubt(save, row, message):
    with pytest.raises(ValueError, match=message):
        read_features(save(FRACTIONS + row))


def test_features_are_filtered_by_q_value(save):
    assert_array_equal(read_features(save(SKYLINE)).Intensity, [500, 200, 300, NAN, NAN, 800])
    assert read_features(save(SKYLINE), keep_unfiltered=True).Intensity[4] == 900


WORD = st.sampled_from("abcdef")


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.dictionaries(st.tuples(WORD, WORD, WORD), st.floats(1, 1e9), min_size=1),
    st.integers(1, 9),
    st.sampled_from([str, "category"]),
)
def test_any_pieces_give_the_same_matrix(values, size, dtype):
    rows = pd.DataFrame(list(values), columns=["run", "peptide", "charge"]).astype(dtype)
    rows["value"] = list(values.values())
    runs, features, grid = Codes(["run"]), Codes(["peptide", "charge"]), Grid()
    for start in range(0, len(rows), size):
        piece = rows[start : start + size]
        places = features.encode(piece), runs.encode(piece)
        grid.reserve(len(features), len(runs))
        assert not grid.put(places, piece["value"].to_numpy()).any()
    matrix = grid.release(len(features), len(runs))
    assert values == {
        (runs["run"][s], features["peptide"][f], features["charge"][f]): matrix[f, s]
        for f, s in np.argwhere(~np.isnan(matrix))
    }
