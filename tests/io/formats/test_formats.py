"""Tools' wide tables and Olink's long one: made-up files in each layout, then real ones."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skprot.io import read_intensities
from skprot.io._intensities import read_proteins

NAN = np.nan
RAW, LOGS = [[500, 700], [600, NAN]], [[20.5, 22.5], [21.5, NAN]]
RATIOS = [[0, -1.5], [0.5, NAN]]


@pytest.fixture
def save(tmp_path):
    """Write a table whose tabs are spelt as commas, and whose commas as tildes."""

    def write(text):
        path = tmp_path / "table.txt"
        path.write_text(text.replace(",", "\t").replace("~", ","), encoding="utf-8")
        return path

    return write


SITES = (
    "Proteins,Positions within proteins,Protein,Localization prob,Amino acid,Intensity,"
    "Intensity___1,Intensity a,Intensity b,Intensity a___1,Intensity a___2,Intensity b___1,"
    "Intensity b___2,Reverse\n"
    "P0;P1,3;82,P1,0.99,S,9,9,500,600,400,100,600,0,\n"
    "P2,7,P2,0.5,Y,9,9,700,0,0,700,0,0,\n"
    ",,REV__P3,1,T,9,9,900,900,900,0,900,0,+\n"
)
SAGE = (
    "peptide,charge,proteins,q_value,score,spectral_angle,a.mzML.gz,b.mzML.gz\n"
    "AK,2,sp|P1|A_HUMAN;tr|P9|B_HUMAN,0.001,1,1,500,600\n"
    "M[+15.9949]K,-1,sp|P2|C_HUMAN,0.01,1,1,700,0.0\n"
    "CK,2,sp|P2|C_HUMAN,0.2,1,1,800,800\n"
    "DK,2,rev_sp|P3|D_HUMAN,0.001,1,1,800,800\n"
)
DISCOVERER = (
    "Protein FDR Confidence: Sequest HT,Accession,# Peptides,Abundance Ratio: (b) / (a),"
    "Abundance Ratio (log2): (b) / (a),Abundances (Grouped): a,Abundances (Grouped): b,"
    "Abundances (Grouped) CV [%]: a,Abundances (Grouped) Count: a,"
    "Abundances (Grouped) Standard Error [%]: a,Abundances Count: F1: Sample\n"
    "High,P1,4,9,9,500,600,9,9,9,9\nHigh,P2,1,9,9,700,,9,9,9,9\nMedium,P3,1,9,9,800,800,9,9,9,9\n"
)
GCT = "#1.3\n2,2,2,1\nid,geneSymbol,score,a,b\nage,na,na,50,60\nP1,G1,9,0,0.5\nP2,na,9,-1.5,-666\n"
ADAT = (
    "!Checksum\n^HEADER\n!Version,1.2\n^COL_DATA\n!Name,SeqId,Target,Type\n^ROW_DATA\n"
    "!Name,SampleId,SampleType,RowCheck,NormScale_20\n^TABLE_BEGIN\n"
    ",,,,SeqId,10000-28,10001-7\n,,,,EntrezGeneSymbol,G1,\n,,,,Type,Protein,Spuriomer\n"
    "SampleId,SampleType,RowCheck,NormScale_20,,,\n"
    "007,Sample,FLAG,1.1,,500,700\nb,QC,PASS,0.9,,600,\n"
)
OLINK_WIDE = (
    "Study,Olink NPX Signature\nNPX data\nPanel,CVD,INF,CVD,CVD,CVD,CVD\n"
    "Assay,IL6,IL6,Inc Ctrl 1,Plate ID,QC Warning,QC Deviation from median\n"
    "Uniprot ID,P05231,P05231,,,,Det Ctrl\nOlinkID,OID1,OID2,,,,\n\n"
    "a,0,-1.5,9,1,Warning,0.1\nb,0.5,No Data,9,1,Pass,0.1\n\n"
    "LOD,1,1,,,,\nMissing Data freq.,5%,5%,,,,\nNormalization,IPC,IPC,,,,\n"
)
OLINK_LONG = (
    "SampleID,SampleType,WellID,PlateID,OlinkID,UniProt,Assay,AssayType,Panel,Count,NPX,SampleQC\n"
    "a,SAMPLE,A1,p1,OID1,P05231,IL6,assay,CVD,9,0,PASS\n"
    "b,SAMPLE,B1,p1,OID1,P05231,IL6,assay,CVD,9,0.5,PASS\n"
    "a,SAMPLE,C1,p2,OID2,P05231,IL6,assay,INF,9,-1.5,WARN\n"
    "b,SAMPLE,D1,p2,OID2,P05231,IL6,assay,INF,9,,PASS\n"
    "a,SAMPLE,A1,p1,OID3,EXT1,Extension control 1,ext_ctrl,CVD,9,0,PASS\n"
)
TWO, PROTEINS = ["a", "b"], {"P1": None, "P2": None}
# Text, level, samples, each feature with its protein, and values.
LAYOUTS = {
    "MaxQuant SILAC": (
        "Protein IDs,Ratio H/L,Intensity,Intensity L,Intensity H\nP1,1,9,500,600\nP2,1,9,700,0\n",
        *("protein", ["L", "H"], PROTEINS, RAW),
    ),
    "MaxQuant sites": (SITES, "site", TWO, {"P1_S82": "P1", "P2_Y7": "P2"}, RAW),
    "MaxQuant TMT sites": (
        "Protein,Position,Amino acid,Localization prob,Intensity x,"
        "Reporter intensity corrected 1___1,Reporter intensity corrected 1 x___1,"
        "Reporter intensity corrected 2 x___1,Reporter intensity corrected 1 x___2,"
        "Reporter intensity corrected 2 x___2,Reporter intensity count 1 x___1\n"
        "P1,82,S,1,9,9,400,550,100,50,9\nP2,7,Y,1,9,9,0,0,700,0,9\n",
        *("site", ["1 x", "2 x"], {"P1_S82": "P1", "P2_Y7": "P2"}, RAW),
    ),
    "MaxQuant TMT sites, one plex": (
        "Protein,Position,Amino acid,Reporter intensity 1___1,Reporter intensity 2___1\n"
        "P1,82.0,S,500,600\nP2,7.0,Y,700,0\n",
        *("site", ["1", "2"], {"P1_S82": "P1", "P2_Y7": "P2"}, RAW),
    ),
    "MaxQuant SILAC peptides": (
        "Sequence,Proteins,Leading razor protein,Ratio H/L x,Intensity L,Intensity x,Intensity L x,"
        "Intensity H x,Potential contaminant\n"
        "AK,P0;P1,P1,1,9,9,500,600,\nCK,P2,P2,1,9,9,700,0,\nDK,P3,P3,1,9,9,9,9,+\n",
        *("peptide", ["L x", "H x"], {"AK": "P1", "CK": "P2"}, RAW),
    ),
    "MaxQuant modified peptides": (
        "Sequence,Modifications,Proteins,Unique (Groups),Charges,Raw file,Intensity a,Intensity b\n"
        "MK,Unmodified,P1,yes,2,r,500,600\nMK,Oxidation (M),P1,yes,2,r,700,0\n",
        *("peptide", TWO, {"MK": "P1", "MK [Oxidation (M)]": "P1"}, RAW),
    ),
    "FragPipe peptides": (
        "Peptide Sequence,Charges,Protein,Protein ID,a Spectral Count,a Intensity,b Intensity,"
        "a MaxLFQ Intensity,b MaxLFQ Intensity\nAK,2~3,sp|P1|A,P1,1,500,600,9,9\n"
        "CK,2,sp|P2|B,P2,1,700,0,9,9\nDK,2,contam_sp|P3|C,P3,1,9,9,9,9\n",
        *("peptide", TWO, {"AK": "P1", "CK": "P2"}, RAW),
    ),
    "FragPipe FAIMS ions": (
        "Peptide Sequence,Modified Sequence,Charge,Compensation Voltage,Protein ID,Entry Name,"
        "a Intensity,b Intensity\nMK,M[15.9949]K,2,-45,P1,A,500,600\n"
        "MK,M[15.9949]K,2,-65,P1,A,700,0\n",
        *("peptide", TWO, {"M[15.9949]K/2 -45": "P1", "M[15.9949]K/2 -65": "P1"}, RAW),
    ),
    "FragPipe sites": (
        "Index,Protein,Protein ID,Peptide,Best Localization Probability,a Localization Probability,"
        "a Intensity,b Intensity,a MaxLFQ Intensity\nP1_S82,sp|P1|A,P1,AsK,1,1,500,600,9\n"
        "P2_Y7,sp|P2|B,P2,AyK,1,1,700,0,9\n",
        *("site", TWO, {"P1_S82": "P1", "P2_Y7": "P2"}, RAW),
    ),
    "TMT-Integrator ratios": (
        "Index,NumberPSM,Gene,MaxPepProb,Length,ReferenceIntensity,a,b,RefInt_pool\n"
        "P1,300,G1,1,400,20,0,0.5,20\nP2,5,G2,1,400,20,-1.5,NA,20\n",
        *("protein", TWO, PROTEINS, RATIOS),
    ),
    "TMT-Integrator peptides": (
        "Index,Gene,ProteinID,Peptide,Start,End,MaxPepProb,ReferenceIntensity,a,b\n"
        "P1_AK,G1,P1,AK,1,2,1,20,20.5,21.5\nP2_CK,G2,P2,CK,1,2,1,20,22.5,NA\n",
        *("peptide", TWO, {"P1_AK": "P1", "P2_CK": "P2"}, LOGS),
    ),
    "TMT-Integrator sites": (
        "Index,Gene,Peptide,ReferenceIntensity,a,b\n"
        "NP_1.2_S82,G1,AsK,20,20.5,21.5\nP2_5_9_2_1_Y7,G2,AyK,20,22.5,NA\n",
        *("site", TWO, {"NP_1.2_S82": "NP_1.2", "P2_5_9_2_1_Y7": "P2"}, LOGS),
    ),
    "Sage": (SAGE, "peptide", TWO, {"AK/2": "P1;P9", "M[+15.9949]K": "P2"}, RAW),
    "Discoverer grouped": (DISCOVERER, "protein", TWO, PROTEINS, RAW),
    "Discoverer through R": (
        "Accession,X..AAs,Abundance.Ratio...b.....a.,Abundances..Grouped...a,"
        "Abundances..Grouped...b,Abundances..Grouped..CV......a\nP1,9,9,500,600,9\nP2,9,9,700,NA,9\n",
        *("protein", TWO, PROTEINS, RAW),
    ),
    "Discoverer renamed": (
        "Accession,Sum PEP Score,Abundance Ratio b a,Abundances Grouped x,Abundance: CV 1,"
        "Abundance County.2,Abundances Count a\nP1,9,9,9,500,600,9\nP2,9,9,9,700,,9\n",
        *("protein", ["CV 1", "County.2"], PROTEINS, RAW),
    ),
    "Discoverer peptides": (
        "Confidence,Annotated Sequence,Modifications,Master Protein Accessions,"
        "Abundance: F1: 126~ Sample,Abundance: F1: 127N~ Sample\nHigh,[K].MK.[A],,P1; P9,500,600\n"
        "High,[K].MK.[A],1xOxidation [M1],P1,700,\nLow,[K].CK.[A],,P2,9,9\n",
        "peptide",
        ["F1 126 Sample", "F1 127N Sample"],
        {"[K].MK.[A]": "P1;P9", "[K].MK.[A] 1xOxidation [M1]": "P1"},
        RAW,
    ),
    "Perseus": (
        "a,b,Reverse,Intensity,Gene names,Protein IDs\n#!{Type}E,E,C,N,T,T\n#!{C:Group}x,y,,,,\n"
        "20.5,21.5,,9000,G1,P1\n22.5,NaN,,9000,G2,P2\n20,20,+,9000,G3,P3\n",
        *("protein", TWO, PROTEINS, LOGS),
    ),
    "Perseus with prefixes": (
        "LFQ intensity a,LFQ intensity b,N: LFQ intensity c,T: Majority protein IDs\n"
        "20.5,21.5,9,P1\n22.5,NaN,9,P2\n",
        *("protein", TWO, PROTEINS, LOGS),
    ),
    "Perseus expanded sites": (
        "Intensity a,Intensity b,Amino acid,Multiplicity,Position,Protein\n#!{Type}E,E,C,C,N,T\n"
        "20.5,21.5,S,___1,82,P1\n22.5,NaN,S,___2,82,P1\n",
        *("site", TWO, {"P1_S82___1": "P1", "P1_S82___2": "P1"}, LOGS),
    ),
    "not Perseus": (
        "protein,T: 1,N: 1\nP1,20.5,21.5\nP2,22.5,\n",
        *("protein", ["T: 1", "N: 1"], PROTEINS, LOGS),
    ),
    "GCT 1.2": (
        "#1.2,,,\n2,2,,\nName,Description,1,2\nP1,7,20.5,21.5\nP2,8,22.5,\n",
        *("protein", ["1", "2"], PROTEINS, LOGS),
    ),
    "GCT 1.3": (GCT, "protein", TWO, PROTEINS, RATIOS),
    "SomaScan": (ADAT, "protein", ["007", "b"], {"10000-28": None, "10001-7": None}, RAW),
    "Olink wide": (OLINK_WIDE, "protein", TWO, {"IL6_OID1": None, "IL6_OID2": None}, RATIOS),
    "Olink long": (OLINK_LONG, "protein", TWO, {"IL6_OID1": None, "IL6_OID2": None}, RATIOS),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(save, name):
    text, level, samples, proteins, values = LAYOUTS[name]
    X, features = read_proteins(save(text), (), keep_controls=name == "SomaScan")
    assert (X.attrs["level"], list(X.index), list(X.columns)) == (level, samples, list(proteins))
    assert X.attrs["scale"] == ("raw" if values is RAW else "log")
    assert_array_equal(X, values)
    if level != "protein":
        assert features["protein"].to_dict() == proteins


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (SITES, ["Kept 1 site, of 3, with a localisation probability below 0.75"]),
        (SAGE, ["Dropped 1 peptide with a q_value above 0.01"]),
        (DISCOVERER, ["Dropped 1 protein below 'High'", "all the samples of its group"]),
        (ADAT, ["1 control well: 'b'", "flags (1): '007'", "analyte: '10001-7'"]),
        (OLINK_WIDE, ["QC warning (1): 'a'", "several panels", "Took 1 entry "]),
        (OLINK_LONG, ["QC warning (1): 'a'", "1 control analyte:"]),
    ],
    ids=["sites", "Sage", "Discoverer", "SomaScan", "Olink wide", "Olink long"],
)
def test_doubts_are_said(save, text, said):
    notes = " ".join(read_intensities(save(text)).attrs["notes"])
    assert [words for words in said if words not in notes] == []


@pytest.mark.parametrize(
    ("text", "kept"), [(SAGE, "CK/2"), (DISCOVERER, "P3"), (OLINK_LONG, "Extension control 1")]
)
def test_filters_can_be_lifted(save, text, kept):
    assert read_intensities(save(text), keep_unfiltered=True).columns[-1] == kept


def test_multiplicities_on_request(save):
    X = read_intensities(save(SITES), quantity="Intensity by multiplicity")
    assert list(X.columns) == ["P1_S82___1", "P1_S82___2", "P2_Y7___2"]
    assert_array_equal(X, [[400, 100, 700], [600, NAN, NAN]])


@pytest.mark.parametrize(
    "text",
    [
        DISCOVERER,
        "Protein IDs,Peptides,Razor + unique peptides,Intensity a\nP1,9,4,500\nP2,9,1,500\n",
        "Protein ID,Entry Name,Combined Total Peptides,a Intensity\nP1,A,4,500\nP2,B,1,500\n",
    ],
    ids=["Discoverer", "MaxQuant", "FragPipe"],
)
def test_peptides_are_counted(save, text):
    assert read_proteins(save(text), ())[1]["n_peptides"].tolist() == [4, 1]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (
            "Sequence,Proteins,Leading razor protein,Raw file,Charge,Intensity\nAK,P1,P1,a,2,500\n",
            "Give peptides.txt",
        ),
        ("Spectrum,Peptide,Protein ID,Entry Name,Intensity\ns,AK,P1,A,5\n", "combined_peptide"),
        (
            "Annotated Sequence,Master Protein Accessions,First Scan,Abundance: 126\nAK,P1,1,500\n",
            "PSMs",
        ),
        ("a___1,a___2,Protein\n#!{Type}E,E,T\n1,2,P1\n", "Expand site table"),
        (SITES.replace("___", "_"), "multiplicities"),
        ("a,Protein\n#!{Type}N,T\n1,P1\n", "no main columns"),
        (GCT[: GCT.index("P2")], "declares 2 rows and 2 samples, but has 1 and 2"),
        (GCT.replace("2,2,2,1", "2,2,1,1"), "but has 2 and 3"),
        ("#1.3\n", "size"),
        (ADAT[: ADAT.index("^TABLE")], "cut off"),
        (ADAT.removesuffix(",\n"), "line 14 has 6 fields"),
        (ADAT.replace("600", "six"), "line 14, column '10000-28'"),
        (OLINK_WIDE.replace("NPX data", "Ct data"), "Export NPX"),
        (OLINK_LONG + "a,SAMPLE,A1,p1,OID1,P05231,IL6,assay,CVD,9,3,PASS\n", "'a' in assay 'OID1'"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(save, text, reason):
    with pytest.raises(ValueError, match=reason):
        read_intensities(save(text))


def test_wells_of_one_name_stay_apart(save):
    again = (
        "b,SAMPLE,B1,p3,OID1,P05231,IL6,assay,CVD,9,2,PASS\n"
        "b,SAMPLE,B1,p4,OID2,P05231,IL6,assay,INF,9,3,PASS\n"
    )
    X = read_intensities(save(OLINK_LONG + again))
    assert list(X.index) == ["a", "b", "b (2)"]
    assert_array_equal(X, [*RATIOS, [2, 3]])


@settings(max_examples=10, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(order=st.permutations(range(12)), is_parquet=st.booleans())
def test_olink_rows_come_in_any_order(tmp_path, order, is_parquet):
    wide = pd.DataFrame(np.arange(12).reshape(3, 4) / 4 - 1, ["01", "b", "c"], list("WXYZ"))
    long = wide.rename_axis(index="SampleID", columns="Assay").stack().reset_index(name="NPX")
    long = long.assign(OlinkID="OID" + long["Assay"], Index=7).iloc[order]
    path = tmp_path / "npx"
    if is_parquet:
        long.to_parquet(path, index=False)
    else:
        long.to_csv(path, sep=";", index=False)
    assert_array_equal(read_intensities(path).loc[wide.index, wide.columns], wide)


# File: how pandas reaches its rows, and the columns of its samples.
REAL = {
    "tmti_abundance_MD.tsv": ({}, slice(5, None)),
    "fragpipe_combined_ion.tsv": ({}, slice(30, 36)),
    "sage_lfq.tsv": ({}, slice(6, None)),
    "p100.gct": ({"skiprows": [0, 1, *range(3, 22)]}, slice(12, None)),
    "perseus_matrix2.txt": ({"comment": "#"}, slice(14)),
    "pd_example1.txt": ({}, slice(17, None)),
}


@pytest.mark.filterwarnings("ignore:.*dates for gene names")
@pytest.mark.parametrize("name", REAL)
def test_real_tables(real_data, name):
    path, (options, columns) = real_data / "more_exports" / f"{name}.gz", REAL[name]
    source = pd.read_csv(path, sep="\t", **options).iloc[:, columns]
    X = read_intensities(path, keep_contaminants=True, keep_shared=True)
    assert all(sample in column for sample, column in zip(X.index, source, strict=True))
    assert_allclose(X.T, source.replace(0, NAN) if X.attrs["scale"] == "raw" else source)


def test_real_olink(real_data):
    path = real_data / "more_exports/olink_npx_data1.xlsx"
    X, source = read_intensities(path), pd.read_excel(path, header=3, index_col=0).iloc[:, :184]
    assert list(X.columns) == list(source.columns)
    assert_allclose(X, source.iloc[3:163].to_numpy(float))


def test_real_somascan(real_data):
    path = real_data / "more_exports/somascan_control.adat.gz"
    wells = [line.split("\t") for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
    # SomaLogic's own preprocessing keeps as many of this menu's aptamers.
    assert read_intensities(path).shape == (11, 4979)
    X = read_intensities(path, keep_controls=True)
    assert [name.split()[0] for name in X.index] == [well[6] for well in wells[-11:]]
    assert_allclose(X, np.array([well[33:] for well in wells[-11:]], dtype=float))
