import numpy as np
import pytest

from skprot.datasets import make_regression_study, make_survival_study


@pytest.mark.parametrize("make", [make_regression_study, make_survival_study])
def test_only_the_markers_follow_the_outcome(make):
    X, y, is_marker = make(400, 100, marker_share=0.2, missing=0.1, random_state=0)
    strength = X.loc[:, X.count() > 300].corrwith(y.time if y.ndim > 1 else y).abs()
    assert strength[is_marker].mean() > 0.2 > strength[~is_marker].max()
    assert X.isna().mean(axis=None) == pytest.approx(0.1)
    assert y.equals(make(400, 100, marker_share=0.2, missing=0.1, random_state=0).y)


@pytest.mark.parametrize("censored", [0, 0.3, 1])
def test_the_share_of_censored_times(censored):
    y = make_survival_study(50, 1, censored=censored, random_state=0).y
    assert np.mean(~y.event) == pytest.approx(censored)
    assert (y.time > 0).all()
