import numpy as np
import pandas as pd
import pytest

from skprot.datasets import make_study


@pytest.fixture
def frames():
    """Logs of 12 controls and 12 treated, and a sheet with sites and ages."""
    X, y, _ = make_study(12, 80, marker_share=0.15, effect=1.5, random_state=0)
    rng = np.random.default_rng(0)
    site = np.r_[np.arange(12) % 3 == 0, np.arange(12) % 3 > 0].astype(int)
    sheet = {"group": y, "site": site + 1, "age": rng.permutation(24) + 40.5}
    X.iloc[:, -5:] += 0.2 * (sheet["age"][:, None] - 50)
    return X + rng.normal(0, 0.4, (2, 80))[site], pd.DataFrame(sheet).rename_axis("sample")
