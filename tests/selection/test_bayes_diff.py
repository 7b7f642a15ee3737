from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import roc_auc_score

from benchmarks.data import load
from benchmarks.error_rates import error_rate
from skprot import BayesDiffSelector
from skprot.datasets import make_bayes_diff_study
from skprot.stats import compare_with_control
from skprot.stats._bayes_diff import _log_marginal
from tests.helpers import reference, table

FIXED = {"a": 2, "b": 1, "mu0": 0.1, "kappa": 4, "phi": 1.5}


@pytest.mark.parametrize("prior", ["polynomial", "exponential"])
def test_matches_bdiffprot(prior):
    y = reference("matrix_samples").query("group != 'c'").group
    X = reference("matrix_missing").loc[y.index]
    expected = reference("bdiffprot_posterior")[f"posterior_{prior}"].where(X.count() > 0)
    selector = BayesDiffSelector(prior, "posterior", control="a", **FIXED).fit(X, y)
    assert_allclose(selector.posterior_, expected, rtol=1e-6)


def test_the_papers_simulation():
    aurocs = []
    for seed in range(10):
        X, y, is_marker = make_bayes_diff_study(5, sigma=2, missing=0.2, random_state=seed)
        scores = BayesDiffSelector(fdr="posterior").fit(X, y).scores_
        aurocs.append(roc_auc_score(is_marker, np.nan_to_num(scores, nan=-1e9)))
    assert np.mean(aurocs) >= 0.92


def test_the_papers_transcription_factors(real_data):
    X, samples = load("cohorts/breast")
    y = samples.group[samples.group.isin(["Basal", "LumA"])]
    chosen = BayesDiffSelector(fdr="posterior", alpha=0.01).fit(X.loc[y.index], y)
    genes = pd.read_csv(real_data / "cohorts/breast/features.csv", index_col=0).gene
    found = genes[chosen.get_feature_names_out()]
    assert {"AR", "ESR1", "PGR", "FOXA1", "GATA3", "PURA", "CEBPB"} <= set(found)
    assert 900 < len(found) < 1100


def test_the_posterior_rule_fails_when_few_proteins_change():
    assert error_rate(BayesDiffSelector(fdr="posterior"), 3, 0.03, "lowest", 5)[0] > 0.4


def test_some_hyperparameters_can_be_fixed():
    fitted = BayesDiffSelector(kappa=4).fit(*table()).hyperparameters_
    assert fitted["kappa"] == 4
    assert fitted["a"] == pytest.approx(0.01)
    with pytest.raises(ValueError, match="kappa"):
        BayesDiffSelector(kappa=0).fit(*table())


@pytest.mark.parametrize("prior", ["polynomial", "exponential"])
@pytest.mark.parametrize("counts", [(7, 9), (6, 6, 6)])
@pytest.mark.parametrize("seed", range(3))
def test_the_fit_does_not_magnify_rounding(prior, counts, seed):
    # Another order of the samples changes the last digit of the sums, with any BLAS.
    X, y = table(counts, missing=0.15, seed=seed)
    selector = BayesDiffSelector(prior, "posterior")
    expected = selector.fit(X, y).scores_
    assert_allclose(selector.fit(X[::-1], y[::-1]).scores_, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("prior", ["polynomial", "exponential"])
@pytest.mark.parametrize("name", FIXED)
def test_the_slopes_are_those_of_the_likelihood(prior, name):
    X, y = table((5, 8), missing=0.3)
    X.loc[y == "a", "P0"] = np.nan
    compared = compare_with_control(X.to_numpy(), y.factorize()[0][None])

    def moved(step):
        value = FIXED[name] + step if name == "mu0" else FIXED[name] * np.exp(step)
        return _log_marginal(compared, prior, **FIXED | {name: value})

    assert moved(0)[1][name] == pytest.approx((moved(1e-4)[0] - moved(-1e-4)[0]) / 2e-4, rel=1e-6)


@pytest.mark.parametrize("counts", [(3, 3), (8, 8), (6, 6, 6)])
def test_the_fit_leaves_the_saddle_of_a_balanced_study(counts):
    # Where all features differ widely, the likelihood has a peak on either side of mu0 = 0.
    X, y = table(counts, n_features=5, missing=0, shift=8)
    assert abs(BayesDiffSelector(fdr="posterior").fit(X, y).hyperparameters_["mu0"]) > 0.5


def test_each_class_is_compared_with_a_given_control():
    X, y = table((6, 7, 8))
    summary = BayesDiffSelector(control="b", **FIXED).fit(X, y).summary()
    pair = BayesDiffSelector(control="b", **FIXED).fit(X[y != "a"], y[y != "a"])
    assert_allclose(summary.posterior_c[X.columns], pair.posterior_)
    assert_allclose(summary.posterior, summary[["posterior_a", "posterior_c"]].max(axis=1))


def test_the_odds_are_averaged_over_every_pair_and_control():
    X, y = table((6, 7, 8))
    odds = {}
    for pair in permutations("abc", 2):
        published = BayesDiffSelector(fdr="posterior", control=pair[0], **FIXED)
        odds[pair] = np.exp(published.fit(X[y.isin(pair)], y[y.isin(pair)]).scores_)
    selector = BayesDiffSelector(reference="b", **FIXED).fit(X, y)
    assert_allclose(np.exp(selector.scores_), np.mean(list(odds.values()), axis=0))
    for case in "ac":
        mean = (odds["b", case] + odds[case, "b"]) / 2
        assert_allclose(selector.summary()[f"posterior_{case}"][X.columns], mean / (1 + mean))


def test_refitting_drops_stale_pvalues():
    selector = BayesDiffSelector().fit(*table())
    assert "pvalue" in selector.summary()
    assert "pvalue" not in selector.set_params(fdr="posterior").fit(*table()).summary()
