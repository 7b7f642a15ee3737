"""Which columns are samples: in the tables of tools, and by the patterns that refusals offer."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skprot.exceptions import EmptySampleWarning
from skprot.io import read_intensities, read_study
from skprot.io._intensities import read_proteins
from tests.io.small_files import FILES

NAN = np.nan
RNG = np.random.default_rng(0)
IDS = [f"P{10000 + row}" for row in range(40)]
RAW = np.round(2 ** (RNG.normal(21, 2, (40, 1)) + RNG.normal(0, 0.3, (40, 4))), 1)
COUNTS, SHARES = RNG.integers(1, 12, 40), RNG.uniform(0, 1, 40).round(3)
SERIES = ["ctrl_1", "ctrl_2", "case_1", "case_2"]
# The columns that show each tool, and the title of a sample's.
TOOLS = {
    "DIA-NN": ({"Protein.Group": IDS, "Genes": IDS}, "{}"),
    "TMT-Integrator": ({"Index": IDS, "NumberPSM": COUNTS, "ReferenceIntensity": 1e6}, "{}"),
    "Sage": ({"peptide": IDS, "proteins": IDS, "q_value": 0.001, "spectral_angle": SHARES}, "{}"),
    "FragPipe": ({"Protein ID": IDS, "Entry Name": IDS}, "{} Intensity"),
    "MaxQuant": ({"Protein IDs": IDS}, "LFQ intensity {}"),
    "PEAKS": ({"Accession": IDS, "-10lgP": SHARES * 90}, "Area {}"),
    "plain": ({"protein": IDS}, "{}"),
}
BARE = ["DIA-NN", "TMT-Integrator", "Sage"]


@pytest.fixture
def save(tmp_path):
    def write(tool, samples=SERIES, **more):
        about, title = TOOLS[tool] if isinstance(tool, str) else (tool, "{}")
        columns = dict(zip(samples, RAW.T, strict=False)) | more
        table = pd.DataFrame(about | {title.format(name): v for name, v in columns.items()})
        table.to_csv(tmp_path / "table.csv", index=False)
        return tmp_path / "table.csv"

    return write


@pytest.fixture
def write(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def notes(X):
    return " ".join(X.attrs["notes"])


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize(
    "samples",
    [
        ["cell_Total", "cell_Phospho", "EV_Total", "EV_Unique"],
        ["Total", "Cytosol", "Nucleus", "Membrane"],
        ["Total_1", "Total_2", "Razor_1", "Razor_2"],
        ["WT Total", "KO Total", "WT Phospho", "KO Phospho"],
        ["low_dose_1", "low_dose_2", "high_count_1", "high_count_2"],
        ["ctrl_1", "ctrl_2", "ctrl_3", "Untreated"],
    ],
    ids=lambda samples: samples[0],
)
def test_no_word_in_its_name_drops_a_sample(save, tool, samples):
    X = read_intensities(save(tool, samples))
    assert list(X.index) == samples
    assert_array_equal(X, RAW.T)


@pytest.mark.parametrize("tool", TOOLS)
def test_failed_runs_are_samples(save, tool):
    with pytest.warns(EmptySampleWarning, match="'ctrl_3', 'treated_1', 'treated_2'"):
        X = read_intensities(save(tool, ctrl_3=NAN, treated_1=0, treated_2=NAN))
    assert len(X) == 7


@pytest.mark.parametrize("tool", [*BARE, "plain"])
def test_an_empty_column_with_another_name_is_named(save, tool):
    X = read_intensities(save(tool, **{"All Mapped Genes": NAN, "Notiz": NAN}))
    assert list(X.index) == SERIES
    assert "'Notiz'" in notes(X)


def test_a_sheet_keeps_an_empty_sample_with_another_name(save, write):
    sheet = write("sample,group\n" + "".join(f"{s},{s[:4]}\n" for s in [*SERIES, "Blank"]), "s.csv")
    with pytest.warns(EmptySampleWarning, match="'Blank'"):
        assert len(read_study(save("plain", Blank=NAN), sheet).X) == 5


@pytest.mark.parametrize("tool", [tool for tool in TOOLS if tool != "plain"])
@pytest.mark.parametrize(
    "stray",
    [{"Summe": RAW.sum(axis=1)}, {"ctrl": RAW[:, :2].mean(axis=1)}, {"Guete": SHARES}],
    ids=lambda stray: next(iter(stray)),
)
def test_strays_are_left_out_and_named(save, tool, stray):
    X = read_intensities(save(tool, **stray))
    assert list(X.index) == SERIES
    assert repr(TOOLS[tool][1].format(*stray)) in notes(X)


def test_only_raw_files_are_runs_among_raw_files(save):
    path = save("DIA-NN", ["a.raw", "QC_count.raw", "c.raw", "Hoehe"])
    X = read_intensities(path)
    assert list(X.index) == ["a", "QC_count", "c"]
    assert "'Hoehe'" in notes(X)
    chosen = read_intensities(path, columns="*.raw|Hoehe")
    assert (len(chosen), notes(chosen)) == (4, "")


@pytest.mark.parametrize("tool", ["DIA-NN", "plain"])
def test_a_sample_by_its_values_alone_is_named(save, tool):
    X = read_intensities(save(tool, ["ctrl_1", "ctrl_2", "ctrl_3", "Untreated"]))
    assert "Took 'Untreated' for a sample" in notes(X)


def test_a_faint_channel_beside_a_carrier_is_no_summary(save):
    X = read_intensities(save("MaxQuant", Carrier=RAW[:, 0] * 200, Unused=RAW[:, 1] / 50))
    assert list(X.index) == [*SERIES, "Carrier", "Unused"]


def test_a_tools_table_with_a_second_quantity_is_refused(save):
    path = save(
        "DIA-NN", **{f"{name} normalized": RAW[:, p] * 1.1 for p, name in enumerate(SERIES)}
    )
    with pytest.raises(ValueError, match=r"columns='not \* normalized'"):
        read_intensities(path)
    assert_array_equal(read_intensities(path, columns="not * normalized"), RAW.T)


def test_a_run_of_words_is_refused(save):
    with pytest.raises(ValueError, match="column 'ctrl_3': 'failed' is not a number"):
        read_intensities(save("DIA-NN", ctrl_3="failed"))


@pytest.mark.parametrize(
    "about",
    [
        {"Protein group": IDS, "genes": IDS},
        {"protein_ids": IDS, "reverse": ""},
        {"index": IDS, "number_psm": ""},
        {"protein id": IDS, "entry name": IDS},
        {"accession": IDS, "master": "x"},
    ],
    ids=lambda about: next(iter(about)),
)
def test_two_loose_titles_show_no_tool(save, about):
    X = read_intensities(save(about))
    assert (X.attrs["format"], list(X.index)) == ("plain matrix, samples in columns", SERIES)
    assert "its tool" not in notes(X)


def test_a_lone_summary_is_no_tools_sample(save):
    about = {"Protein ID": IDS, "Entry Name": IDS, "Mean Intensity": RAW.mean(axis=1)}
    with pytest.raises(ValueError, match="columns='not Mean Intensity'"):
        read_intensities(save(about))


STRAYS = {
    "ctrl": RAW[:, :2].mean(axis=1).round(),
    "case": RAW[:, 2:].mean(axis=1).round(),
    "Summe": RAW.sum(axis=1),
    "PTM": NAN,
    "treffer_1": COUNTS,
    "treffer_2": COUNTS[::-1],
    "Mean ctrl": RAW[:, 0] * 1.1,
    "Mean case": RAW[:, 2] * 1.1,
    "Ratio case/ctrl": RAW[:, 2] / RAW[:, 0],
    "Ratio ctrl/case": RAW[:, 0] / RAW[:, 2],
    "Guete | a*": SHARES,
}


@settings(max_examples=10, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(list(STRAYS)), min_size=2, unique=True))
def test_every_offered_pattern_gives_the_samples(save, titles):
    path = save("plain", **{title: STRAYS[title] for title in titles})
    with pytest.raises(ValueError, match="columns=") as refusal:
        read_intensities(path)
    for pattern in re.findall(r"columns=('.*?')", str(refusal.value)):
        X = read_intensities(path, columns=ast.literal_eval(pattern))
        assert list(X.index) == SERIES
        assert_array_equal(X, RAW.T)


ONE_EXPERIMENT = (
    "Protein ID,Entry Name,Length,Total Intensity,Unique Intensity,Razor Intensity,Mapped{}\n"
    "P1,A,400,900,300,500,{}\nP2,B,300,900,300,700,{}\n"
)


def test_fragpipes_table_of_one_experiment(write, tmp_path):
    path = write(ONE_EXPERIMENT.format("", "", ""), "protein.tsv")
    X = read_intensities(path)
    assert X.to_dict("index") == {tmp_path.name: {"P1": 500, "P2": 700}}
    assert_array_equal(read_intensities(path, quantity="Unique"), [[300, 300]])
    path = write(ONE_EXPERIMENT.format(",126,127N", ",1500,1600", ",1700,0"), "plex.tsv")
    assert read_intensities(path)["P1"].to_dict() == {"126": 1500, "127N": 1600}
    assert read_intensities(path, quantity="Razor")["P1"].to_dict() == {"plex": 500}


def test_fragpipes_variants_of_a_sample_called_total(write):
    path = write(
        "Protein ID,Entry Name,Total Intensity,b Intensity,Total Total Intensity,"
        "b Total Intensity\nP1,A,500,600,700,800\n"
    )
    assert read_intensities(path)["P1"].to_dict() == {"Total": 500, "b": 600}
    assert read_intensities(path, quantity="Total")["P1"].to_dict() == {"Total": 700, "b": 800}


def test_fragpipes_channels_may_be_moved(save):
    about = {"Protein ID": IDS, "Entry Name": IDS}
    totals = {"Total Intensity": RAW.sum(axis=1), "Razor Intensity": RAW.sum(axis=1)}
    assert list(read_intensities(save(about, **totals)).index) == SERIES


def test_fragpipes_titles_in_snake_case(write):
    path = write(
        "protein_id,entry_name,protein_probability,a_intensity,a_max_lfq_intensity\nP1,A,1,9,500\n"
    )
    assert read_intensities(path).to_dict() == {"P1": {"a": 500}}


def test_mztab_keeps_a_row_whose_prefix_was_retyped(write):
    path = write(FILES["_mztab"].text.replace("PRT", "Prt", 1))
    assert read_intensities(path).columns[0] == "P10000"


def test_diann_sites(write):
    X, features = read_proteins(
        write(
            "Protein,Protein.Names,Gene.Names,Residue,Site,Sequence,D:\\a.d,D:\\b.d\n"
            "P1,A,G1,S,82,AASAA,500,600\nP1,A,G1,Y,7,AAYAA,700,0\n"
        )
    )
    assert (X.attrs["level"], list(X.index)) == ("site", ["a", "b"])
    assert features["protein"].to_dict() == {"P1_S82": "P1", "P1_Y7": "P1"}
    assert_array_equal(X, [[500, 700], [600, NAN]])


def test_diann_channels_are_samples_as_in_the_long_report(write):
    rows = [
        (f"(mTRAQ-n-{channel}){peptide}(mTRAQ-K-{channel})2", 1000 * len(peptide) + channel)
        for peptide, channel in [("AAK", 0), ("AAK", 4), ("CCCK", 4), ("AAK", 8)]
    ]
    wide = "Protein.Group,Precursor.Id,a.raw,b.raw\n"
    wide += "".join(f"P1,{name},{value},{2 * value}\n" for name, value in rows)
    long = "Run,Protein.Group,Precursor.Id,Precursor.Normalised\n" + "".join(
        f"{run},P1,{name},{factor * value}\n"
        for run, factor in [("a", 1), ("b", 2)]
        for name, value in rows
    )
    X = read_intensities(write(wide))
    assert list(X.index) == ["a 0", "a 4", "a 8", "b 0", "b 4", "b 8"]
    pd.testing.assert_frame_equal(X, read_intensities(write(long)))


PEAKS = {
    "Studio, database search": (
        "Protein Group,Protein ID,Accession,-10lgP,Coverage (%),Coverage (%) a,Area a,Area b,"
        "#Peptides,#Unique,#Spec a,PTM,Avg. Mass\n1,7,P1,90,9,9,5.0E2,600,4,4,9,,9000\n"
        "2,8,P2,80,9,9,700,,1,1,9,,9000\n3,9,#CONTAM#P3,80,9,9,900,900,1,1,9,,9000\n"
    ),
    "Studio, label-free": (
        "Protein Group,Accession,Significance,a Area,b Area,a Area (top-3 peptides),"
        "b Area (top-3 peptides),Sample Profile (Ratio),ill Area,ill Area (top-3 peptides),"
        "Group Profile (Ratio)\n1,P1,9,500,600,9,9,1:1.2,550,9,1\n2,P2,9,700,-,9,9,1:0,700,9,1\n"
    ),
    "Online, label-free": (
        "Protein Group,Top,Accession,Significance,Coverage(%),a Area,b Area,Group 1 Area,"
        "Average Mass\n1,true,P1,9,9,500,600,550,9000\n2,true,P2,9,9,700,0,350,9000\n"
    ),
    "through R": (
        "Accession,X.10lgP,Avg..Area,Area.a,Area.b,Sample.Profile..Ratio.,Area.ill,"
        "Group.Profile..Ratio.\nP1,9,550,500,600,1:1,550,1\nP2,9,700,700,NA,1:0,700,1\n"
    ),
    "isobaric": (
        "Accession,-10lgP,#Unique,Intensity a,Intensity b,Intensity 1(a; b),Ratio a,Ratio b\n"
        "P1,9,1,500,600,550,1,1.2\nP2,9,1,700,0,700,1,0\n"
    ),
    "peptides, database search": (
        "Peptide,-10lgP,Mass,z,Area a,Area b,Scan,Source File,#Feature a,Accession\n"
        "AK,9,900,2,500,600,1,a.raw,1,P1:P9\nM(+15.99)K,9,900,2,700,,2,b.raw,1,P2\n"
    ),
    "peptides by protein": (
        "Protein Group,Protein Accession,Peptide,Avg. Area,a,b,Sample Profile (Ratio),ill,"
        "Group Profile (Ratio),Start,PTM\n1,P1,R.AK.A,550,500,600,1:1,550,1,3,\n"
        "2,P2,M(+15.99)K,700,700,-,1:0,700,1,1,\n1,P9,K.AK.C,550,500,600,1:1,550,1,8,\n"
    ),
    "features": (
        "Peptide,Quality,z,Avg. Area,a m/z,a Normalized Area,b m/z,b Normalized Area,"
        "Sample Profile (Ratio),ill Normalized Area,Group Profile (Ratio),Accession\n"
        "AK,1,2,550,400,500,400,600,1:1,550,1,P1;P9\nAK,1,3,700,300,700,-,-,1:0,700,1,P1;P9\n"
    ),
}
PEPTIDES = {
    "peptides, database search": {"AK": "P1;P9", "M(+15.99)K": "P2"},
    "peptides by protein": {"R.AK.A": "P1;P9", "M(+15.99)K": "P2"},
    "features": {"AK/2": "P1;P9", "AK/3": "P1;P9"},
}


@pytest.mark.parametrize("layout", PEAKS)
def test_peaks(write, layout):
    X, features = read_proteins(write(PEAKS[layout]))
    assert X.attrs["format"].startswith("PEAKS")
    assert (list(X.index), list(X.columns)) == (
        ["a", "b"],
        list(PEPTIDES.get(layout, ["P1", "P2"])),
    )
    assert_array_equal(X, [[500, 700], [600, NAN]])
    if layout in PEPTIDES:
        assert features["protein"].to_dict() == PEPTIDES[layout]


def test_peaks_list_of_spectra_is_refused(write):
    path = write("Peptide,-10LgP,Area,Feature Id,Accession,AScore\nAK,9,500,1,P1,\n")
    with pytest.raises(ValueError, match="single spectra"):
        read_intensities(path)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("fp_msreport_protein_single.tsv", slice(18, 19)),
        ("diann_mspms.pr_matrix.tsv.gz", slice(10, 26)),
        ("peaks_mspms_lfq.csv.gz", slice(10, 22)),
    ],
)
def test_real_tables(real_data, name, columns):
    path = real_data / "hard_exports" / name
    source = pd.read_csv(path, sep="," if ".csv" in name else "\t").iloc[:, columns]
    assert_allclose(read_intensities(path).T, source.replace(0, NAN))
