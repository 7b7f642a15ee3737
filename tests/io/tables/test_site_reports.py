"""The site reports of Spectronaut and DIA-NN."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skprot.io import read_intensities
from skprot.io._intensities import read_proteins

SPECTRONAUT = """\
R.FileName,PG.ProteinGroups,PG.Genes,PG.Quantity,PTM.CollapseKey,PTM.ModificationTitle,\
PTM.Multiplicity,PTM.ProteinId,PTM.Quantity,PTM.SiteAA,PTM.SiteLocation,PTM.SiteProbability
a.raw,P1;P9,ALB,9000,P1_S82_M1_3,Phospho (STY),1,P1,500,S,82,0.5
a.raw,P1;P9,ALB,9000,P1_S82_M2_3,Phospho (STY),2,P1,400,S,82,0.6
a.raw,P1;P9,ALB,9000,P9_S12_M1_3,Phospho (STY),1,P9,500,S,12,0.99
b.raw,P1;P9,ALB,8000,P1_S82_M1_3,Phospho (STY),1,P1,300,S,82,0.9
b.raw,P1;P9,ALB,8000,P1_S82_M2_3,Phospho (STY),2,P1,Filtered,S,82,Filtered
b.raw,P2,TF,7000,P2_K7_M1_1,Acetyl (K),1,P2,200,K,7,1
b.raw,P2,TF,7000,P2_K7_M1_2,GlyGly (K),1,P2,600,K,7,1
"""
SITES = {
    ("a", "P1_S82___1"): 500,
    ("a", "P1_S82___2"): 400,
    ("a", "P9_S12___1"): 500,
    ("b", "P1_S82___1"): 300,
    ("b", "P2_K7___1 (Acetyl (K))"): 200,
    ("b", "P2_K7___1 (GlyGly (K))"): 600,
}
DIANN = """\
Run.Index,Run,Channel,Precursor.Id,Protein,Gene.Names,Residue,Site,Modification,Occupied,\
Probability,Fragment.Sum
0,a,,AS(UniMod:21)TK2,P1,ALB,S,82,UniMod:21,1,0.9,500
0,a,,AS(UniMod:21)TK2,P1,ALB,T,83,UniMod:21,0,0.1,500
0,a,,AS(UniMod:21)TK3,P1,ALB,S,82,UniMod:21,1,0.75,700
0,a,,AS(UniMod:21)TKR2,P1,ALB,S,82,UniMod:21,1,0.5,900
1,b,,AS(UniMod:21)TK2,P1,ALB,S,82,UniMod:21,1,1,300
2,c,,AST(UniMod:21)K2,P1,ALB,T,83,UniMod:21,1,0.6,200
"""


def table(text):
    return pd.read_csv(StringIO(text), dtype=str, keep_default_na=False)


def pivoted(report):
    about = [name for name in report if name not in ("R.FileName", "PG.Quantity")]
    measures = [name for name in ("PTM.SiteProbability", "PTM.Quantity") if name in about]
    wide = report.pivot(
        index=[name for name in about if name not in measures],
        columns="R.FileName",
        values=measures,
    ).fillna("Filtered")
    wide.columns = [f"[1] {run}.{name}" for name, run in wide.columns]
    return wide.reset_index()


def cells(X):
    return X.stack().dropna().to_dict()


@pytest.fixture
def read(tmp_path):
    def read(report, **options):
        report.to_csv(tmp_path / "report.tsv", sep="\t", index=False)
        return read_proteins(tmp_path / "report.tsv", **options)

    return read


@pytest.mark.parametrize("layout", [pd.DataFrame.copy, pivoted])
def test_spectronaut_sites(read, layout):
    X, features = read(layout(table(SPECTRONAUT)))
    assert cells(X) == SITES
    assert (X.attrs["level"], X.attrs["scale"]) == ("site", "raw")
    about = features.loc[["P1_S82___1", "P1_S82___2", "P9_S12___1"]]
    assert about.protein.tolist() == ["P1", "P1", "P9"]
    assert about.gene.tolist() == ["ALB"] * 3
    assert about.localization_probability.tolist() == [0.9, 0.6, 0.99]
    notes = " ".join(X.attrs["notes"])
    for count in ("3 of Phospho (STY)", "1 site whose protein", "1 site, of 5,"):
        assert count in notes


@pytest.mark.parametrize("layout", [pd.DataFrame.copy, pivoted])
def test_the_key_or_the_columns_name_a_site(read, layout):
    report = table(SPECTRONAUT)
    assert cells(read(layout(report.drop(columns="PTM.CollapseKey")))[0]) == SITES
    bare = report[["R.FileName", "PTM.CollapseKey", "PTM.ModificationTitle", "PTM.Quantity"]]
    X, features = read(layout(bare))
    assert cells(X) == SITES
    assert "localization_probability" not in features


def test_options_choose_between_sites_and_proteins(read):
    report = table(SPECTRONAUT)
    for options in ({"level": "site"}, {"quantity": "PTM.Quantity"}, {"columns": "PTM.Quantity"}):
        assert cells(read(report, **options)[0]) == SITES
    for options in ({"level": "protein"}, {"quantity": "PG.Quantity"}):
        assert read(report, **options)[0].loc["b"].to_dict() == {"P1;P9": 8000, "P2": 7000}
    with pytest.raises(ValueError, match="of sites, not of proteins"):
        read(report.drop(columns="PG.Quantity"), level="protein")


@pytest.mark.parametrize(
    ("absent", "message"),
    [("PTM.Multiplicity", "line 2 gives more than one"), ("PTM.SiteLocation", "where its sites")],
)
def test_sites_that_cannot_be_told_apart_are_refused(read, absent, message):
    report = table(SPECTRONAUT).drop(columns=["PTM.CollapseKey", absent])
    with pytest.raises(ValueError, match=message):
        read(report if absent == "PTM.Multiplicity" else report[:1])


def test_a_real_site_report(real_data):
    path = real_data / "hard_exports" / "sn_site_report.tsv"
    X, features = read_proteins(path)
    rows = pd.read_csv(path, sep="\t", dtype=str)
    assert X.shape == (1, 150)
    assert X.columns[0] == "A0A338P6K9_S595___1"
    assert X.iloc[0].tolist() == list(map(float, rows["PTM.Quantity"]))
    assert features.protein.tolist() == rows["PTM.ProteinId"].tolist()


@pytest.mark.filterwarnings("ignore::skprot.exceptions.EmptySampleWarning")
def test_diann_sites(tmp_path):
    path = tmp_path / "report.site_report.parquet"
    pd.read_csv(StringIO(DIANN)).astype({"Probability": "float32"}).to_parquet(path)
    X, features = read_proteins(path)
    assert cells(X) == {("a", "P1_S82"): 700, ("b", "P1_S82"): 300}
    assert X.index.tolist() == ["a", "b", "c"]
    assert features.loc["P1_S82", ["protein", "gene"]].tolist() == ["P1", "ALB"]
    assert "Dropped 2 rows with a localisation" in X.attrs["notes"][1]
    X = read_intensities(path, keep_unfiltered=True)
    assert cells(X) == {("a", "P1_S82"): 900, ("b", "P1_S82"): 300, ("c", "P1_T83"): 200}


@pytest.mark.filterwarnings("ignore::skprot.exceptions.EmptySampleWarning")
@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(*map(st.sampled_from, ("ab", "LH", "123")), st.integers(99, 10**9)), min_size=1
    )
)
def test_a_site_has_its_largest_precursor(tmp_path_factory, rows):
    report = pd.DataFrame(rows, columns=["Run", "Channel", "Site", "Fragment.Sum"])
    path = tmp_path_factory.getbasetemp() / "sites.csv"
    report.assign(Protein="P1", Residue="S", Unknown=np.pi).to_csv(path, index=False)
    largest = report.groupby(["Run", "Channel", "Site"])["Fragment.Sum"].max()
    assert cells(read_intensities(path)) == {
        (f"{run} {channel}", f"P1_S{site}"): value
        for (run, channel, site), value in largest.items()
    }
