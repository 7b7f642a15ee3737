"""A column that a later version of a tool adds is no sample, in any format."""

import ast
import re
from dataclasses import replace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from skprot.io import read_intensities
from tests.io.small_files import FILES, MODULES

READABLE = [name for name, file in FILES.items() if file.samples]
# No title is in any of the readers' vocabularies.
UNKNOWN = {
    "text": {"Herkunft": lambda row: "abc"[row % 3] + "x"},
    "counts": {"Anzahl": lambda row: str(1 + row * 7 % 11)},
    "large counts": {"Laenge": lambda row: str(150 + row * 397 % 900)},
    "probabilities": {"Guete": lambda row: f"0.{11 + row * 37 % 88}"},
    "empty": {"Notiz": lambda row: ""},
    "a series of counts": {f"treffer_{n}": lambda row, n=n: str(n + row % 5) for n in (1, 2)},
}


def add_columns(module, file, columns, where):
    """Insert columns, and declare them as the format demands."""
    rows, width = [list(row) for row in file.rows], len(file.rows[file.header])
    # These begin each row with a mark or a name, and keep their annotations in one block.
    first = int(module in ("_gct", "_mztab", "_olink_wide", "_perseus"))
    last = {"_gct": 2, "_somascan": 3}.get(module, width)
    place = {"start": first, "middle": (first + last + 1) // 2, "end": last}[where]
    for title, cell in columns.items():
        for number, row in enumerate(rows):
            if number == file.header:
                row.insert(place, title)
            elif len(row) == width and (number > file.header or module != "_gct"):
                row.insert(place, cell(number) if number > file.header else "")
        width += 1
        if module == "_gct":
            rows[1][2] = str(int(rows[1][2]) + 1)
        elif module == "_perseus":
            rows[1][place] = "T" if cell(0).isalpha() else "N"
        elif module == "_olink_wide":
            rows[4][place] = rows[5][place] = ""
        elif module == "_somascan":
            rows[5].insert(place + 1, title)
    return replace(file, rows=rows)


def test_every_format_has_a_file():
    assert {name.partition(":")[0] for name in FILES} == {*MODULES, "plain"}


@pytest.mark.parametrize("name", sorted(FILES.keys() - READABLE))
def test_a_refused_format_stays_refused(tmp_path, name):
    columns = {title: cell for some in UNKNOWN.values() for title, cell in some.items()}
    with pytest.raises(ValueError, match="Give "):
        read_intensities(add_columns(name, FILES[name], columns, "middle").write(tmp_path))


@pytest.mark.parametrize("name", READABLE)
def test_unknown_columns_are_no_samples(tmp_path, name):
    """A tool's table is read as before. A plain one may be refused, with a pattern that works."""
    file, module = FILES[name], name.partition(":")[0]
    expected = read_intensities(file.write(tmp_path))
    assert list(expected.index) == file.samples
    everything = {title: cell for some in UNKNOWN.values() for title, cell in some.items()}
    # One refusal would hide what becomes of the other kinds.
    kinds = list(UNKNOWN.values()) if module == "plain" else [everything]
    for columns in kinds:
        for where in ("start", "middle", "end"):
            path = add_columns(module, file, columns, where).write(tmp_path)
            try:
                found = [read_intensities(path)]
            except ValueError as refusal:
                if module != "plain":
                    raise
                patterns = re.findall(r"columns=('.*?')", str(refusal))
                found = [read_intensities(path, columns=ast.literal_eval(p)) for p in patterns]
            assert found
            for X in found:
                if name == "plain:rows":
                    X = X[expected.columns]
                # A pattern takes the quantity's word out of the names.
                assert np.char.endswith(file.samples, list(X.index)).all()
                assert_frame_equal(X.set_axis(expected.index), expected)
