"""Samples whose names or values are unusual, beside annotations that resemble them."""

import time

import numpy as np
import pandas as pd
import pytest

from skprot.io import read_intensities

N_ROWS = 60
IDS = [f"P{10000 + row}" for row in range(N_ROWS)]
SERIES = ["ctrl_1", "ctrl_2", "ctrl_3", "case_1", "case_2", "case_3"]
# The columns that show each tool, and the title of a sample's.
TOOLS = {
    "DIA-NN": ({"Protein.Group": IDS, "Genes": IDS}, "{}"),
    "MaxQuant": ({"Protein IDs": IDS}, "LFQ intensity {}"),
    "plain": ({"protein": IDS}, "{}"),
}


def intensities(n_samples):
    rng = np.random.default_rng(0)
    logs = rng.normal(21, 2, (N_ROWS, 1)) + rng.normal(0, 0.4, (N_ROWS, n_samples))
    return np.round(2**logs, 1)


@pytest.fixture
def save(tmp_path):
    def write(tool, samples=SERIES, **more):
        about, title = TOOLS[tool]
        table = pd.DataFrame(intensities(len(samples)), columns=samples).assign(**more)
        table = pd.DataFrame(about).join(table.rename(columns=title.format))
        table.to_csv(tmp_path / "table.csv", index=False)
        return tmp_path / "table.csv"

    return write


def test_barcodes_take_little_longer_than_a_series(save):
    def seconds(samples):
        path, start = save("plain", samples), time.process_time()
        assert list(read_intensities(path).index) == samples
        return time.process_time() - start

    rng = np.random.default_rng(0)
    barcodes = ["".join(code) for code in rng.choice(list("bhjkuwxy0123"), (1500, 10))]
    in_series = seconds([f"s{number}" for number in range(1500)])
    assert seconds(barcodes) < 6 * in_series
