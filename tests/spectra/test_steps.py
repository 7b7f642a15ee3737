import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

import skprot
from benchmarks.data import load
from benchmarks.spectra import LAST_STEPS, drift_removed, ovarian_accuracy, random_field_on_spectra
from skprot.datasets import make_spectra
from skprot.exceptions import StudyWarning
from skprot.spectra import average_replicates, resample_spectra
from tests.helpers import seeds


def maldi_steps():
    return [
        skprot.SquareRootTransformer(),
        skprot.SavitzkyGolaySmoother(20),
        skprot.BaselineRemover(150),
        skprot.SpectrumNormalizer("tic"),
    ]


def test_matches_maldiquant(real_data):
    X, _ = load("spectra/fiedler2009")
    folder = real_data / "spectra/fiedler2009"
    expected = pd.read_csv(folder / "maldiquant_spec01_steps.csv", index_col=0)
    for step, column in zip(maldi_steps(), [None, *expected], strict=True):
        X = step.set_output(transform="pandas").fit_transform(X)
        if column:
            assert_allclose(X.iloc[0, expected.index], expected[column], rtol=1e-6, atol=1e-10)
    extractor = skprot.PeakExtractor(2, 20).fit(X)
    peaks = pd.read_csv(folder / "maldiquant_peaks.csv")
    pd.testing.assert_frame_equal(extractor.find_peaks(X), peaks, rtol=1e-6, atol=0)
    assert_array_equal(extractor.find_peaks(X).mz, peaks.mz)


def test_raw_spectra_to_binda_by_subject(real_data):
    X, samples = load("spectra/fiedler2009")
    steps = [
        skprot.SpectrumAligner(),
        skprot.PeakExtractor(),
        skprot.BinDASelector(5),
        skprot.BinDAClassifier(),
    ]
    model = make_pipeline(*maldi_steps(), *steps).set_output(transform="pandas")
    result = skprot.evaluate_markers(model, X, samples.group, samples.subject, cv=2)
    assert result.n_subjects == 8
    assert result.selection_frequency.index.astype(float).to_series().between(1000, 10000).all()


def test_ovarian_pipeline(real_data):
    assert ovarian_accuracy(LAST_STEPS["Mahalanobis KNN"]) >= 0.95


def test_regions_cover_the_planted_peaks_and_beat_bonferroni():
    runs = pd.DataFrame(random_field_on_spectra(seed, 4) for seed in range(100)).mean()
    assert runs["peaks found"] > 3.8
    assert runs["points found"] > runs["points by Bonferroni"]
    assert runs["any false region"] <= 0.05 + 2 * 0.022


@pytest.mark.parametrize("seed", range(3))
def test_alignment_removes_the_drift(seed):
    assert drift_removed(seed) >= 0.9


def test_drift_is_estimated_and_no_axis_is_needed():
    X, _, _, _, drift = make_spectra(drift=0.001, random_state=0)
    middle = skprot.SpectrumAligner().fit(X).estimate_drift(X)[:, 2500] / X.columns[2500]
    assert_allclose(middle, drift - drift.mean(), atol=5e-5)
    still = make_spectra(random_state=0).X.to_numpy()
    moved = np.roll(still, 9, axis=1)
    assert_allclose(skprot.SpectrumAligner().fit(still).estimate_drift(moved)[:, 2500], 9, atol=0.4)


def test_an_unmatched_spectrum_is_named_and_kept():
    X = make_spectra(random_state=0).X
    X.iloc[2] = 0.0
    with pytest.warns(StudyWarning, match="'sample002' matches none"):
        assert not skprot.SpectrumAligner().fit_transform(X)[2].any()


def test_the_three_steps_need_little_memory():
    X, y = np.random.default_rng(0).gamma(9, size=(40, 100_000)), np.arange(40) % 2
    model = make_pipeline(
        skprot.GaussianSmoother(), skprot.SpectrumNormalizer(), skprot.RandomFieldTTestSelector(k=5)
    )
    tracemalloc.start()
    model.fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 3 * X.nbytes


