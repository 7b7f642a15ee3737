import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skprot.exceptions import EmptySampleWarning
from skprot.io import Study, read_intensities, read_new_samples, read_spectra, read_study
from skprot.io._tables._mz_labels import is_evenly_sampled
from tests.helpers import seeds

MZ = (np.linspace(45, 50, 120) ** 2).round(2)
NAMES = ["a", "b", "c", "d"]
VALUES = np.round(500 * np.sin(np.arange(120) / 5).clip(0) * np.arange(1, 5)[:, None])
X = pd.DataFrame(VALUES, pd.Index(NAMES, name="sample"), MZ)
DOWN = X.T.rename_axis("m/z")
SHEET = pd.DataFrame({"sample": NAMES[::-1], "group": ["ill", "ill", "well", "well"]})
ROLES = {"target": None, "groups": None}


def save(frame, path):
    if path.suffix == ".parquet":
        frame.rename(columns=str).to_parquet(path)
    elif path.suffix == ".xlsx":
        frame.to_excel(path)
    else:
        frame.to_csv(path, sep="\t" if ".tsv" in path.name else ",")
    return path


def assert_spectra(found, mz=MZ, values=VALUES):
    assert found.columns.dtype == float
    assert_array_equal(found.columns, mz)
    assert found.index.tolist() == NAMES
    assert_array_equal(found, values)
    assert (found.attrs["level"], found.attrs["scale"]) == ("spectrum", "raw")


@pytest.fixture
def sheet(tmp_path):
    return save(SHEET.set_index("sample"), tmp_path / "sheet.csv")


@pytest.mark.parametrize(
    ("name", "frame"),
    [("X.csv", X), ("X.parquet", X), ("X.tsv.gz", DOWN), ("X.parquet", DOWN), ("X.xlsx", DOWN)],
)
def test_every_reader_knows_a_matrix_of_spectra(tmp_path, sheet, name, frame):
    path = save(frame, tmp_path / name)
    assert_spectra(read_spectra(path))
    assert_spectra(read_intensities(path))
    study = read_study(path, sheet)
    assert_spectra(study.X)
    assert study.y.tolist() == ["well", "well", "ill", "ill"]
    assert study.features["mz"].tolist() == MZ.tolist()
    assert "Read as whole spectra" in study.X.attrs["notes"][0]


SPELLINGS = {
    "as it is": X,
    "by R": X.rename(columns="X{}".format),
    "prefixed": X.rename(columns="mz_{}".format),
    "falling": X.iloc[:, ::-1],
    "with a class": X.assign(group=[0, 0, 1, 1]),
    "down, untitled": X.T,
    "down, as mass": X.T.rename_axis("Mass"),
}


@pytest.mark.parametrize("frame", SPELLINGS.values(), ids=list(SPELLINGS))
def test_files_and_frames_however_the_points_are_named(tmp_path, frame):
    assert_spectra(read_intensities(save(frame, tmp_path / "X.csv")))
    assert_spectra(read_spectra(frame))
    assert_spectra(Study.from_frames(frame, SHEET).X)


def test_a_frame_keeps_its_own_labels():
    numbered = X.set_axis([7, 5, 3, 1])
    for frame in (numbered, numbered.T):
        assert read_spectra(frame, mz=MZ[::2]).index.tolist() == [7, 5, 3, 1]


def test_small_and_negative_values_stay_raw(tmp_path):
    small = (X - 100) / 2**16
    assert_spectra(read_intensities(save(small, tmp_path / "X.csv")), values=small)
    assert_spectra(Study.from_frames(read_spectra(small), SHEET).X, values=small)


def test_whole_numbered_bins(tmp_path):
    for bins in (np.arange(2000, 2120), np.arange(2000, 2360, 3)):
        frame = X.set_axis(bins, axis=1)
        assert_spectra(read_intensities(save(frame, tmp_path / "X.csv")), bins)
        assert_spectra(Study.from_frames(frame, SHEET).X, bins)


RNG = np.random.default_rng(0)
LEVELS = RNG.lognormal(10, 2, 120).round()
NOT_SPECTRA = {
    "counted": (np.arange(120), VALUES[0]),
    "numbered from 1001": (np.arange(1001, 1121), LEVELS),
    "numbered by abundance": (np.arange(1001, 1121), np.sort(LEVELS)),
    "gene IDs": (np.sort(RNG.choice(9000, 120, replace=False)) + 100, VALUES[0]),
    "aptamers": (np.arange(10000, 10120) + RNG.integers(1, 99, 120) / 100, LEVELS),
    "peaks": ((2000 + 40 * (np.arange(120) + RNG.uniform(-0.3, 0.3, 120))).round(1), LEVELS),
    "features": (np.sort(RNG.uniform(300, 310, 120)).round(5), LEVELS),
}


@pytest.mark.parametrize(("labels", "level"), NOT_SPECTRA.values(), ids=list(NOT_SPECTRA))
def test_other_numbers_name_no_spectra(tmp_path, labels, level):
    frame = pd.DataFrame((level + 1000) * np.arange(1, 5)[:, None], X.index, labels)
    frame.iloc[0, 3] = 0
    across, down = save(frame, tmp_path / "a.csv"), save(frame.T, tmp_path / "b.csv")
    for found in (*map(read_intensities, (across, down)), Study.from_frames(frame, SHEET).X):
        assert found.attrs["level"] == "protein"
        assert np.isnan(found.iloc[0, 3])


