"""One extreme value of a continuous outcome: the warning, and the test on ranks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from benchmarks.shared_noise import error_rate, simulate
from skprot import DetectionCurveSelector, ModeratedTSelector
from skprot.exceptions import StudyWarning
from tests.helpers import allow_empty_selection, seeds

pytestmark = allow_empty_selection
both = pytest.mark.parametrize("cls", [ModeratedTSelector, DetectionCurveSelector])
AGES = np.linspace(20.5, 80, 24)


def fit(y, outcome="continuous", **arguments):
    X = np.random.default_rng(0).normal(20, 1, (len(y), 12))
    X = pd.DataFrame(X, [f"s{row}" for row in range(len(y))])
    return ModeratedTSelector(outcome=outcome).fit(X, np.asarray(y), **arguments)


@pytest.mark.parametrize(
    ("y", "arguments", "names"),
    [
        (np.r_[600, AGES[1:]], {}, "'s0'"),
        (np.r_[AGES[1:], -999], {}, "'s23'"),
        (np.r_[600, 610, AGES[2:]], {}, "'s0', 's1'"),
        (np.r_[600, AGES[1::2]].repeat(2), {"groups": np.arange(26) // 2}, "'s0', 's1'"),
        # These values stand out only beside the covariate, or within their level.
        (np.r_[50, AGES[1:]], {"covariates": AGES + np.arange(24) % 2}, "'s0'"),
        (np.r_[60, AGES[1:12] / 20, AGES[::2]], {"interaction": np.arange(24) // 12}, "'s0'"),
    ],
)
def test_an_extreme_sample_is_named(y, arguments, names):
    with pytest.warns(StudyWarning, match=f"sample {names} lies so far"):
        fit(y, **arguments)


def test_ranks_are_offered_only_where_they_help():
    with pytest.warns(StudyWarning, match="outcome='ranks'"):
        fit(np.r_[600, AGES[1:]])
    for outcome in ("continuous", "ranks"):
        with pytest.warns(StudyWarning, match="'s0'.*rank stands out too"):
            fit(np.r_[5, np.zeros(23)], outcome)


@pytest.mark.parametrize(
    "y",
    [
        stats.expon.ppf((np.arange(20) + 0.5) / 20),
        stats.lognorm.ppf((np.arange(40) + 0.5) / 40, 1),
        [0, 1, 3, 10, 30, 100],
        [0, 1, 10, 100, 1000] * 3,
        [1, 2, 3, 15],
        [0] * 21 + [1] * 3,
    ],
)
def test_skewed_outcomes_and_small_studies_get_no_warning(y, recwarn):
    fit(y)
    assert not [caught for caught in recwarn if caught.category is StudyWarning]


@pytest.mark.parametrize("name", ["csf_age", "csf_tau", "labour_days"])
def test_real_outcomes_get_no_warning(real_data, name, recwarn):
    samples = pd.read_csv(real_data / "outcomes" / name / "samples.csv")
    fit(samples.outcome, groups=samples.get("subject"), covariates=samples.get(["site", "sex"]))
    assert not [caught for caught in recwarn if caught.category is StudyWarning]


def test_the_fold_change_is_from_the_lowest_rank_to_the_highest():
    X, y, _, _ = simulate("extreme value, ranks", 6, 0, n_features=5, missing=0)
    selector = ModeratedTSelector(outcome="ranks").fit(X, y)
    assert_allclose(selector.log2fc_, 11 * np.polyfit(stats.rankdata(y), X, 1)[0])
    assert selector.outcome_ == "continuous"


def test_technical_replicates_are_ranked_once():
    X, y, _, _ = simulate("extreme value, ranks", 6, 0, n_features=5, missing=0)
    rows, selector = np.r_[:12, 3, 3, 3, 5], ModeratedTSelector(outcome="ranks")
    assert_allclose(selector.fit(X[rows], y[rows], groups=rows).scores_, selector.fit(X, y).scores_)


@both
@settings(max_examples=2)
@given(seed=seeds)
def test_only_the_order_of_the_outcome_counts(cls, seed):
    X, y, arguments, _ = simulate("dose of a visit", 4, seed, n_features=40)
    arguments["interaction"] = arguments["groups"] % 2
    plain, bent = (cls(outcome="ranks").fit(X, v, **arguments) for v in (y, np.exp(9 * y)))
    assert np.isfinite(plain.scores_).sum() > 20
    assert_array_equal(bent.scores_, plain.scores_)


@both
def test_ranks_withstand_an_extreme_value(cls):
    assert error_rate(cls(), "extreme value, slope", 10, 1, n_features=400)[0] > 0.3
    false, found = error_rate(cls(), "extreme value, ranks", 10, 3, n_features=400)
    assert false <= 0.065 + 0.04  # Two standard errors of so few studies.
    assert found > 0.5
