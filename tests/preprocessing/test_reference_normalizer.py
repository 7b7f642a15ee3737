import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skprot
from skprot import ReferenceNormalizer
from skprot.exceptions import EmptySampleWarning
from tests.helpers import table

X, y = table((6, 6), missing=0)
PLEX = np.array(["u", "v", "w"] * 4)
POOLS = pd.DataFrame(
    np.random.default_rng(0).normal(X.mean(), 0.2, (3, 40)), list("uvw"), X.columns
)


def test_it_is_the_ratio_to_the_pool_plus_the_mean_pool():
    expected = X.to_numpy() - POOLS.loc[PLEX].to_numpy() + POOLS.mean().to_numpy()
    found = ReferenceNormalizer(POOLS).fit_transform(X, batches=PLEX)
    assert_allclose(found - found.mean(), expected - expected.mean(), atol=1e-12)
    assert_allclose(found, expected, atol=0.05)


@given(st.integers(0, 2**32 - 1))
def test_what_a_plex_does_to_its_pool_too_is_removed(seed):
    fitted = ReferenceNormalizer(POOLS).fit(X, batches=PLEX)
    runs, plexes = pd.concat([X, POOLS]), np.r_[PLEX, POOLS.index]
    offsets = np.random.default_rng(seed).normal(0, 1, (3, 40))[pd.factorize(plexes)[0]]
    renamed = [f"new {name}" for name in plexes]
    found = fitted.transform(runs + offsets, batches=renamed, references=np.arange(15) >= 12)
    assert_allclose(found[:12], fitted.transform(X, batches=PLEX), atol=1e-9)


def test_references_in_x_do_as_a_table_of_them():
    runs, plexes = pd.concat([X, POOLS]), np.r_[PLEX, POOLS.index]
    inside = ReferenceNormalizer().fit_transform(
        runs, batches=plexes, references=np.arange(15) >= 12
    )
    apart = ReferenceNormalizer(POOLS.iloc[::-1, ::-1]).fit_transform(X, batches=PLEX)
    assert_allclose(inside[:12], apart)


def test_a_gap_in_the_brighter_of_two_pools_moves_nothing():
    both = pd.concat([POOLS, POOLS + 2])
    gapped = both.copy()
    gapped.iloc[3, :10] = np.nan
    assert_allclose(
        *(ReferenceNormalizer(t).fit_transform(X, batches=PLEX) for t in (both, gapped))
    )


def test_a_protein_that_the_pool_lacks():
    pools = POOLS.copy()
    pools.iloc[0, 0] = np.nan
    lost = ReferenceNormalizer(pools).fit_transform(X, batches=PLEX)
    kept = ReferenceNormalizer(pools, unreferenced="keep").fit_transform(X, batches=PLEX)
    assert_array_equal(np.argwhere(np.isnan(lost)), [[row, 0] for row in (0, 3, 6, 9)])
    assert_array_equal(kept[::3, 0], X.iloc[::3, 0])


def test_a_batch_without_a_reference_is_named():
    with pytest.raises(ValueError, match="Batch 'w' has no reference"):
        ReferenceNormalizer(POOLS[:2]).fit(X, batches=PLEX)
    with pytest.raises(ValueError, match="Batch 'new' has no reference"):
        ReferenceNormalizer(POOLS).fit(X, batches=PLEX).transform(X, batches=["new"] * 12)
    runs = X.mask(np.broadcast_to(np.arange(12)[:, None] == 0, X.shape))
    with pytest.warns(EmptySampleWarning), pytest.raises(ValueError, match="Batch 'u' has no"):
        ReferenceNormalizer(POOLS).fit(X, batches=PLEX).transform(runs, PLEX, np.arange(12) == 0)
    with pytest.raises(ValueError, match="reference_table lacks the column"):
        ReferenceNormalizer(POOLS.iloc[:, 1:]).fit(X, batches=PLEX)


def test_it_can_be_tuned_and_saved(tmp_path):
    model = make_pipeline(
        ReferenceNormalizer(POOLS), skprot.ModeratedTSelector(), skprot.MahalanobisClassifier()
    ).set_output(transform="pandas")
    with config_context(enable_metadata_routing=True):
        grid, scorer = {"moderatedtselector__k": [1, 2]}, skprot.batch_scorer("accuracy")
        search = GridSearchCV(model, grid, scoring=scorer, cv=2).fit(X, y, batches=PLEX)
    assert search.best_score_ == 1
    skprot.save_model(search, X, tmp_path / "model.skops")
    pd.testing.assert_frame_equal(
        skprot.load_model(tmp_path / "model.skops")[0].reference_table, POOLS
    )
