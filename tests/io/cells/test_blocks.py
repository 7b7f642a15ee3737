"""Reading in blocks gives what reading cell by cell gives, however the file is cut into them."""

import csv
import gzip
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skprot.io import read_intensities
from skprot.io._cells import _bytes, _parquet, _tokenizer
from skprot.io._cells._bytes import FileOptions
from skprot.io._cells._numbers import MISSING_MARKS, is_text_column
from skprot.io._cells._open import open_rows
from skprot.io._tables import _sampling, _table
from skprot.io._tables._table import Table

ODD_NUMBERS = [
    *MISSING_MARKS, "NA", "NaN", "nAn", "-nan", "Filtered", "n,d,", "True", "FALSE", "inf", "-inf",
    "-Infinity", "1e999", "1e", "1e 5", "1d5", "0x1F", "1_0", ".", "+", "1,234", "1.234", "1 234",
    "1.234,5", "1,234.5", "1;5", " 7", "7 ", "\v7", "−7", "７", '"', '7"', "7\n8", "-0", "\ufeff7",
    "+7",
]  # fmt: skip
NAMES = ["P1", "é", " a", "a ", "a,b", "a;b", 'a"b', "a\nb", "", "NA", "Total", "#!{Type}", "007"]
ODD_LINES = ["", "  ", "|||", "NA|-|nd|", "```", "x|1", "x|1|2|3|4", "x|1|2|3|", 'x"|1|2|"3"', '"x']
reuses_tmp_path = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@st.composite
def text_files(draw):
    separator, mark = draw(st.sampled_from(",;\t")), draw(st.sampled_from("..,"))
    number = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-9, 10**20)
    number = number.map(lambda value: str(value).replace(".", mark)) | st.just("")
    rows = draw(st.lists(st.tuples(st.sampled_from(NAMES), number, number, number), max_size=8))
    rows = [["protein", "a", "b", "c"], *map(list, rows), ["P2", "1", "2", "3"]]
    for odd in draw(st.lists(st.sampled_from(sorted(ODD_NUMBERS)), max_size=2)):
        draw(st.sampled_from(rows[1:]))[draw(st.integers(1, 3))] = odd
    rows += draw(st.sampled_from([[], [["Total", "9", "9", "9"]]]))
    quotes_all = draw(st.booleans())

    def spell(cell):
        is_quoted = quotes_all or set(cell) & {separator, '"', "\n"}
        return '"' + cell.replace('"', '""') + '"' if is_quoted else cell

    lines = [separator.join(map(spell, row)) for row in rows]
    for odd in draw(st.lists(st.sampled_from(ODD_LINES), max_size=1)):
        lines.insert(draw(st.integers(0, len(lines))), odd.replace("|", separator))
    end = draw(st.sampled_from(["\n", "\r\n", "\r", separator + "\n"]))
    text = draw(st.sampled_from(["", "A title\n"])) + end.join(lines) + end
    text = text[: draw(st.sampled_from([None, None, -1, -3, -6]))]
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])), errors="replace")
    return draw(st.sampled_from([bytes, gzip.compress]))(content)


def outcome(path, careful=False, decimal=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            rows = open_rows(path, FileOptions())
            if careful and rows.separator is None:
                rows = replace(rows, iterate=rows.iterate.__call__)
            table = Table(rows, ["protein"], decimal)
            cells = table.take(range(len(table.header)))
            columns = list(range(1, len(table.header)))[::-1]
            values = table.numbers(columns, cells[:, columns] if careful else None)
            names = table.text({"name": 0})["name"].tolist()
            result = cells.tolist(), names, repr(values.tolist()), table.lines, table.notes
        except ValueError as error:
            result = str(error)
    return result, {str(warning.message) for warning in caught}


@settings(reuses_tmp_path, max_examples=80)
@given(
    content=text_files(),
    chunk=st.sampled_from([7, 40, 2**22]),
    decimal=st.sampled_from([None, None, ".", ","]),
    has_pyarrow=st.booleans(),
)
def test_text_in_blocks_is_read_as_cell_by_cell(tmp_path, content, chunk, decimal, has_pyarrow):
    path = tmp_path / "table.txt"
    path.write_bytes(content)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("skprot.io._cells._delimited.tokenize", lambda *_: None)
        expected = outcome(path, True, decimal)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_bytes, "CHUNK", chunk)
        if not has_pyarrow:
            patch.setitem(sys.modules, "pyarrow.compute", None)
        found = outcome(path, False, decimal)
    # Of two faults, the one that is met first is named.
    if chunk < 100 and isinstance(expected[0], str):
        assert isinstance(found[0], str)
    else:
        assert found == expected


@pytest.fixture(params=["pyarrow", "pandas"])
def either_parser(request, monkeypatch):
    if request.param == "pandas":
        monkeypatch.setitem(sys.modules, "pyarrow.compute", None)


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_odd_cell_slips_through(tmp_path, separator):
    path = tmp_path / "table.txt"
    for odd in ODD_NUMBERS:
        cell = '"' + odd.replace('"', '""') + '"' if set(odd) & set(',;"\n') else odd
        path.write_text(f"protein{separator}a\nP1{separator}{cell}\n", encoding="utf-8")
        assert outcome(path) == outcome(path, careful=True), odd


@reuses_tmp_path
@given(
    st.lists(
        st.tuples(
            st.sampled_from([*NAMES, None]),
            st.none() | st.floats(width=32),
            st.sampled_from([None, "1.5", "NA", "3"]),
        ),
        min_size=1,
        max_size=40,
    )
)
def test_parquet_in_blocks_is_read_as_cell_by_cell(tmp_path, rows):
    path = tmp_path / "table.parquet"
    pd.DataFrame(rows, columns=["protein", "a", "b"]).to_parquet(path, row_group_size=7)
    expected = outcome(path, careful=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_parquet, "BATCH_CELLS", 1)
        patch.setattr(_parquet, "_HEAD_ROWS", 3)
        assert outcome(path) == outcome(path, careful=True) == expected


