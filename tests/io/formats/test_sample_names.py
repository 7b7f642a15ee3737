"""Samples whose names or values are unusual, beside annotations that resemble them."""

import time

import numpy as np
import pandas as pd
import pytest

from skprot.exceptions import EmptySampleWarning
from skprot.io import Study, read_intensities, read_study

N_ROWS = 60
IDS = [f"P{10000 + row}" for row in range(N_ROWS)]
SERIES = ["ctrl_1", "ctrl_2", "ctrl_3", "case_1", "case_2", "case_3"]
# The columns that show each tool, and the title of a sample's.
TOOLS = {
    "DIA-NN": ({"Protein.Group": IDS, "Genes": IDS}, "{}"),
    "MaxQuant": ({"Protein IDs": IDS}, "LFQ intensity {}"),
    "plain": ({"protein": IDS}, "{}"),
}


def intensities(n_samples):
    rng = np.random.default_rng(0)
    logs = rng.normal(21, 2, (N_ROWS, 1)) + rng.normal(0, 0.4, (N_ROWS, n_samples))
    return np.round(2**logs, 1)


@pytest.fixture
def save(tmp_path):
    def write(tool, samples=SERIES, **more):
        about, title = TOOLS[tool]
        table = pd.DataFrame(intensities(len(samples)), columns=samples).assign(**more)
        table = pd.DataFrame(about).join(table.rename(columns=title.format))
        table.to_csv(tmp_path / "table.csv", index=False)
        return tmp_path / "table.csv"

    return write


