"""Preprocessing when ``y`` is a quantity, or the time to an event."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skprot
from skprot import BatchCorrector, DetectionFilter
from skprot.datasets import make_regression_study, make_survival_study


@pytest.mark.parametrize(
    "name", ["MedianNormalizer", "QuantileNormalizer", "DetectionFilter", "DetectionLimitImputer"]
)
def test_steps_that_need_no_labels_ignore_the_outcome(name):
    X, survival, _ = make_survival_study(30, 60, random_state=0)
    age = make_regression_study(30, 1, random_state=0).y
    step = getattr(skprot, name)()
    for y in (survival, survival.to_records(index=False), age, age.astype(int)):
        assert_array_equal(step.fit_transform(X, y), step.fit_transform(X))


def test_a_filter_by_class_still_needs_classes():
    X, y, _ = make_regression_study(30, 60, random_state=0)
    with pytest.raises(ValueError, match="needs classes"):
        DetectionFilter(within="any_class").fit(X, y)


def cohort(is_confounded):
    """Markers of a hidden risk at two sites. The second has sicker patients, or less follow-up."""
    rng, site = np.random.default_rng(0), np.repeat([0, 1], 150)
    risk = rng.normal(size=300) + is_confounded * site
    onset = rng.exponential(np.exp(-2 * risk))
    end = np.where(site & ~is_confounded, 0.5, 10)
    y = pd.DataFrame({"time": np.minimum(onset, end), "event": onset < end})
    X = rng.normal(20, 0.5, (300, 100)) + np.outer(risk, np.arange(100) < 10)
    return X + np.outer(site, rng.normal(size=100)), y, site


def gap(X, site):
    return X[site == 1, :10].mean() - X[site == 0, :10].mean()


def test_the_corrector_keeps_the_risk_of_a_sicker_batch():
    X, y, site = cohort(np.True_)
    corrected = BatchCorrector().fit_transform(X, y, batches=site)
    assert 0.4 < gap(corrected, site) < 1.1
    assert abs(gap(BatchCorrector().fit_transform(X, batches=site), site)) < 0.1
    assert np.abs(corrected[:150, 10:].mean(0) - corrected[150:, 10:].mean(0)).mean() < 0.05


def test_shorter_follow_up_is_not_taken_for_risk():
    X, y, site = cohort(np.False_)
    assert abs(gap(BatchCorrector().fit_transform(X, y, batches=site), site)) < 0.15


def test_references_need_no_time():
    X, y, site = cohort(np.True_)
    pools = np.arange(300) % 50 == 0
    blank = y.astype(float).mask(pd.Series(pools), axis=0)
    with_pools = BatchCorrector().fit(X, blank, batches=site, references=pools)
    without = BatchCorrector().fit(X[~pools], y[~pools].to_records(index=False), site[~pools])
    assert_allclose(with_pools.offsets_, without.offsets_)
    with pytest.raises(ValueError, match="missing"):
        BatchCorrector().fit(X, blank, batches=site)
