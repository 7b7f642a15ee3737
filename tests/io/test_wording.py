import numpy as np
import pandas as pd
import pytest

from skprot._core.messages import counted, how_to_keep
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