def test_barcodes_take_little_longer_than_a_series(save):
    def seconds(samples):
        path, start = save("plain", samples), time.process_time()
        assert list(read_intensities(path).index) == samples
        return time.process_time() - start

    rng = np.random.default_rng(0)
    barcodes = ["".join(code) for code in rng.choice(list("bhjkuwxy0123"), (1500, 10))]
    in_series = seconds([f"s{number}" for number in range(1500)])
    assert seconds(barcodes) < 6 * in_series


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize(
    "samples",
    [
        [*SERIES, "Total"],
        ["MW", "SD", "JK", "AB", "RT", "LM"],
        ["Fc", "Fc-PD1", "Fc-CTLA4", "No peptide"],
        ["log_1", "log_2", "lag_1", "lag_2"],
    ],
    ids=lambda samples: samples[-1],
)
def test_values_show_a_sample_that_is_titled_like_an_annotation(save, tool, samples):
    assert list(read_intensities(save(tool, samples)).index) == samples


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("Total", intensities(6).sum(axis=1)),
        ("Total", intensities(7).sum(axis=1)),
        ("SD", intensities(6).std(axis=1)),
        ("Median", np.median(intensities(7), axis=1)),
        ("MW", intensities(1)[::-1, 0]),
    ],
)
def test_an_annotation_with_such_a_title_is_still_none(save, title, values):
    assert list(read_intensities(save("DIA-NN", **{title: values})).index) == SERIES


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("name", ["Blank", "GFP", "no bait"])
@pytest.mark.parametrize("level", [20, 5000])
def test_a_nearly_empty_control_is_a_sample(save, tool, name, level):
    background = np.full(N_ROWS, np.nan)
    background[::5] = level * np.random.default_rng(1).uniform(0.5, 1.5, N_ROWS // 5)
    assert list(read_intensities(save(tool, **{name: background})).index) == [*SERIES, name]


@pytest.mark.parametrize("tool", TOOLS)
def test_an_empty_blank_is_a_sample(save, tool):
    with pytest.warns(EmptySampleWarning, match="'Blank'"):
        assert len(read_intensities(save(tool, Blank=np.nan))) == 7


@pytest.mark.parametrize("renamed", [["b_1", "b_2"], ["a_4"], ["Pool"]])
def test_runs_that_were_renamed_among_raw_files(save, renamed):
    X = read_intensities(save("DIA-NN", ["a_1.raw", "a_2.raw", "a_3.raw", *renamed]))
    assert list(X.index) == ["a_1", "a_2", "a_3", *renamed]


def write_columns(folder, about, titles):
    table = pd.DataFrame(about).join(pd.DataFrame(intensities(len(titles)), columns=titles))
    table.to_csv(folder / "table.csv", index=False)
    return folder / "table.csv"


def test_fragpipes_experiments_may_be_called_total_and_unique(tmp_path):
    samples = ["Total", "Unique", "Shared"]
    titles = [f"{name} {kind}Intensity" for kind in ("", "MaxLFQ ") for name in samples]
    X = read_intensities(write_columns(tmp_path, {"Protein ID": IDS, "Entry Name": IDS}, titles))
    assert (list(X.index), X.attrs["quantity"]) == (samples, "MaxLFQ Intensity")


def test_a_quantity_shows_its_tool_in_any_capitals(tmp_path):
    titles = [f"LFQ Intensity {name}" for name in SERIES]
    X = read_intensities(write_columns(tmp_path, {"Protein IDs": IDS}, titles))
    assert (X.attrs["format"], list(X.index)) == ("MaxQuant", SERIES)


def test_imputed_values_beside_a_column_that_is_left_out(tmp_path):
    flags = {f"{name}.EG.IsImputed": name == "ctrl_2" for name in SERIES}
    about = {"PG.ProteinGroups": IDS, "Guete.PG.Quantity": np.linspace(0.1, 0.9, N_ROWS), **flags}
    path = write_columns(tmp_path, about, [f"{name}.PG.Quantity" for name in SERIES])
    with pytest.warns(EmptySampleWarning, match="for 'ctrl_2'. "):
        assert list(read_intensities(path).index) == SERIES


PEAKS = {"Accession": IDS, "-10lgP": 50.5, "#Peptides": 3}


def test_peaks_groups_follow_the_samples(tmp_path):
    samples = ["Group 1", "Group 2", "Pool"]
    path = write_columns(tmp_path, PEAKS, [f"Area {name}" for name in samples])
    assert list(read_intensities(path).index) == samples
    titles = ["a Area", "b Area", "Sample Profile (Ratio)", "ill Area", "well Area"]
    assert list(read_intensities(write_columns(tmp_path, PEAKS, titles)).index) == ["a", "b"]


def test_a_peptide_of_peaks_is_no_decoy_if_a_real_protein_has_it(tmp_path):
    peptides = ["A" * (5 + row) for row in range(N_ROWS)]
    about = PEAKS | {"Peptide": peptides, "Accession": [f"#DECOY#Q1:{name}" for name in IDS]}
    X = read_intensities(write_columns(tmp_path, about, ["Area a", "Area b"]))
    assert list(X.columns) == peptides


def test_the_time_to_join_a_sheet_grows_as_its_rows_do():
    def seconds(n_samples):
        names = [f"s{number}" for number in range(n_samples)]
        X = pd.DataFrame(500.5, names, IDS[:2])
        start = time.process_time()
        Study.from_frames(X, pd.DataFrame({"sample": names, "group": "ill"}))
        return time.process_time() - start

    assert seconds(12000) < 30 * seconds(1000)


def test_a_sheet_that_lists_a_column_that_was_left_out_is_told_so(save, tmp_path):
    path, sheet = save("DIA-NN", [*SERIES, "Max"]), tmp_path / "sheet.csv"
    pd.DataFrame({"sample": [*SERIES, "Max"], "group": "ill"}).to_csv(sheet, index=False)
    with pytest.raises(ValueError, match=r"do not look like the samples: 'Max'.*with columns"):
        read_study(path, sheet)
    assert len(read_study(path, sheet, columns="c*|Max").X) == 7


def test_a_sample_called_total_in_a_table_of_few_rows(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(
        "Protein.Group,Genes,a_1,a_2,Total\nP1,A,500,620,580\nP2,B,910,700,750\nP3,C,300,410,480\n"
    )
    assert list(read_intensities(path).index) == ["a_1", "a_2", "Total"]
