import numpy as np
import pytest
from numpy.testing import assert_allclose

from skprot import ProfileRegressor, ProfileSurvival
from tests.regression.test_profile_models import allow_absent, study


def covered(bounds, y):
    return np.mean((bounds[:, 0] <= y) & (y <= bounds[:, 1]))


@pytest.mark.parametrize(
    ("n", "runs", "link"), [(10, 1, np.asarray), (15, 3, np.asarray), (30, 1, np.exp)]
)
def test_the_intervals_hold_new_subjects(n, runs, link):
    new, truth = study(ProfileRegressor, 300, seed=99)
    rows, rng, shares = np.repeat(np.arange(n), runs), np.random.default_rng(0), []
    for seed in range(30):
        X, y = study(ProfileRegressor, n, seed=seed)
        X = X.to_numpy()[rows] + rng.normal(0, 0.2, (len(rows), 60))
        model = ProfileRegressor().fit(X, link(y.to_numpy()[rows]), rows)
        shares.append(covered(model.predict_interval(new.to_numpy()), link(truth)))
    assert 0.86 < np.mean(shares) < 0.94


@allow_absent
@pytest.mark.filterwarnings("ignore::skprot.exceptions.EmptySampleWarning")
@pytest.mark.parametrize("n_lost", [8, 60])
def test_the_intervals_widen_for_what_a_sample_lacks(n_lost):
    model = ProfileRegressor().fit(*study(ProfileRegressor, 200, signal=3))
    new, truth = study(ProfileRegressor, 500, signal=3, seed=1)
    usual = model.predict_interval(new) - model.predict(new)[:, None]
    new.iloc[:, :n_lost] = np.nan
    absent = new.columns[:8]
    assert covered(model.predict(new, absent=absent)[:, None] + usual, truth) < 0.7
    assert 0.85 < covered(model.predict_interval(new, absent=absent), truth) < 0.95


def test_predictions_are_neither_too_bold_nor_too_timid():
    model = ProfileRegressor().fit(*study(ProfileRegressor, 200))
    new, truth = study(ProfileRegressor, 2000, seed=1)
    assert_allclose(np.polyfit(model.predict(new), truth, 1), [1, 0], atol=0.15)


@pytest.mark.parametrize("coverage", [0.0, 1.0, 90, "0.9", np.nan, None])
def test_coverage_is_a_share(coverage):
    X, y = study(ProfileRegressor, 10)
    with pytest.raises(ValueError, match="between 0 and 1"):
        ProfileRegressor().fit(X, y).predict_interval(X, coverage)


def test_a_time_to_an_event_is_sent_to_its_own_model():
    with pytest.raises(ValueError, match="ProfileSurvival"):
        ProfileRegressor().fit(*study(ProfileSurvival, 10))
