"""A short run of ``benchmarks.fuzz``, and the faults that long runs have found."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from benchmarks import fuzz
from skprot.io import read_intensities, read_spectra
from tests.io.spectra.test_spectra import bruker, mzml

TABLE = pd.DataFrame({"protein": ["P1", "P2"], "a": [1500.5, 300], "b": [2500.5, 400]})


@pytest.mark.parametrize("target", fuzz.targets())
def test_damage_is_read_or_refused_by_name(target):
    assert set(fuzz.run(target, range(4)).values()) <= {"read", "refused"}


@pytest.mark.parametrize(
    ("read", "fault"),
    [
        (lambda: int("a"), "ValueError"),
        (lambda: {}["t.csv"], "KeyError"),
        (lambda: warnings.warn("t.csv", RuntimeWarning, stacklevel=1), "RuntimeWarning"),
    ],
)
def test_the_judge_sees_faults(read, fault):
    assert fuzz.judge(fuzz.Case(read, [Path("t.csv")])).startswith(fault)


@pytest.mark.parametrize("value", [1.797e308, -1e300])
@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
def test_a_stand_in_for_infinity_is_refused(tmp_path, write, value):
    write(TABLE.assign(b=[2500.5, value]), tmp_path / "t", index=False)
    with pytest.raises(ValueError, match=r"line 3, column 'b'.*infinite"):
        read_intensities(tmp_path / "t")


@pytest.mark.skipif(
    not hasattr(parquet.ParquetWriter, "add_key_value_metadata"),
    reason="This pyarrow cannot write the file.",
)
@pytest.mark.parametrize("word", [b"P2", b"protein", b"index_columns"])
def test_parquet_with_a_bad_byte(tmp_path, word):
    path, table = tmp_path / "t.parquet", pa.Table.from_pandas(TABLE)
    with parquet.ParquetWriter(path, table.schema, compression="none", store_schema=False) as file:
        file.write_table(table)
        file.add_key_value_metadata(table.schema.metadata)
    path.write_bytes(path.read_bytes().replace(word, b"\xff" + word[1:]))
    with pytest.raises(ValueError, match=r"t\.parquet is a damaged Parquet file"):
        read_intensities(path)


def test_parquet_that_arrow_has_filtered_and_dated(tmp_path):
    table = pa.Table.from_pandas(pd.concat([TABLE] * 2, ignore_index=True).rename_axis("n"))[2:]
    table = table.append_column("valid until", pa.array([2**30] * 2, pa.date32()))
    parquet.write_table(table, tmp_path / "t.parquet")
    assert np.array_equal(read_intensities(tmp_path / "t.parquet").T, TABLE[["a", "b"]])


def test_damaged_spectra_are_refused_without_a_warning(tmp_path):
    with pytest.raises(ValueError, match="acqu gives no DW"):
        read_spectra(bruker(tmp_path / "sample", DW="inf"))
    (tmp_path / "s.mzML").write_text(mzml().replace("intensity array", "intensity"))
    with pytest.raises(ValueError, match=r"s\.mzML declares 400 points"):
        read_spectra(tmp_path / "s.mzML")
