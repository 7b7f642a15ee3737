import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.pipeline import make_pipeline

from benchmarks.data import load_dorothea
from skprot import BinDAClassifier, BinDASelector
from tests.helpers import reference, table


@pytest.mark.parametrize(
    ("name", "shrinkage"), [("binda_ranking", "auto"), ("binda_ranking_no_shrinkage", 0)]
)
def test_matches_binda(name, shrinkage):
    expected = reference(name)
    X, y = reference("matrix_complete"), reference("matrix_samples").group
    selector = BinDASelector(shrinkage=shrinkage).fit(X, y)
    assert_allclose(selector.scores_, expected.score, rtol=1e-6)
    # Where two thresholds tie in score, R's choice is down to rounding, and ours is the lowest.
    same = selector.thresholds_ == expected.threshold
    assert same.mean() > 0.9
    assert (selector.thresholds_ <= expected.threshold).all()
    assert_allclose(selector.t_scores_[same], expected.filter(like="t.")[same], atol=1e-6)


def test_dorothea(real_data):
    (X, y), (X_valid, y_valid) = load_dorothea("train"), load_dorothea("valid")
    for k, accuracy in [(3, 0.9371), (10, 0.9429), (100_000, 0.9057)]:
        model = make_pipeline(BinDASelector(k), BinDAClassifier()).fit(X, y)
        assert round(model.score(X_valid, y_valid), 4) == accuracy
        assert sparse.issparse(model[0].transform(X))
    assert round(BinDAClassifier().fit(X, y).score(X_valid, y_valid), 4) == 0.9057
    best = model[0].summary().score[:3].round(4)
    assert best.to_dict() == {"x411": 301.7349, "x25761": 289.4879, "x75363": 260.4721}


@pytest.mark.parametrize("binary", [True, False])
def test_sparse_equals_dense(binary):
    X, y = table(missing=0)
    X = (X - X.mean()).to_numpy()
    X = (X > 0.3) * 1.0 if binary else np.where(np.abs(X) < 0.4, 0, X)
    dense, kept_sparse = (BinDASelector(None).fit(form, y) for form in (X, sparse.csr_array(X)))
    for name in ("scores_", "pvalues_", "thresholds_", "log2fc_"):
        assert_allclose(getattr(kept_sparse, name), getattr(dense, name), atol=1e-9)


def test_pvalues_allow_for_the_fitted_threshold():
    X, y = table((15, 15), n_features=2000, shift=0)
    assert not hasattr(BinDASelector().fit(X, y), "pvalues_")
    selector = BinDASelector(None, min_features=1).fit(X, y)
    assert (selector.scores_ > 3.84).mean() > 0.2
    assert 0.02 < (selector.pvalues_ < 0.05).mean() < 0.06


def test_the_scale_does_not_matter():
    X, y = table()
    assert_array_equal(BinDASelector().fit(2**X, y).scores_, BinDASelector().fit(X, y).scores_)
