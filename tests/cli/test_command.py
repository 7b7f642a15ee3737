import re

import pandas as pd

from skprot.cli import main


def test_demo(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "simulated" in printed
    assert int(re.search(r"(\d+) of 50 true markers", printed)[1]) > 25
    assert len(pd.read_csv(tmp_path / "markers.csv")) == 1000
