import numpy as np
import pandas as pd
import pytest

from skprot._core.categories import looks_continuous, looks_like_codes

UNEVEN = np.repeat([1, 2, 4, 7, 9, 12, 15, 20], [9, 2, 2, 5, 3, 1, 1, 1])


@pytest.mark.parametrize(
    ("values", "title", "expected"),
    [
        (np.repeat([1, 2, 5], 4), "gel", True),
        (np.repeat(range(12), 4), "gel", True),
        ([1, 1, 2, 2, 3, 3, np.nan], "gel", True),
        (UNEVEN, "plate", True),
        (UNEVEN, "days in hospital", False),
        (range(12), "plate", False),
        (np.repeat([0.5, 1, 2], 4), "dose", False),
        ([0, 1] * 6, "sex", False),
    ],
)
def test_which_numbers_name_categories(values, title, expected):
    assert looks_like_codes(pd.Series(values, name=title)) == expected


def test_an_age_is_no_code_for_repeating_in_the_runs_of_its_subject():
    age = pd.Series(np.repeat([31, 45, 52, 38], 3))
    assert looks_like_codes(age)
    assert not looks_like_codes(age, subjects=np.repeat(list("abcd"), 3))


@pytest.mark.parametrize(
    ("y", "expected"),
    [
        ([0.5, 2] * 9, True),
        ([*range(11)] * 3, True),
        ([*range(10)] * 3, False),
        (["a", "b"], False),
    ],
)
def test_which_targets_are_continuous(y, expected):
    assert looks_continuous(pd.Series(y)) == expected
