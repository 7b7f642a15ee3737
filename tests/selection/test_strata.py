"""The analysis of variance that is solved subject by subject, against dense formulas."""

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.shared_noise import simulate
from skprot import DetectionCurveSelector, ModeratedTSelector
from skprot.exceptions import DesignError
from skprot.stats import StratifiedModel, effect_weights, fit_terms, indicators
from tests.helpers import allow_empty_selection, seeds

pytestmark = allow_empty_selection


def layouts(subject, arm, time, rng):
    visit = 2 * subject + arm
    return {
        "subjects": [subject],
        "visits": [subject, visit],
        "visits and times": [subject, visit, 3 * subject + time],
        "families": [subject // 2, subject, visit],
        "few plexes": [rng.integers(3, size=len(arm)), subject, visit],
        "many plexes": [subject, rng.permutation(len(arm)) // 4, visit],
    }


def dense_strata(x, adjusted, tested, random, shares):
    """Project the decorrelated values on the tested terms, each random effect, and the rest."""
    seen = ~np.isnan(x)
    sources = [*(indicators(codes).T[seen] for codes in random), np.eye(seen.sum())]
    parts = [share * levels @ levels.T for share, levels in zip(shares, sources, strict=True)]
    whiten = np.linalg.inv(np.linalg.cholesky(sum(parts)))
    columns = [np.column_stack([np.ones(len(x)), adjusted])[seen], tested[seen], *sources]
    spans = [whiten @ np.hstack(columns[: k + 1]) for k in range(len(columns))]
    projections = np.diff([span @ np.linalg.pinv(span, 1e-9) for span in spans], axis=0)
    df, values = np.einsum("sii->s", projections).round(), whiten @ x[seen]
    loads = np.einsum("sij,kji->sk", projections, [whiten @ part @ whiten.T for part in parts])
    return values @ projections @ values, df, loads


@pytest.mark.parametrize(
    "layout", ["subjects", "visits", "visits and times", "families", "few plexes", "many plexes"]
)
@settings(max_examples=3)
@given(seed=seeds)
def test_the_strata_are_those_of_dense_projections(layout, seed):
    rng = np.random.default_rng(seed)
    subject, arm, time = rng.permutation(np.indices((6, 2, 3)).reshape(3, -1), axis=1)[:, :32]
    random = layouts(subject, arm, time, rng)[layout]
    random = [np.unique(codes, return_inverse=True)[1] for codes in random]
    adjusted = np.column_stack([time == 1, subject == 0, rng.normal(size=32)])
    tested, shares = np.column_stack([arm, subject % 2.0]), rng.dirichlet([2] * (len(random) + 1))
    X = rng.normal(size=(32, 8))
    X[rng.random(X.shape) < [0, 0, 0, 0.1, 0.3, 0.5, 0.6, 0]] = np.nan
    X[arm == 1, -1] = np.nan
    strata = StratifiedModel(adjusted, tested, random).decompose(X, shares)
    all_squares = np.vstack([strata.pooled.class_squares, strata.squares])
    all_df = np.vstack([strata.pooled.class_df, strata.df])
    all_loads = np.vstack([strata.tested_mix[None], strata.mix]) * all_df[:, None]
    for column, x in enumerate(X.T):
        squares, df, loads = dense_strata(x, adjusted, tested, random, shares)
        assert_array_equal(all_df[:, column], df)
        assert_allclose(all_squares[:, column], squares, atol=1e-7)
        assert_allclose(all_loads[..., column], loads, atol=1e-7)


@pytest.mark.parametrize(
    ("layout", "n_levels"),
    [("subjects", 1), ("visits", 3), ("visits and times", 6), ("families", 7), ("few plexes", 6)],
)
def test_more_subjects_link_no_more_levels(layout, n_levels):
    subject, arm, time = np.indices((300, 2, 3)).reshape(3, -1)
    random = layouts(subject, arm, time, np.random.default_rng(0))[layout]
    assert StratifiedModel(time[:, None], arm[:, None], random).n_linked_levels == n_levels


def test_many_blocks_are_refused_only_if_they_cut_across_subjects():
    X, y, arguments, _ = simulate("pairs across plexes", 260, 0, n_features=5)
    subject = arguments["groups"]
    with pytest.raises(DesignError, match=r"links 261 blocks.*More than 250.*Merge the blocks"):
        ModeratedTSelector().fit(X, y, groups=subject, blocks=(subject + y) % 260)
    assert ModeratedTSelector().fit(X, y, blocks=subject).variance_shares_["block"] > 0.1


def test_the_weights_of_samples_give_the_effects_of_complete_data():
    rng, subject = np.random.default_rng(0), np.repeat(np.arange(6), [1, 2, 2, 3, 4, 4])
    adjusted, X = indicators(subject // 2).T, rng.normal(size=(16, 3))
    tested = np.column_stack([1e6 * rng.normal(size=16), subject % 2, subject < 2])
    effects = effect_weights(adjusted, tested, subject, 0.6) @ X
    assert_allclose(effects, fit_terms(X, adjusted, tested, subject, 0.6).effects)
    assert_array_equal(np.isnan(effects[:, 0]), [False, False, True])


def test_blocks_that_are_the_subjects_take_no_share_of_their_noise():
    _, y, arguments, _ = simulate("parallel arms, as blocks", 8, 0, n_features=1)
    noise = np.random.default_rng(0).normal(size=(2, 48, 200))
    selector = ModeratedTSelector().fit(
        2 * noise[0, arguments["groups"]] + noise[1], y, **arguments
    )
    assert selector.variance_shares_ == pytest.approx({"subject": 0.8, "run": 0.2}, abs=0.03)
    assert selector.correlation_ == pytest.approx(0.8, abs=0.03)


def test_blocks_that_are_the_subjects_keep_the_evidence_of_absence():
    X, y, arguments, _ = simulate("parallel arms, as blocks", 10, 0, n_features=200)
    bright = np.argsort(np.isnan(X).sum(axis=0))[:5]
    X[np.ix_(y == 1, bright)] = np.nan
    assert DetectionCurveSelector().fit(X, y, **arguments).get_support()[bright].all()


def test_blocks_that_are_a_covariate_too_have_no_noise_left():
    X, y, arguments, _ = simulate("4 uneven", 8, 0, n_features=30)
    plex = arguments["blocks"].astype(str)
    selector = ModeratedTSelector().fit(X, y, covariates=plex, blocks=plex)
    assert selector.variance_shares_["block"] < 0.01
    assert_allclose(selector.log2fc_, ModeratedTSelector().fit(X, y, covariates=plex).log2fc_)


def test_rounding_does_not_make_subjects_the_error_of_a_change_within_one():
    # The first subject's change uses up all that is known of the noise within subjects.
    subject, change = np.array([0, 0, 1, 2]), np.c_[[-0.3, 0.3, 0, 0]]
    model = StratifiedModel(np.c_[[0.7, 0.7, 0.1, 0.2]], change, [subject])
    for share in np.linspace(0.1, 0.9, 9):
        fit = model.fit(np.c_[[1.0, 2.0, 4.0, 7.0]], np.array([share, 1 - share]))[0]
        assert fit.residual_df[0] == 0
