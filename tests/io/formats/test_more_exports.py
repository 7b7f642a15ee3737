"""Every real export in expected.csv has its samples and features.

The values of the known tools are checked beside their readers, and those of the others here.
"""

import ast
import re

import numpy as np
import pandas as pd
import pytest

from skprot.io import read_intensities, read_study
from skprot.io._intensities import read_proteins

KNOWN = {
    "diann19_report_big.tsv.gz": ("protein", "raw"),
    "diann181_head.tsv.gz": ("protein", "raw"),
    "diann2_entrapment.parquet": ("protein", "raw"),
    "diann_msconvert.tsv.gz": ("protein", "raw"),
    "tmti_abundance_MD.tsv.gz": ("protein", "log"),
    "fragpipe_combined_ion.tsv.gz": ("peptide", "raw"),
    "sage_lfq.tsv.gz": ("peptide", "raw"),
    "skyline_HYE124.tsv.gz": ("peptide", "raw"),
    "openmstmt_msstats.csv.gz": ("peptide", "raw"),
    "p100.gct.gz": ("site", "log"),
    "perseus_matrix2.txt.gz": ("protein", "log"),
    "pd_example1.txt.gz": ("protein", "raw"),
    "mq_go_proteinGroups.txt.gz": ("protein", "raw"),
    "olink_npx_data1.xlsx": ("protein", "log"),
    "somascan_control.adat.gz": ("protein", "raw"),
}
# How pandas opens each, its columns of quantities, their scale and the first sample's name.
UNKNOWN = {
    "alphapept_proteins.csv.gz": ({"index_col": 0}, slice(0, 2), "raw", "A"),
    "proline_ABC.csv.gz": (
        {"sep": ";", "decimal": ",", "index_col": "accession"},
        slice(-12, None),
        "raw",
        "A_01",
    ),
    "progenesis_proteins.csv.gz": (
        {"skiprows": 2, "index_col": 0},
        slice(10, 22),
        "raw",
        "VCC_A02_23062020",
    ),
    "spectrummill_ratio.txt.gz": (
        {"sep": "\t", "index_col": "accession_number"},
        slice(0, 36),
        "log",
        "126:130C, T1 Rep1",
    ),
}
# For these expected.csv counts the contaminants too, or the proteins of the peptides.
WITH_CONTAMINANTS = {"fragpipe_combined_ion.tsv.gz", "sage_lfq.tsv.gz"}
BY_PROTEIN = {"skyline_HYE124.tsv.gz", "openmstmt_msstats.csv.gz"}
SHEET = "sdrf_TMT10.tsv.gz"


@pytest.fixture
def folder(real_data):
    return real_data / "more_exports"


@pytest.fixture
def expected(folder):
    counts = pd.read_csv(folder / "expected.csv", index_col="file")[["samples", "features"]]
    # expected.csv counts by the global q-values, and DIA-NN 1.9 advises the library's.
    counts.loc["diann19_report_big.tsv.gz", "features"] = 957
    return counts


def test_every_file_is_checked(expected):
    assert set(expected.index) == {*KNOWN, *UNKNOWN, SHEET}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", KNOWN)
def test_known_tools(folder, expected, name):
    kept = {"keep_contaminants": name in WITH_CONTAMINANTS, "keep_controls": True}
    X, features = read_proteins(folder / name, (), keep_shared=True, **kept)
    count = features["protein"].nunique() if name in BY_PROTEIN else X.shape[1]
    assert (len(X), count) == tuple(expected.loc[name])
    assert (X.attrs["level"], X.attrs["scale"]) == KNOWN[name]


@pytest.mark.parametrize("name", UNKNOWN)
def test_a_refusal_leads_to_the_right_columns(folder, expected, name):
    with pytest.raises(ValueError, match="several kinds") as refusal:
        read_intensities(folder / name)
    pattern = ast.literal_eval(re.search(r"columns=('.*?')", str(refusal.value))[1])
    X = read_intensities(folder / name, columns=pattern)
    options, columns, scale, first = UNKNOWN[name]
    table = pd.read_csv(folder / name, **options).iloc[:, columns]
    table = table[~table.index.str.startswith("REV__")]
    assert X.shape == tuple(expected.loc[name])
    assert (X.attrs["scale"], X.index[0], *X.columns) == (scale, first, *table.index)
    np.testing.assert_allclose(X.T, table.replace(0, np.nan) if scale == "raw" else table)


def test_the_sheet_of_fractionated_channels(folder, expected, tmp_path):
    sheet = pd.read_csv(folder / SHEET, sep="\t")
    names = sheet["source name"].unique()
    table = pd.DataFrame(np.arange(1000, 1030).reshape(3, -1), ["P1", "P2", "P3"], names)
    table.to_csv(tmp_path / "table.csv", index_label="protein")
    study = read_study(tmp_path / "table.csv", folder / SHEET)
    assert len(study.X) == expected.loc[SHEET, "samples"]
    np.testing.assert_array_equal(study.X.loc[names].T, table)