def test_the_level_is_the_users_to_say(tmp_path):
    path = save(X, tmp_path / "X.csv")
    overruled = Study.from_frames(read_spectra(path), SHEET, level="protein").X
    for found in (read_intensities(path, level="protein"), overruled):
        assert found.columns[1] == str(MZ[1])
        assert_array_equal(found, X.where(X > 0))
    few = X.iloc[:, [0, 1, 5, 40]]
    for frame in (few, few.T):
        found = read_intensities(save(frame, path), level="spectrum")
        assert_spectra(found, few.columns, few)
        assert found.attrs["notes"] == []
    assert_spectra(Study.from_frames(few, SHEET, level="spectrum").X, few.columns, few)
    words = X.rename(columns="P{}".format)
    with pytest.raises(ValueError, match="no matrix of spectra"):
        read_intensities(save(words, path), level="spectrum")
    with pytest.raises(ValueError, match="to be m/z values"):
        Study.from_frames(words, SHEET, level="spectrum")


@pytest.mark.parametrize(
    ("frame", "reason"),
    [
        (X.rename(columns={MZ[9]: "2o59"}), "column 11 is named '2o59'"),
        (X.T.rename({MZ[9]: "2o59"}), "line 11: '2o59' is no m/z"),
        (X.rename(columns={MZ[9]: MZ[8]}), "more than once"),
        (X.rename(columns={MZ[9]: "inf"}), "column 11 is named 'inf'"),
        (X.rename(columns={MZ[-1]: ""}), "column 121 has numbers but no name"),
        (DOWN.rename(columns={"c": ""}), "column 4 has numbers but no name"),
        (X.rename({"b": "a"}), "duplicate samples"),
        (X.replace(VALUES[1, 2], -np.inf), "infinite values in 'b'"),
        (X.astype(object).mask(X.eq(VALUES[1, 2]), "x"), "not a number"),
    ],
)
def test_a_damaged_matrix_is_refused(tmp_path, frame, reason):
    for read in (read_spectra, read_intensities):
        with pytest.raises(ValueError, match=reason):
            read(save(frame, tmp_path / "X.csv"))


def test_an_empty_spectrum_is_named_but_zeros_are_values():
    assert_array_equal(read_spectra(X.mul([1, 0, 1, 1], axis=0)).loc["b"], 0)
    with pytest.warns(EmptySampleWarning, match="'b'"):
        read_spectra(X.mul([1, np.nan, 1, 1], axis=0))


def test_a_spectrum_with_its_baseline_is_not_two_spectra(tmp_path):
    frame = X.T.iloc[:, :2].set_axis(["intensity", "baseline"], axis=1).rename_axis("mz")
    with pytest.raises(ValueError, match="3 columns"):
        read_spectra(save(frame, tmp_path / "a.csv"))


def test_float32_and_another_axis(tmp_path, sheet):
    path, between = save(X, tmp_path / "X.csv"), (MZ[1:] + MZ[:-1]) / 2
    for samples in (sheet, None):
        found, _ = read_new_samples(path, samples, ROLES, {}, mz=between, dtype="float32")
        assert set(found.dtypes) == {np.dtype("float32")}
        assert_allclose(found, (VALUES[:, 1:] + VALUES[:, :-1]) / 2, rtol=1e-6)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_study_has_its_own_copy_of_the_spectra(dtype, order):
    values = np.array(VALUES, dtype, order=order)
    study = Study.from_frames(pd.DataFrame(values, X.index, X.columns, copy=False), SHEET)
    values[:] = 0
    assert set(study.X.dtypes) == {np.dtype(dtype)}
    assert_array_equal(study.X, VALUES.astype(dtype))


@settings(max_examples=25)
@given(seeds, st.integers(100, 600), st.floats(0.03, 20), st.sampled_from([2, 4, 12]))
def test_an_instruments_axis_is_known_and_picked_peaks_are_not(seed, size, step, decimals):
    rng = np.random.default_rng(seed)
    start = np.sqrt(rng.uniform(500, 5000))
    mz = (start + np.arange(size) * step / (2 * start)) ** 2
    assert is_evenly_sampled(mz.round(decimals))
    assert is_evenly_sampled(mz.round(decimals).astype("float32").astype(float)[::-1])
    assert not is_evenly_sampled(np.sort(rng.uniform(500, 20_000, size)).round(decimals))


def test_real_matrices(real_data):
    folder = real_data / "spectra" / "bacterial_isolates"
    study = read_study(folder / "X.csv.gz", folder / "samples.csv")
    plain = pd.read_csv(folder / "X.csv.gz", index_col=0)
    assert_array_equal(study.X, plain)
    assert_array_equal(study.X.columns, plain.columns.astype(float))
    peaks = read_intensities(real_data / "cohorts" / "liver_seldi" / "X.csv.gz", scale="raw")
    assert peaks.attrs["level"] == "protein"
