import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from skprot.stats import adjusted_fit, bayesian_fdr, benjamini_hochberg, class_moments
from skprot.stats._permutation import relabellings
from skprot.stats._tails import log_f_tail, trigamma
from tests.helpers import seeds, table

probabilities = st.lists(st.floats(0, 1) | st.just(np.nan), max_size=20).map(np.array)


@given(probabilities)
def test_benjamini_hochberg_is_its_definition(p):
    seen = p[~np.isnan(p)]
    expected = [
        min((v * len(seen) / (seen <= v).sum() for v in seen[seen >= x]), default=np.nan) for x in p
    ]
    assert_allclose(benjamini_hochberg(p), expected, atol=1e-300)


@given(probabilities)
def test_bayesian_fdr_is_its_definition(posterior):
    null = 1 - posterior
    expected = [np.nan if np.isnan(x) else null[null <= x].mean() for x in null]
    assert_allclose(bayesian_fdr(posterior), expected, atol=1e-12)


@given(seed=seeds, offset=st.sampled_from([0, 1e8]))
def test_moments_match_pandas(seed, offset):
    X, y = table((3, 5), missing=0.4, seed=seed)
    moments = class_moments(X.to_numpy() + offset, (y == "b").to_numpy(int))
    by_class = X.groupby(y)
    assert_allclose(moments.count, by_class.count())
    assert_allclose(moments.mean - offset, by_class.mean(), rtol=1e-6)
    assert_allclose(moments.squares, (by_class.var(ddof=0) * by_class.count()).fillna(0), atol=1e-6)


@given(seed=seeds)
def test_adjusted_fit_is_least_squares_on_the_observed_values(seed):
    rng = np.random.default_rng(seed)
    y, subjects, age = np.repeat([0, 1, 2], 4), np.tile(range(4), 3), rng.normal(size=(12, 1))
    X = np.where(rng.random((12, 8)) < 0.3, np.nan, rng.normal(size=(12, 8)))
    fit = adjusted_fit(X, y, age, subjects)
    full = np.hstack([np.eye(4)[subjects], age, np.eye(3)[y, 1:]])
    for j, column in enumerate(X.T):
        design, values = full[~np.isnan(column)], column[~np.isnan(column)]
        coefficients, _, rank, _ = np.linalg.lstsq(design, values, rcond=None)
        assert fit.residual_df[j] == len(values) - rank
        assert fit.residual_squares[j] == pytest.approx(
            ((values - design @ coefficients) ** 2).sum(), abs=1e-7
        )
        identified = np.isclose(np.diag(np.linalg.pinv(design) @ design)[-2:], 1, rtol=1e-9)
        assert_allclose(
            fit.effects[1:, j], np.where(identified, coefficients[-2:], np.nan), rtol=1e-5
        )


def test_tails():
    f = np.array([0.5, 20, 1e4, 1e9])
    assert_allclose(log_f_tail(f, 2, 300), -150 * np.log1p(2 * f / 300), rtol=1e-9)
    assert_allclose(log_f_tail(f[:3], 1, 7), np.log(2 * stats.t.sf(np.sqrt(f[:3]), 7)))
    x = np.geomspace(1e-3, 1e4, 50)
    assert_allclose(trigamma(x), special.polygamma(1, x), rtol=1e-9)


def test_relabellings_leave_out_the_observed_split():
    y = np.repeat([0, 1], 3)
    others = {tuple(row) for row in relabellings(y, 100, np.random.RandomState(0))}
    assert len(others) == 9
    assert not {tuple(y), tuple(1 - y)} & others
