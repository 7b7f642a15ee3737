import numpy as np
import pandas as pd
import pytest

from skprot import ModeratedTSelector
from skprot._core.messages import counted, how_to_keep
from skprot.exceptions import EmptySampleWarning
from skprot.io import Study


@pytest.mark.parametrize("kind", [int, np.int64])
def test_words_agree_with_their_count(kind):
    assert [counted(kind(n), "row") for n in range(3)] == ["0 rows", "1 row", "2 rows"]
    assert [counted(kind(n), "entry", "entries") for n in (1, 2)] == ["1 entry", "2 entries"]
    assert how_to_keep(kind(1), "keep_shared") == "keep_shared=True keeps it"
    assert how_to_keep(kind(2), "keep_shared") == "keep_shared=True keeps them"


def test_a_study_of_one_sample_and_one_protein():
    X = pd.DataFrame({"P02768": [1500.0]}, ["a"])
    study = Study.from_frames(X, pd.DataFrame({"group": ["ill"]}, X.index))
    assert repr(study) == "Study(1 sample, 1 protein, classes {'ill': 1})"


@pytest.mark.parametrize(
    ("n", "columns", "samples"),
    [(1, "Column 0", "sample 0"), (2, "Each of the columns 0, 1", "samples 0, 1")],
)
def test_one_or_several_columns_and_samples_are_named(n, columns, samples):
    X, y = np.random.default_rng(0).normal(size=(12, 5)), np.arange(12) % 2
    with pytest.raises(ValueError, match=f"^{columns} holds infinity"):
        ModeratedTSelector(k=1).fit(np.where(np.arange(5) < n, np.inf, X), y)
    X[:n] = np.nan
    with pytest.warns(EmptySampleWarning, match=f"observed in {samples}, in the columns"):
        ModeratedTSelector(k=1).fit(X, y)
