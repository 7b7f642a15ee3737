from functools import cache
from itertools import cycle, product

import numpy as np
import pytest
from sklearn.base import clone

from benchmarks.error_rates import MISSING, SELECTORS, error_rate, smooth_noise
from skprot import RandomFieldTTestSelector
from skprot.datasets import make_study
from tests.helpers import allow_empty_selection

SIZES = (3, 5, 10)
pytestmark = [
    pytest.mark.parametrize("name", SELECTORS),
    pytest.mark.parametrize("share", [0, 0.03]),
]


def repeats_of(name):
    return 6 if name.startswith("BinDA") else 20


def bound(n_independent):
    return 0.075 + np.sqrt(0.05 * 0.95 / n_independent)


@cache
def study(n, share, missing, seed):
    parts = make_study(n, marker_share=share, effect=3, random_state=seed, **MISSING[missing])
    return [part.to_numpy() for part in parts]


@allow_empty_selection
def test_error_rate_holds(name, share):
    """Every study has a seed of its own, and the kinds of study take turns."""
    selector, errors = SELECTORS[name], []
    is_familywise = isinstance(selector, RandomFieldTTestSelector)
    seeds = range(len(SIZES) * repeats_of(name))
    for seed, (missing, n) in zip(seeds, cycle(product(MISSING, SIZES))):
        if is_familywise:
            X, y, is_marker = smooth_noise(n, share, MISSING[missing], seed)
        else:
            X, y, is_marker = study(n, share, missing, seed)
        chosen = clone(selector).fit(X, y).get_support()
        n_false = (chosen & ~is_marker).sum()
        errors.append(n_false > 0 if is_familywise else n_false / max(chosen.sum(), 1))
    assert np.mean(errors) <= bound(len(seeds))


@pytest.mark.slow
def test_error_rate_holds_with_every_seed_in_every_case(name, share):
    repeats = repeats_of(name)
    cases = product(SIZES, MISSING)
    rates = [error_rate(SELECTORS[name], n, share, missing, repeats)[0] for n, missing in cases]
    # The cases share seeds, so they count as about three independent samples and not twelve.
    assert np.mean(rates) <= bound(3 * repeats)
