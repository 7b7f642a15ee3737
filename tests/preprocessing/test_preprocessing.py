import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.stats.contingency import chi2_contingency, crosstab

from skprot import (
    BinDAThresholder,
    DetectionFilter,
    DetectionLimitImputer,
    LogTransformer,
    MedianNormalizer,
    QuantileNormalizer,
)
from tests.helpers import reference, seeds, table

nan = np.nan


def test_log():
    X, _ = table()
    assert_allclose(LogTransformer().fit_transform((2**X).fillna(0)), X)
    assert_allclose(LogTransformer(10).fit_transform(10**X), X)
    rebased = LogTransformer(from_base=10).fit(X - 20)
    assert_allclose(rebased.transform(X - 20), np.log2(10 ** (X - 20)))
    assert_allclose(rebased.inverse_transform(rebased.transform(X - 20)), X - 20)
    with pytest.raises(ValueError, match=r"Negative.*'P0'.*drop this step"):
        LogTransformer().fit(X - 30)


@pytest.mark.parametrize("method", ["median", "ratio"])
@given(seed=seeds)
def test_normaliser_removes_any_loading(method, seed):
    X, _ = table(seed=seed)
    loading = np.random.default_rng(seed).normal(size=(len(X), 1))
    fitted = MedianNormalizer(method).fit(X)
    assert_allclose(fitted.transform(X + loading), fitted.transform(X))


def test_medians_are_equalised():
    X, _ = table()
    medians = np.nanmedian(MedianNormalizer().fit_transform(X), axis=1)
    assert_allclose(medians, X.median(axis=1).mean())


def test_ratio_is_not_misled_by_dropout():
    X, _ = table(n_features=500, missing=0, shift=0)
    faint = X.iloc[[0]].where(X.iloc[[0]] > 20)
    median, ratio = (
        np.nanmean(MedianNormalizer(method).fit(X).transform(faint) - faint)
        for method in ("median", "ratio")
    )
    assert median < -1
    assert abs(ratio) < 0.2


@pytest.mark.parametrize("method", ["median", "ratio"])
@pytest.mark.parametrize("controls", [["P9"], [9], np.arange(40) == 9])
def test_controls_alone_set_the_shift(method, controls):
    X, _ = table(missing=0)
    normaliser = MedianNormalizer(method, control_features=controls)
    assert_allclose(normaliser.fit_transform(X)[:, 9], X.P9.mean())
    X.loc["s2", "P9"] = nan
    with pytest.raises(ValueError, match=r"'s2'.*control"):
        normaliser.transform(X)


@pytest.mark.parametrize("controls", [["ACTB"], [40], [], [True]])
def test_unknown_controls(controls):
    with pytest.raises(ValueError, match="control_features"):
        MedianNormalizer(control_features=controls).fit(table()[0])


def test_quantiles_match_limma():
    normalised = QuantileNormalizer().fit_transform(reference("matrix_missing"))
    assert_allclose(normalised, reference("limma_quantile_normalized"), rtol=1e-9)


@pytest.mark.parametrize(
    ("within", "kept"),
    [("smallest_class", [0, 1, 2]), ("all", [0]), ("any_class", [0, 1]), ("every_class", [0])],
)
def test_detection_filter(within, kept):
    rows = ["1111111111", "1110000000", "1000000011", "1000000000", "0000000000"]
    X = np.where(np.array([list(row) for row in rows]).T == "1", 20.0, nan)
    fitted = DetectionFilter(within=within).fit(X, [0] * 4 + [1] * 6)
    assert_array_equal(fitted.get_support(indices=True), kept)


def test_imputer_learns_its_limits_in_fit():
    train, new = [[20, 25, nan], [22, nan, nan]], [[nan, 3, nan]]
    assert_array_equal(DetectionLimitImputer().fit(train).transform(new), [[19, 3, 20]])
    assert_array_equal(
        DetectionLimitImputer("global", shift=0).fit(train).transform(new), [[21, 3, 21]]
    )


@given(seed=seeds)
def test_threshold_is_the_lowest_that_maximises_chi_square(seed):
    X, y = table((5, 6, 4), n_features=4, missing=0.1, shift=0.5, seed=seed)
    X = X.round(1).assign(P4=np.arange(15.0))
    thresholder = BinDAThresholder(shrinkage=0).fit(X, y)
    for (_, column), threshold in zip(X.items(), thresholder.thresholds_, strict=True):
        cuts = np.unique(column.dropna())
        scores = [chi2_contingency(crosstab(column >= cut, y).count, False)[0] for cut in cuts]
        assert threshold == cuts[np.argmax(np.round(scores, 9))]
    assert_array_equal(thresholder.transform(X), thresholder.thresholds_ <= X)


@given(seed=seeds)
def test_sparse_thresholding_equals_dense(seed):
    X = np.random.default_rng(seed).choice([0, 0, 0, -1, 1, 2, nan], (12, 30))
    y = np.arange(12) % 2
    ones = BinDAThresholder().fit_transform(sparse.csr_matrix(X), y)
    assert_array_equal(ones.toarray(), BinDAThresholder().fit_transform(X, y))