@pytest.mark.parametrize("source", ["numbers", "text", "parameter"])
def test_the_axis_survives_set_output(source):
    X, _, _, peaks, _ = make_spectra(n_peaks=10, random_state=0)
    mz = X.columns.to_numpy()
    given = {"numbers": X, "text": X.set_axis(mz.astype(str), axis=1), "parameter": X.to_numpy()}[
        source
    ]
    first = skprot.GaussianSmoother(mz=mz if source == "parameter" else None)
    model = make_pipeline(
        first, skprot.BaselineRemover(), skprot.SpectrumNormalizer("tic"), skprot.PeakExtractor(20)
    )
    table = model.set_output(transform="pandas").fit_transform(given)
    assert_array_equal(model[-1].mz_, mz)
    assert_allclose(table.columns.astype(float), peaks.mz, rtol=2e-4)


@pytest.mark.parametrize(
    ("mz", "message"), [([1, 2], "one m/z for each"), ([1, 3, 2], "2 follows 3")]
)
def test_a_bad_axis(mz, message):
    with pytest.raises(ValueError, match=message):
        skprot.GaussianSmoother(mz=mz).fit(np.ones((2, 3)))


def test_the_kernel_has_the_stated_width():
    kernel = skprot.GaussianSmoother(fwhm=10).fit_transform(np.eye(101)[[50]])[0]
    assert kernel[55] / kernel[50] == pytest.approx(0.5)
    assert kernel.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "step", [*maldi_steps(), skprot.GaussianSmoother(), skprot.SpectrumNormalizer()], ids=repr
)
def test_missing_points_stay_missing_and_do_not_spread(step):
    X = make_spectra(2, random_state=0).X
    X.iloc[0, 100:110] = X.iloc[1, :5] = np.nan
    assert_array_equal(np.isnan(step.fit_transform(X)), X.isna())


@pytest.mark.parametrize("step", [skprot.SpectrumNormalizer(), skprot.PeakExtractor()], ids=repr)
def test_a_flat_spectrum_is_named_and_missing(step):
    X = make_spectra(2, baseline=0, random_state=0).X
    X.iloc[1] = 0.0
    with pytest.warns(StudyWarning, match="'sample001'.*missing"):
        result = step.fit_transform(X)
    assert np.isnan(result).all(axis=1).tolist() == [False, True, False, False]


@given(seed=seeds)
def test_peaks_are_the_naive_window_maxima(seed):
    x = np.random.default_rng(seed).integers(0, 30, 80).astype(float)
    floor = 1.4826 * np.median(np.abs(x - np.median(x)))
    expected = [
        i
        for i in range(80)
        if x[i] > floor and max(i - 3, 0) + x[max(i - 3, 0) : i + 4].argmax() == i
    ]
    assert skprot.PeakExtractor(1, 3).fit([x]).find_peaks([x]).mz.tolist() == expected


@pytest.mark.parametrize("output", ["coefficients", "points"])
def test_cosine_reducer_keeps_slow_waves_exactly(output):
    waves = np.cos(np.pi * np.outer([0, 3, 7, 50], np.arange(200) + 0.5) / 200)
    reducer = skprot.CosineReducer(10, output=output).fit(waves)
    assert_allclose(
        reducer.inverse_transform(reducer.transform(waves)),
        waves * [[1], [1], [1], [0]],
        atol=1e-12,
    )


def test_resampling():
    spectra = {"a": ([3, 1, 2, 4], [6, 2, 4, 8]), "b": pd.Series([3.0, 9.0], [1.5, 4.5])}
    assert_allclose(resample_spectra(spectra), [[4, 6, 8]] * 2)
    assert_allclose(resample_spectra(spectra, [1, 2]), [[2, 4], [np.nan, 4]])
    with pytest.raises(ValueError, match=r"'a' ends.*'c' starts"):
        resample_spectra({**spectra, "c": ([7, 8], [1, 1])})
    with pytest.raises(ValueError, match="'c' has a repeated"):
        resample_spectra({"c": ([7, 7], [1, 1])})


def test_replicates_are_averaged_within_subject_and_class():
    X, y = average_replicates([[1], [3], [np.nan], [8], [5]], list("uuuuv"), list("aaaba"))
    assert list(zip(X.index, y, X[0], strict=True)) == [("u", "a", 2), ("u", "b", 8), ("v", "a", 5)]
