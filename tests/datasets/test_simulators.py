import numpy as np
import pandas as pd
import pytest

from skprot.datasets import make_bayes_diff_study, make_likelihood_ratio_study, make_study


@pytest.mark.parametrize("make", [make_study, make_bayes_diff_study, make_likelihood_ratio_study])
def test_seeded(make):
    pd.testing.assert_frame_equal(make(random_state=1).X, make(random_state=1).X)
    assert not make(random_state=1).X.equals(make(random_state=2).X)


@pytest.mark.parametrize(
    ("options", "interquartile_range"),
    [
        ({"background": "water"}, 1.349 * 0.48**0.5),
        ({"background": "human"}, 1.349 * 2.23**0.5),
        ({"errors": "cauchy"}, 4),
        ({"errors": "chi2"}, 2 * np.log(3)),
    ],
)
def test_likelihood_ratio_study(options, interquartile_range):
    X, y, is_marker = make_likelihood_ratio_study(
        500, 200, subject_variance=0, random_state=0, **options
    )
    assert X[:500].quantile([0.25, 0.75]).diff().iloc[1].mean() == pytest.approx(
        interquartile_range, rel=0.03
    )
    change = X[y == "control"].median() - X[y == "treated"].median()
    assert change[is_marker].mean() == pytest.approx(np.log2(3), abs=0.2)
    assert change[~is_marker].mean() == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("distribution", ["normal", "gamma", "rice"])
def test_bayes_diff_study(distribution):
    X, y, is_marker = make_bayes_diff_study(100, distribution=distribution, sigma=2, random_state=0)
    change = X[y == "treated"].mean() - X[y == "control"].mean()
    assert change[is_marker].abs().mean() == pytest.approx(5, abs=0.25)
    assert change[~is_marker].abs().mean() < 0.3
    assert X[:100].std().mean() == pytest.approx(2, rel=0.03)
    assert X[:100].mean().mean() == pytest.approx(15, abs=0.4)


def test_dropout_follows_abundance_unless_it_is_wide():
    def correlation(width):
        X = make_study(dropout_width=width, random_state=0).X
        return X.mean().corr(X.count())

    assert correlation(0.8) > 0.5
    assert abs(correlation(1000)) < 0.1
