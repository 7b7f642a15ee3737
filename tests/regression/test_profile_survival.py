import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import StratifiedKFold, cross_val_score

from skprot import ProfileSurvival, evaluate_markers
from skprot.stats import kaplan_meier
from tests.regression.test_profile_models import study


@pytest.mark.parametrize("step", [0.1, 0.5])
def test_the_probabilities_hold_in_each_third_of_new_subjects(step):
    def coarse(n, seed):
        X, y = study(ProfileSurvival, n, seed=seed, n_features=20)
        # Everyone is seen once a step, up to the time 2.
        rng = np.random.default_rng(seed + 100)
        onset = rng.exponential(np.exp(20 - X.iloc[:, :10].mean(axis=1)))
        return X, y.assign(time=np.ceil(onset.clip(0, 2) / step) * step, event=onset <= 2)

    model, (new, y) = ProfileSurvival().fit(*coarse(300, 0)), coarse(3000, 1)
    predicted = model.predict_survival(new, 1.0)[:, 0]
    for rows in np.split(np.argsort(predicted), 3):
        assert abs(predicted[rows].mean() - np.mean(y.time.iloc[rows] > 1)) < 0.06


def test_times_that_differ_by_rounding_error_are_tied():
    X, y = study(ProfileSurvival)
    years, age = np.ceil(10 * y.time) / 10, np.linspace(40, 80, len(y))
    subtracted = (age + years) - age
    assert subtracted.nunique() > years.nunique()
    exact, found = (ProfileSurvival().fit(X, y.assign(time=time)) for time in (years, subtracted))
    assert_allclose(found.predict(X), exact.predict(X), atol=1e-6)


@pytest.mark.parametrize("odd_one", [65.1 - 60.1, 64.4 - 59.4])
def test_a_rounding_error_does_not_move_the_end_of_follow_up(odd_one):
    X, y = study(ProfileSurvival)
    years = (5 * y.time / y.time.median()).clip(upper=5)
    exact = y.assign(time=years, event=y.event & (years < 5))
    subtracted = exact.assign(time=years.mask(years.index == years.idxmax(), odd_one))
    assert odd_one != 5
    expected, found = (ProfileSurvival().fit(X, one) for one in (exact, subtracted))
    for time in (5, subtracted.time.max()):
        assert_allclose(found.predict_survival(X, time), expected.predict_survival(X, 5))
    expected, found = (
        evaluate_markers(ProfileSurvival(), X, one, cv=2, horizon=5) for one in (exact, subtracted)
    )
    assert_allclose(found.metrics, expected.metrics)


def test_on_noise_everyone_gets_the_kaplan_meier_curve():
    X, y = study(ProfileSurvival, 150, signal=0)
    times = np.array([0, 0.5, 1, 2])
    expected = kaplan_meier(y.event.to_numpy(), y.time.to_numpy()).at(times)
    found = ProfileSurvival().fit(X, y).predict_survival(study(ProfileSurvival, seed=1)[0], times)
    assert_allclose(found, np.tile(expected, (80, 1)), atol=0.02)


@pytest.mark.parametrize(
    ("time", "event"),
    [
        (np.arange(30), np.arange(30) == 0),
        (np.arange(30), np.arange(30) == 29),
        (np.ones(30), np.ones(30, bool)),
        (np.zeros(30), np.arange(30) < 9),
    ],
    ids=["one event, first", "one event, last", "all at once", "all at time zero"],
)
def test_next_to_no_information_gives_next_to_equal_risks(time, event):
    X = study(ProfileSurvival, 30)[0]
    model = ProfileSurvival().fit(X, pd.DataFrame({"time": time, "event": event}))
    assert np.abs(model.predict(study(ProfileSurvival, seed=1)[0])).max() < 0.1
    assert np.isfinite(model.predict_survival(X, model.max_time_)).all()


@pytest.mark.parametrize("times", [-1, [1, 365], np.nan, "1", [[1, 2]], None])
def test_times_must_lie_in_the_follow_up(times):
    X, y = study(ProfileSurvival, 30)
    with pytest.raises(ValueError, match="times must"):
        ProfileSurvival().fit(X, y).predict_survival(X, times)


def test_a_fold_without_events_names_the_cure():
    X, y = study(ProfileSurvival, 60)
    y = y.sort_values("event")
    X = X.loc[y.index]
    with pytest.raises(ValueError, match="StratifiedKFold"):
        cross_val_score(ProfileSurvival(), X, y, cv=6, error_score="raise")
    folds = list(StratifiedKFold().split(X, y["event"]))
    assert cross_val_score(ProfileSurvival(), X, y, cv=folds).mean() > 0.7
