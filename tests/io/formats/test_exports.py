"""Real exports, against their columns as pandas reads them."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skprot.exceptions import EmptySampleWarning
from skprot.experiment import compare_groups
from skprot.io import read_features, read_intensities, read_study

# File: shape, first sample, that sample's column, and the column of IDs.
WIDE = {
    "maxquant/lfq_cptac_proteinGroups.txt": (
        (27, 1476),
        "6A_1",
        "LFQ intensity 6A_1",
        "Protein IDs",
    ),
    "maxquant/lfq_ramus_proteinGroups.txt": (
        (27, 1094),
        "12500amol_1",
        "LFQ intensity 12500amol_1",
        "Protein IDs",
    ),
    "maxquant/tmt_PXD031527_proteinGroups.txt": (
        (10, 3698),
        "0 EV",
        "Reporter intensity corrected 0 EV",
        "Protein IDs",
    ),
    "diann/newer_domlfq_report.pg_matrix.tsv": ((18, 254), "20210131_EXPL4_", 4, "Protein.Group"),
    "diann/v1.8_PXD028735.pg_matrix.tsv": (
        (6, 12261),
        "LFQ_Orbitrap_AIF_Condition_A",
        5,
        "Protein.Group",
    ),
    "diann/v2_astral.pg_matrix.tsv": ((6, 11344), "LFQ_Astral_DIA_15min", 6, "Protein.Group"),
    "fragpipe/einprot_combined_protein.tsv": (
        (9, 416),
        "Adnp_IP04",
        "Adnp_IP04 MaxLFQ Intensity",
        "Protein ID",
    ),
    "fragpipe/protpipe_combined_protein.tsv": (
        (22, 4253),
        "H_1975_1",
        "H_1975_1 MaxLFQ Intensity",
        "Protein ID",
    ),
    "proteome_discoverer/pxd001819_PD24_Proteins.txt": (
        (27, 1140),
        "F1",
        "Abundance F1 Sample",
        "Accession",
    ),
    "spectronaut/pivot_fus_Report_Protein.csv": ((8, 3502), "ctrl_1", 2, "PG.ProteinGroups"),
    "spectronaut/pivot_SN_unit_test_subset.tsv": ((6, 200), "LFQ_24min", 38, "PG.ProteinGroups"),
}


def plain(path):
    return pd.read_csv(path, sep="," if ".csv" in path.name else "\t", low_memory=False)


@pytest.mark.parametrize("name", WIDE)
def test_wide_tables(real_data, name):
    path, (shape, sample, column, ids) = real_data / "exports" / f"{name}.gz", WIDE[name]
    with pytest.warns(UserWarning, match="NCI_3795Mel_4") if "protpipe" in name else nullcontext():
        X, source = read_intensities(path), plain(path)
    source = source[~source.Contaminant] if "Contaminant" in source else source
    column = source.columns[column] if isinstance(column, int) else column
    assert X.shape == shape
    assert X.index[0].startswith(sample)
    assert X.index[0].split()[0] in column
    assert_allclose(X.iloc[0], source.set_index(ids)[column][X.columns].replace(0, np.nan))


@pytest.mark.parametrize(
    ("name", "shape"),
    [("alphastats_results.tsv", (1, 33)), ("msstats_spectronaut_input.csv", (6, 1))],
)
def test_long_reports(real_data, name, shape):
    path = real_data / "exports" / "spectronaut" / f"long_{name}.gz"
    X, source = read_intensities(path), plain(path)
    expected = source.pivot_table("PG.Quantity", "R.FileName", "PG.ProteinGroups")
    assert X.shape == shape
    assert_allclose(X, expected.loc[X.index, X.columns])


def test_mztab(real_data):
    free = read_intensities(real_data / "exports/mztab/labelfree_CQI.mzTab.gz")
    assert free.index.tolist() == [f"file{i}" for i in range(1, 7)]
    assert free.shape == (6, 5)
    labelled = read_intensities(real_data / "exports/mztab/PRIDE_Exp_Complete_Ac_16649.mztab.gz")
    assert labelled.shape == (4, 1249)
    assert labelled.attrs["scale"] == "raw"
    assert (labelled.iloc[0].dropna() == 1).all()


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("mztab/alphastats_test.mztab", "no quantities"),
        ("sdrf/PXD001819.sdrf.tsv", "SDRF"),
    ],
)
def test_refused_for_a_true_reason(real_data, name, reason):
    with pytest.raises(ValueError, match=reason):
        read_intensities(real_data / "exports" / f"{name}.gz")


def test_quantity_and_contaminants_on_request(real_data, caplog):
    path = real_data / "exports/maxquant/lfq_ramus_proteinGroups.txt.gz"
    X = read_intensities(path, quantity="ibaq", keep_contaminants=True)
    assert X.shape == (27, 1104)
    assert "Dropped 11 decoys" in caplog.text
    assert_allclose(
        X.iloc[0].fillna(0),
        plain(path).set_index("Protein IDs")["iBAQ 12500amol_1"][X.columns].fillna(0),
    )
    with pytest.raises(ValueError, match="'LFQ intensity', 'iBAQ'"):
        read_intensities(path, quantity="top3")


@pytest.mark.parametrize("name", ["skyline_input", "ControlMixerMSstatsInputfromskyline"])
def test_skyline(real_data, name):
    path = real_data / "exports" / "skyline" / f"{name}.csv.gz"
    table = read_features(path)
    assert_allclose(table.Intensity, plain(path).Area.replace(0, np.nan))
    assert compare_groups(table).pvalue.notna().all()


def test_msstats_tables(real_data):
    path = real_data / "features" / "srm_yeast_timecourse.csv"
    pd.testing.assert_frame_equal(compare_groups(read_features(path)), compare_groups(plain(path)))
    spectronaut = read_features(
        real_data / "exports/spectronaut/long_msstats_spectronaut_input.csv.gz"
    )
    assert (
        "group comparison: 2 conditions, 6 subjects" in compare_groups(spectronaut).attrs["design"]
    )


def test_sdrf(real_data, tmp_path):
    path = real_data / "exports/sdrf/PXD001819.sdrf.tsv.gz"
    sheet = plain(path)[::-1]
    pd.DataFrame([range(200, 227)] * 2, ["A", "B"], sheet["comment[data file]"]).to_csv(
        tmp_path / "X.csv"
    )
    for target in (None, "spiked compound"):
        study = read_study(tmp_path / "X.csv", path, target)
        assert study.y.tolist() == sheet["factor value[spiked compound]"].tolist()


LIMITS = {"Global.Q.Value": 0.01, "Global.PG.Q.Value": 0.01, "Q.Value": 0.05, "PG.Q.Value": 0.05}


def assert_holds(X, expected):
    assert X.shape == expected.shape
    assert_allclose(X, expected.loc[X.index, X.columns].replace(0, np.nan))


@pytest.mark.parametrize(
    "name", ["diann19_report_big.tsv.gz", "diann181_head.tsv.gz", "diann2_entrapment.parquet"]
)
def test_diann_reports(real_data, name):
    path = real_data / "more_exports" / name
    source = pd.read_parquet(path) if path.suffix == ".parquet" else plain(path)
    limits = pd.Series(LIMITS)
    if name.startswith("diann1"):  # Both were searched with matching between runs.
        limits.index = limits.index.str.replace("Global", "Lib")
    source = source[(source[limits.index] <= limits).all(axis=1)]
    source = source[~source["Protein.Group"].str.startswith("Cont_")]
    proteins = source.groupby(["Run", "Protein.Group"])["PG.MaxLFQ"].first().unstack()
    assert_holds(read_intensities(path), proteins)
    source["id"] = source["Modified.Sequence"] + "/" + source["Precursor.Charge"].astype(str)
    precursors = source.pivot(index="Run", columns="id", values="Precursor.Normalised")
    assert_holds(read_intensities(path, level="peptide"), precursors)


def test_trimmed_diann_report(real_data):
    path = real_data / "more_exports/diann_msconvert.tsv.gz"
    cells = pd.read_csv(path).groupby(["Run", "Protein.Group"])["PG.Normalised"]
    assert_holds(read_intensities(path), cells.first().where(cells.nunique() == 1).unstack())


def test_skyline_precursors(real_data, tmp_path):
    path = real_data / "more_exports/skyline_HYE124.tsv.gz"
    source = plain(path)
    source["run"] = source.FileName.str.removesuffix(".mzML")
    source["id"] = source.ModifiedSequence + "/" + source.PrecursorCharge.astype(str)
    assert_holds(
        read_intensities(path), source.pivot(index="run", columns="id", values="TotalArea")
    )
    sheet = {"Run": source.FileName.unique(), "Condition": list("ababab"), "BioReplicate": range(6)}
    pd.DataFrame(sheet).to_csv(tmp_path / "runs.csv", index=False)
    peaks = read_features(path, tmp_path / "runs.csv")
    assert_allclose(peaks.Intensity, source.TotalArea)
    assert peaks.ProteinName.nunique() == 154


def test_msstats_tmt(real_data):
    path = real_data / "more_exports/openmstmt_msstats.csv.gz"
    source = plain(path)
    source["id"] = source.PeptideSequence + "/" + source.Charge.astype(str)

    def summed(run):
        sample = run + " " + source.Channel.astype(str)
        return source.groupby([sample, "id"]).Intensity.sum().unstack()

    with pytest.warns(EmptySampleWarning, match="no value at all"):
        assert_holds(read_intensities(path), summed(source.Run))
    peaks = read_features(path)
    peaks["id"] = peaks.PeptideSequence + "/" + peaks.PrecursorCharge.astype(str)
    assert_holds(
        peaks.pivot(index="Run", columns="id", values="Intensity"),
        summed(source.Mixture.astype(str) + "_" + source.TechRepMixture),
    )
