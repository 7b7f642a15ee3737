"""Stability selection for a quantity, and for the time to an event."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skprot import CoxSelector, ModeratedTSelector, StabilitySelector
from skprot.datasets import make_regression_study, make_survival_study
from skprot.exceptions import DesignError

SETTINGS = {"marker_share": 0.03, "effect": 0.8, "missing": 0.05, "random_state": 0}


@pytest.mark.parametrize("kind", ["survival", "fractions", "whole numbers"])
def test_the_default_selector_suits_the_outcome(kind):
    make = make_survival_study if kind == "survival" else make_regression_study
    X, y, is_marker = make(160, 200, **SETTINGS)
    y = y.astype(int) if kind == "whole numbers" else y
    stable = StabilitySelector(n_subsamples=10).fit(X, y)
    assert stable.get_support().sum() >= 3
    assert is_marker[stable.get_support()].all()
    assert stable.expected_false_ < 1.1
    assert not hasattr(stable, "classes_")


def test_a_selector_can_say_that_few_numbers_are_a_quantity():
    X, y, is_marker = make_regression_study(60, 100, **SETTINGS)
    grade = (y // 10).astype(int).mask(y == y.max(), 9)
    selector = ModeratedTSelector(k=2, outcome="continuous")
    assert is_marker[StabilitySelector(selector, n_subsamples=4).fit(X, grade).support_].any()


def test_each_half_has_half_the_subjects_of_every_dose():
    class Counting(ModeratedTSelector):
        def fit(self, X, y):
            counts.append(np.unique(y, return_counts=True)[1])
            return super().fit(X, y)

    X, counts = make_regression_study(24, 20, **SETTINGS).X, []
    stable = StabilitySelector(Counting(k=2, outcome="continuous"), n_subsamples=6, min_features=1)
    assert_array_equal(stable.fit(X, np.repeat([0, 1, 10], 8)).classes_, [0, 1, 10])
    assert_array_equal(counts, np.full((6, 3), 4))


def test_repeated_samples_count_once():
    X, y, _ = make_survival_study(60, 50, **SETTINGS)
    rows, stable = np.repeat(np.arange(60), 2), StabilitySelector(CoxSelector(k=5), n_subsamples=6)
    once = stable.fit(X, y).frequencies_
    assert_array_equal(stable.fit(X.iloc[rows], y.iloc[rows], groups=rows).frequencies_, once)


def test_halves_with_too_few_events_are_refused():
    X, y, _ = make_survival_study(40, 50, censored=0.8, **SETTINGS)
    with pytest.raises(DesignError, match=r"subsample.*at least 5 events"):
        StabilitySelector(n_subsamples=4).fit(X, y)
