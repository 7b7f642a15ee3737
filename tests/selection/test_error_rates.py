from itertools import product

import numpy as np
import pytest

from benchmarks.error_rates import MISSING, SELECTORS, error_rate


@pytest.mark.parametrize("name", SELECTORS)
@pytest.mark.parametrize("share", [0, 0.03])
def test_error_rate_holds(name, share):
    repeats = 6 if name.startswith("BinDA") else 20
    cases = product((3, 5, 10), MISSING)
    rates = [error_rate(SELECTORS[name], n, share, missing, repeats)[0] for n, missing in cases]
    # The cases share seeds, so they count as about three independent samples and not twelve.
    assert np.mean(rates) <= 0.075 + np.sqrt(0.05 * 0.95 / (3 * repeats))
