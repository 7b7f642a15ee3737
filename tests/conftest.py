import os

import matplotlib
import pytest
from hypothesis import settings

from benchmarks.data import DATA

matplotlib.use("agg")
settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real_data():
    if not DATA.is_dir():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("The real data sets are not here. Set SKPROT_DATA to their folder.")
    return DATA