@pytest.fixture
def table_of(tmp_path, monkeypatch):
    monkeypatch.setattr(_bytes, "CHUNK", 64)

    def make(text, **options):
        (tmp_path / "table.txt").write_text(text)
        return Table(open_rows(tmp_path / "table.txt", FileOptions(**options)))

    return make


LONG = "run,id,value\n" + "".join(f'r{row % 3}," P{row}",{row}.125\n' for row in range(50))


@pytest.mark.usefixtures("either_parser")
def test_pieces_of_a_regular_file_need_no_look_at_single_cells(table_of, monkeypatch):
    monkeypatch.setattr(_table, "PIECE_ROWS", 10)
    monkeypatch.delattr("skprot.io._cells._numbers.Cells.plain")
    pieces = list(table_of(LONG + "Total,,9\n").pieces({"id": 1, "no": None}, {"value": 2}))
    assert 3 < len(pieces) < 7
    assert pd.concat(pieces).to_dict("index") == {
        row + 2: {"id": f"P{row}", "value": row + 0.125} for row in range(50)
    }


def test_a_late_thousands_mark_changes_the_earlier_numbers_or_is_refused(table_of):
    text = LONG.replace("0.125", "1.125", 1) + 'r0,P,"1.234,5"\n'
    assert table_of(text).numbers([2])[[1, -1], 0].tolist() == [1125, 1234.5]
    with pytest.raises(ValueError, match=r"thousands mark.*decimal=','"):
        list(table_of(text).pieces({}, {"value": 2}))


def test_a_file_too_large_to_hold_is_read_only_in_pieces(table_of, monkeypatch):
    monkeypatch.setattr(_bytes, "WHOLE_LIMIT", 500)
    assert sum(map(len, table_of(LONG).pieces({"run": 0}, {}))) == 50
    with pytest.raises(ValueError, match=r"limit of .* only a tool's long report.*max_bytes"):
        table_of(LONG).numbers([2])
    assert len(table_of(LONG, max_bytes=10**6).numbers([2])) == 50
    with pytest.raises(ValueError, match="limit of"):
        table_of(LONG, max_bytes=600)


def test_a_sample_is_bounded_and_still_finds_rare_entries(table_of, monkeypatch):
    monkeypatch.setattr(_sampling, "SAMPLE_CELLS", 1)
    rows = [f"P{row},{row},{'+' * (row == 77)},{row if row else '<LOD'}\n" for row in range(200)]
    cells = table_of("protein,a,flag,b\n" + "".join(rows)).sample(range(4))
    assert len(cells) <= 32
    assert list(map(is_text_column, cells.T)) == [True, False, True, False]


@pytest.mark.usefixtures("either_parser")
def test_long_numbers_become_the_nearest_float():
    values = np.random.default_rng(0).lognormal(0, 30, 2000)
    block = _tokenizer.tokenize("\n".join(map(repr, values.tolist())).encode(), 1, ",", 1)
    assert_array_equal(block.plain_numbers([0], ".")[:, 0], values)


@pytest.mark.parametrize("field", ["{}", '"{}"', '"{}\n1"'], ids=["bare", "quoted", "two lines"])
def test_long_fields_are_read_whatever_the_limit_of_csv_is(tmp_path, monkeypatch, field):
    field = field.format("1234 " * 100_000 + "5")
    (path := tmp_path / "table.tsv").write_text(f"protein\tscans\nP1\t{field}\nP2\t7\n")
    limit = csv.field_size_limit
    before = limit(50)
    monkeypatch.delattr(csv, "field_size_limit")
    try:
        cells = Table(open_rows(path, FileOptions())).take([1])
    finally:
        after = limit(before)
    assert cells[:, 0].tolist() == [field.strip('"'), "7"]
    assert after == 50


def test_importing_leaves_the_limit_of_csv_alone():
    code = "import csv; csv.field_size_limit(5000); import skprot.io; print(csv.field_size_limit())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "5000"


TRIMMED = "protein,a,b,c\nP1,1000,2000\nP2,1000,,3000\nP3,1000\n"


def test_rows_without_their_last_empty_fields_are_read_and_pointed_out(tmp_path):
    (path := tmp_path / "table.csv").write_text(TRIMMED)
    X = read_intensities(path)
    assert_array_equal(X, [[1000] * 3, [2000, np.nan, np.nan], [np.nan, 3000, np.nan]])
    assert "2 rows are shorter than the header, first in line 2" in X.attrs["notes"][0]
    path.write_text(TRIMMED[:-2])
    with pytest.warns(UserWarning, match="ends within line 4.*cut off"):
        read_intensities(path)


@pytest.mark.parametrize(
    "rows",
    [
        "P3,1,2",
        "Exported on Monday\n",
        "P3,1\n5,2,3\n",
        "P3,1,2\nP4,1,2,\n",
        'P3,"1,2,3\nP4,1,2,3\n',
    ],
    ids=["cut off", "a note", "a broken line", "a lost field", "an open quote"],
)
def test_short_rows_that_look_like_damage_are_refused(table_of, rows):
    with pytest.raises(ValueError, match=r"line 4 has (1 field|[2-9] fields),"):
        table_of("protein,a,b,c\nP1,1,2,3\nP2,1,2,3\n" + rows).numbers([1])
