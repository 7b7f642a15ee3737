import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.stats import CensoredData, ecdf

from skprot._core.labels import is_survival
from skprot._core.outcomes import stratified_subjects
from skprot._core.survival import Survival, encode_survival, read_events
from skprot.stats import concordance, cumulative_hazard, kaplan_meier
from tests.helpers import seeds

X = pd.DataFrame(np.zeros((3, 1)), list("abc"))


def draw(seed, n=30):
    rng = np.random.default_rng(seed)
    return rng.random(n) < 0.6, rng.integers(1, 9, n).astype(float), rng.integers(0, 5, n) / 2


@given(seeds)
def test_kaplan_meier_is_scipys(seed):
    event, time, _ = draw(seed)
    expected = ecdf(CensoredData.right_censored(time, ~event)).sf
    grid = np.arange(0, 10, 0.5)
    assert_allclose(kaplan_meier(event, time).at(grid), expected.evaluate(grid), atol=1e-12)


@given(seeds)
def test_the_hazard_expects_as_many_events_as_there_are(seed):
    event, time, risk = draw(seed)
    assert_allclose(cumulative_hazard(event, time, risk).at(time) @ np.exp(risk), event.sum())


@given(seeds)
def test_concordance_counts_pairs(seed):
    event, time, risk = draw(seed)
    right = [
        (risk[i] > risk[j]) + (risk[i] == risk[j]) / 2
        for i in np.flatnonzero(event)
        for j in range(len(time))
        if time[j] > time[i] or (time[j] == time[i] and not event[j])
    ]
    assert_allclose(concordance(event, time, risk), np.mean(right))


@pytest.mark.parametrize(
    ("yes", "no"),
    [
        (1, 0),
        (1.0, 0.0),
        (True, False),
        ("TRUE", "false"),
        ("Yes", "no"),
        ("Dead", "Alive "),
        ("1:Recurred/Progressed", "0:DiseaseFree"),
    ],
)
def test_events_are_understood(yes, no):
    y = pd.DataFrame({"time": [3, 0, 5], "event": [yes, no, yes]}, X.index)
    assert encode_survival("It", X, y).event.tolist() == [True, False, True]


def test_scikit_survivals_fields_may_have_any_name():
    y = np.array([(True, 3.0), (False, 1.0), (True, 2.0)], [("Status", bool), ("Days", float)])
    assert encode_survival("It", X, y).time.tolist() == [3, 1, 2]


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ({"time": [1, 2, 3], "event": [1, 2, 1]}, "coded as '1', '2'"),
        ({"time": [1, 2, 3], "event": ["dead", "no", "alive"]}, "coded as"),
        ({"time": [1, 2, 3], "event": ["dead", "relapse", "alive"]}, "coded as"),
        ({"time": [1, 2, 3], "event": ["Dead", "[Not Available]", "Alive"]}, "missing .* 'b'"),
        ({"time": [1, 2, 3], "censored": [True, False, True]}, "may mark the samples"),
        ({"time": [1, -2, 3], "event": [1, 0, 1]}, "-2 for sample 'b'"),
        ({"time": [1, 2, None], "event": [1, 0, 1]}, "missing .* for sample 'c'"),
        ({"time": [1, 2, 3], "status": [1, 0, 1]}, "columns 'time' and 'event'"),
    ],
)
def test_what_is_ambiguous_is_refused(y, message):
    with pytest.raises(ValueError, match=message):
        encode_survival("It", X, pd.DataFrame(y, X.index))


def test_one_column_of_time_points_is_no_survival_outcome():
    assert not is_survival(pd.DataFrame({"time": ["pre", "post"]}))


def test_the_user_may_say_which_value_is_the_event():
    event, reading = read_events(X, [1, 2, 2], "2")
    assert event.tolist() == [False, True, True]
    assert reading == "'2' is the event (2), and '1' is censored (1)"
    assert read_events(X, ["Dead", "Deceased", "Lost"], "dead")[0].tolist() == [True, True, False]
    assert read_events(X, [1, 0, 0], True)[0].tolist() == [True, False, False]


def test_folds_share_the_events_and_keep_subjects_whole():
    groups = np.arange(80) // 2
    outcome = Survival(groups < 10, groups + 1.0)
    subjects = stratified_subjects(groups[:, None], outcome, groups)
    for train, test in subjects.splits("It", None, 1, None, np.random.RandomState(0)):
        assert outcome.event[test].sum() == 4
        assert set(groups[train]).isdisjoint(groups[test])
