import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline

from skprot import MahalanobisKNNClassifier, ModeratedTSelector
from tests.helpers import reference, table

SAMPLES, LIMMA = reference("matrix_samples"), reference("limma")


@pytest.mark.parametrize(
    "case",
    ["complete_ab", "missing_ab", "complete_abc", "complete_ab_covariates", "complete_ab_trend"],
)
def test_matches_limma(case):
    samples = SAMPLES if "abc" in case else SAMPLES[SAMPLES.group != "c"]
    X = reference(f"matrix_{case.split('_')[0]}").loc[samples.index]
    covariates = samples[["batch", "age"]] if "covariates" in case else None
    selector = ModeratedTSelector(trend="trend" in case).fit(
        X, samples.group, covariates=covariates
    )
    assert_allclose(
        selector.statistic_, LIMMA[case + ("_F" if "abc" in case else "_t")], rtol=1e-6, atol=1e-10
    )
    assert_allclose(selector.pvalues_, LIMMA[f"{case}_p"], rtol=1e-6)
    assert_allclose(selector.qvalues_, LIMMA[f"{case}_q"], rtol=1e-6)
    prior = reference("limma_priors").loc[case]
    assert selector.prior_df_ == pytest.approx(prior.df_prior, rel=1e-6)
    if "trend" not in case:
        assert selector.prior_variance_ == pytest.approx(prior.s2_prior, rel=1e-6)
    if "abc" not in case:
        assert_allclose(selector.log2fc_, LIMMA[f"{case}_logfc"], atol=1e-9)


def test_technical_replicates_count_once():
    X, y = table()
    subjects = np.arange(16) // 2
    averaged = ModeratedTSelector().fit(X.groupby(subjects).mean(), y[::2].to_numpy())
    assert_allclose(ModeratedTSelector().fit(X, y, groups=subjects).pvalues_, averaged.pvalues_)


def test_pairing_equals_a_factor_for_the_subject():
    X, y = table((6, 6, 6), missing=0.2)
    subjects = np.tile(list("uvwxyz"), 3)
    paired = ModeratedTSelector().fit(X, y, groups=subjects)
    adjusted = ModeratedTSelector().fit(X, y, covariates=subjects)
    assert_allclose(paired.pvalues_, adjusted.pvalues_, rtol=1e-8)
    assert_allclose(paired.log2fc_, adjusted.log2fc_, atol=1e-9)


def test_scores_do_not_saturate():
    X, y = table((200, 200), shift=0, missing=0)
    X.loc[y == "b", ["P0", "P1"]] += [30, 40]
    scores = ModeratedTSelector().fit(X, y).scores_
    assert 400 < scores[0] < scores[1] < np.inf


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"covariates": np.repeat(["north", "south"], 8)}, "confounded"),
        ({"covariates": pd.DataFrame({"age": [np.nan, *range(15)]})}, "'age'.*'s0'"),
        ({"covariates": np.random.default_rng(0).normal(size=(16, 14))}, "no degree of freedom"),
        ({"groups": np.arange(16) // 8}, "2 subjects"),
        ({"groups": np.arange(15)}, "inconsistent"),
        ({"groups": [None, *range(15)]}, "groups.*'s0'"),
    ],
)
def test_impossible_designs_are_refused(extra, message):
    with pytest.raises(ValueError, match=message):
        ModeratedTSelector().fit(*table(), **extra)


def test_groups_in_a_search_with_routing_off_and_on():
    X, y = table((12, 12), missing=0)
    subjects = np.arange(24) // 2
    model = make_pipeline(ModeratedTSelector(), MahalanobisKNNClassifier())
    search = GridSearchCV(model, {"moderatedtselector__k": [3]}, cv=GroupKFold(3))

    def units(**params):
        return search.fit(X, y, groups=subjects, **params).best_estimator_[0].n_observed_.max()

    assert units() == 12
    assert units(moderatedtselector__groups=subjects) == 6
    with sklearn.config_context(enable_metadata_routing=True):
        assert units() == 6


def test_subjects_in_one_class_still_count():
    X, y = table(missing=0)
    groups = [*range(8), 0, 1, 2, *range(8, 13)]
    before = ModeratedTSelector().fit(X, y, groups=groups).log2fc_[0]
    X.iloc[11:, 0] += 1
    assert ModeratedTSelector().fit(X, y, groups=groups).log2fc_[0] - before > 0.4
