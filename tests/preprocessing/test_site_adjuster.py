import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skprot import SiteAdjuster
from skprot.preprocessing import find_groups

OWNERS = {
    "P00001_S5": "P00001",
    "P00001_T9": "P00001",
    "P00002_S1": "P00002",
    "P00003_Y2": "P00003",
}
X = pd.DataFrame(
    np.random.default_rng(0).normal(20, 1, (6, 6)), columns=["P00002;P00009", *OWNERS, "P00001"]
)


def test_a_site_is_taken_relative_to_its_protein():
    adjuster = SiteAdjuster(OWNERS).set_output(transform="pandas")
    found = adjuster.fit_transform(X)
    assert list(found) == list(OWNERS)
    assert adjuster.protein_columns_.tolist() == ["P00001", "P00001", "P00002;P00009", ""]
    assert_allclose(found["P00001_T9"], X["P00001_T9"] - X["P00001"] + X["P00001"].mean())
    assert found["P00003_Y2"].isna().all()


@given(st.lists(st.floats(-2, 2), min_size=6, max_size=6))
def test_what_a_protein_shares_with_its_sites_is_removed(changes):
    fitted, moved = SiteAdjuster(OWNERS).fit(X), X.copy()
    moved[["P00001", "P00001_S5", "P00001_T9"]] += np.array(changes)[:, None]
    assert_allclose(fitted.transform(moved), fitted.transform(X))


def test_a_filled_in_or_empty_protein_was_not_measured():
    for value in (15.0, np.nan):
        assert SiteAdjuster(OWNERS).fit(X.assign(P00001=value)).protein_columns_[0] == ""


def test_lacking_proteins_are_refused():
    with pytest.raises(ValueError, match="No site's protein"):
        SiteAdjuster(OWNERS).fit(X[list(OWNERS)])
    with pytest.raises(ValueError, match="set_output"):
        SiteAdjuster(OWNERS).fit(X.to_numpy())
    bare = X.copy()
    bare.loc[4, ["P00001", "P00002;P00009"]] = np.nan
    with pytest.raises(ValueError, match="Sample 4 has values for sites, but none"):
        SiteAdjuster(OWNERS).fit(X).transform(bare)


def test_a_protein_is_found_in_one_group_only():
    groups = ["P00001;P00002", "P00002;P00003", "P00004;P00003", "sp|P00005-2|X_HUMAN", "TP53"]
    wanted = ["P00002", "P00003", "P00005", "P00009;P00004", "TP53", "P00007", ""]
    assert_array_equal(find_groups(wanted, groups), [1, -1, 3, 2, 4, -1, -1])
