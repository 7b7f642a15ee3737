import pytest
from numpy.testing import assert_array_equal

from skprot import SpectrumOutlierDetector
from skprot.datasets import make_spectra


@pytest.mark.parametrize("seed", range(5))
def test_uniform_classes_have_no_subgroups_and_hardly_an_outlier(seed):
    X, y, *_ = make_spectra(15, 1000, random_state=seed)
    fitted = SpectrumOutlierDetector().fit(X, y)
    assert fitted.subgroups_.max() == 0
    assert fitted.outliers_.sum() <= 1


def test_outliers_and_subgroups_within_a_class():
    X, y, *_ = make_spectra(15, 1000, random_state=0)
    X.iloc[:6, 300:330] += 600
    X.iloc[[8, 20]] = X.iloc[[8, 20]].to_numpy()[:, ::-1]
    fitted = SpectrumOutlierDetector().fit(X, y)
    assert (
        fitted.summary().subgroup.tolist()
        == [0] * 6 + [1, 1, -1] + [1] * 6 + [0] * 5 + [-1] + [0] * 9
    )
    assert_array_equal(fitted.predict(X), fitted.fit_predict(X, y))


def test_a_mislabelled_spectrum_is_an_outlier_in_its_class_only():
    X, y, *_ = make_spectra(12, 1000, n_markers=20, effect=2, random_state=0)
    y.iloc[0] = "treated"
    fitted = SpectrumOutlierDetector().fit(X, y)
    assert fitted.outliers_[0]
    assert fitted.summary().excess.argmax() == 0
    assert fitted.predict(X[:1]) == 1
