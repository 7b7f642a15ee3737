"""The scale is recognised where the values show it, and doubted aloud where they do not."""

import numpy as np
import pandas as pd
import pytest

from skprot.exceptions import ScaleGuessWarning, ScaleWarning
from skprot.io import read_intensities, to_log2

RNG = np.random.default_rng(1)
NOISE = RNG.normal(0, 0.4, (200, 6))
LOGS = RNG.normal(22, 2.5, (200, 1)) + NOISE


@pytest.fixture
def read(tmp_path):
    def read(values, title="s{}", **options):
        table = pd.DataFrame(values).rename(index="P{:05}".format, columns=title.format)
        table.to_csv(tmp_path / "table.csv", index_label="protein")
        return read_intensities(tmp_path / "table.csv", **options)

    return read


CLEAR = {
    "log2": (LOGS, "log"),
    "low log2": (LOGS - 12, "log"),
    "log ratios": (NOISE, "log"),
    "raw": (2**LOGS, "raw"),
    "shares of the total": (2**LOGS / (2**LOGS).sum(axis=0), "raw"),
    "percentages": (100 * 2**LOGS / (2**LOGS).sum(axis=0), "raw"),
    "counts": (RNG.poisson(2 ** (LOGS / 2 - 9)), "raw"),
    "ratios": (2**NOISE, "ratio"),
    "ratios with a few huge": (2**NOISE * np.where(LOGS > 26, 500, 1), "ratio"),
    "ln of whole numbers": (np.log((2**LOGS).round()), "ln"),
    "log10 of whole numbers": (np.log10((2**LOGS).round()), "log10"),
}


@pytest.mark.parametrize(("values", "scale"), CLEAR.values(), ids=CLEAR)
def test_the_values_show_it(read, values, scale):
    X = read(values)
    assert X.attrs["scale"] == scale
    np.testing.assert_allclose(X.fillna(0).T, values)


@pytest.mark.parametrize(
    ("values", "scale", "advice"),
    [
        (LOGS * np.log10(2), "log10", "To settle it"),
        ((LOGS - 3) * np.log(2), "log", "Say which"),
        (2**NOISE / 6, "log", "Say which"),
    ],
    ids=["log10", "ln", "shares of a plex"],
)
def test_a_doubt_is_voiced(read, values, scale, advice):
    with pytest.warns(ScaleGuessWarning, match=f"{advice}.*scale="):
        assert read(values).attrs["scale"] == scale


def test_linear_values_below_zero(read):
    with pytest.warns(ScaleWarning, match="skewed like linear") as caught:
        read(2 ** (LOGS - 24) + RNG.normal(0, 0.02, LOGS.shape).clip(-0.02, 0.02))
    # Silencing guesses must not hide this, and it points at the caller.
    assert [(one.category, one.filename) for one in caught] == [(ScaleWarning, __file__)]


def test_titles_name_the_base(read):
    assert read(LOGS[:5] * np.log10(2), "log10 s{}").attrs["scale"] == "log10"


@pytest.mark.parametrize(
    ("scale", "values"),
    {"log2": LOGS, "ln": np.log(2**LOGS), "log10": np.log10(2**LOGS), "ratio": 2**LOGS}.items(),
)
def test_a_stated_scale_leads_to_log2(read, scale, values):
    X = read(values, scale=scale)
    np.testing.assert_allclose(X.T, values)
    assert X.attrs["scale"] == scale.replace("log2", "log")
    np.testing.assert_allclose(to_log2(X).T, LOGS)
    assert to_log2(X).attrs["scale"] == "log"


def test_impossible_scales(read):
    with pytest.raises(ValueError, match="scale"):
        read(LOGS, scale="log3")
    with pytest.raises(ValueError, match="Negative values have no log"):
        to_log2(read(NOISE), "ratio")
    with pytest.raises(ValueError, match="Pass scale"):
        to_log2(pd.DataFrame(LOGS))
