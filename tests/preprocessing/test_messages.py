import numpy as np
import pandas as pd
import pytest

from skprot import BatchCorrector, MedianNormalizer
from skprot.exceptions import PredictionWarning

X = pd.DataFrame(np.random.default_rng(0).normal(20, 1, (8, 3)), columns=["a", "b", "c"])


@pytest.mark.parametrize(
    ("batches", "start"), [(["p"], "Batch 'p'"), (["p", "q"], "Each of the batches 'p', 'q'")]
)
def test_one_batch_or_several_are_named(batches, start):
    corrector = BatchCorrector().fit(X, batches=np.arange(8) % 2)
    with pytest.warns(PredictionWarning, match=f"^{start} is new and has one sample"):
        corrector.transform(X[: len(batches)], batches=batches)


@pytest.mark.parametrize(
    ("table", "controls", "message"),
    [
        (X, [], "is empty"),
        (X, ["a", "z"], r"has 'z', which X lacks\.$"),
        (X.to_numpy(), [0, 7], r"has 7, which X lacks\.$"),
        (X.to_numpy(), ["a"], r"has 'a', which X lacks\. Names need a DataFrame"),
    ],
)
def test_bad_controls_get_only_the_advice_that_applies(table, controls, message):
    with pytest.raises(ValueError, match=f"^control_features {message}"):
        MedianNormalizer(control_features=controls).fit(table)
