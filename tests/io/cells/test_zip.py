"""Tables in zip files, and the cells of workbooks and Parquet."""

import gzip
import re
from io import BytesIO
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZIP_STORED, ZipFile

import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font

from skprot.io import read_features, read_intensities, read_spectra, read_study
from tests.io.small_files import FILES

TABLE = pd.DataFrame({"protein": ["P1", "P2"], "a": [1500.5, 300], "b": [2500.5, 400]})
TEXT = TABLE.to_csv(index=False)
VALUES = {"P1": {"a": 1500.5, "b": 2500.5}, "P2": {"a": 300, "b": 400}}
BESIDE = {
    "README.txt": "Read me",
    "notes.txt": "Dear customer,\n\nYour data are enclosed.\n",
    "checksums.csv": "file,sum\ntable.csv,0a1b\n",
    "MD5_checksum.txt": "0a1b",
    "checksum_sha256.txt": "0a1b",
    "study/Analysis report.pdf": b"%PDF\0",
    "study/": "",
    "__MACOSX/study/._table.csv": b"\0\5",
    "study/~$table.xlsx": b"\0",
    ".DS_Store": b"\0",
}


def as_bytes(write):
    write(file := BytesIO(), index=False)
    return file.getvalue()


@pytest.fixture
def pack(tmp_path):
    def pack(members, method=ZIP_DEFLATED):
        with ZipFile(tmp_path / "delivery.zip", "w", method) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return tmp_path / "delivery.zip"

    return pack


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("study/table.csv", lambda: TEXT),
        ("study\\AMD5 TABLE.TXT", lambda: TEXT.encode("utf-16")),
        ("table.csv.gz", lambda: gzip.compress(TEXT.encode())),
        ("table.parquet", lambda: as_bytes(TABLE.to_parquet)),
        ("table.xlsx", lambda: as_bytes(TABLE.to_excel)),
    ],
)
def test_one_table_among_documents(pack, name, make):
    assert read_intensities(pack(BESIDE | {name: make()})).to_dict() == VALUES


@pytest.mark.parametrize(
    ("name", "kind", "other"),
    [
        ("all_samples_NPX.csv", "_olink_long", "Sample Manifest.xlsx"),
        ("study.anmlSMP.adat", "_somascan", "aptamers.csv"),
    ],
)
def test_the_assay_is_meant(pack, tmp_path, caplog, name, kind, other):
    X = read_intensities(pack({other: "", name: FILES[kind].text}))
    assert X.equals(read_intensities(FILES[kind].write(tmp_path)))
    assert f"and not {other!r}" in caplog.text


@pytest.mark.parametrize("names", [("a_NPX.csv", "plate2.txt"), ("x/raw.adat", "x/anml.adat")])
def test_the_refusal_of_several_tables_gives_a_path_that_works(pack, names):
    with pytest.raises(ValueError, match=f"several tables: {names[0]!r}, {names[1]!r}") as refusal:
        read_intensities(pack(dict.fromkeys(names, TEXT)))
    assert read_intensities(str(refusal.value).partition("as in ")[2]).to_dict() == VALUES


def test_every_reader_of_tables_opens_zip_files(pack):
    path = pack({"table.csv": TEXT, "samples.csv": "sample,group\na,x\nb,y\n"})
    assert read_study(path, path / "samples.csv").y.to_dict() == {"a": "x", "b": "y"}
    assert len(read_features(pack({"peaks": FILES["_msstats"].text}))) == 48
    with pytest.raises(ValueError, match="Unpack a zip file"):
        read_spectra(path)


def test_refusals(pack, tmp_path):
    def refuses(path, message, **options):
        with pytest.raises(ValueError, match=f"^{re.escape(str(tmp_path))}.*{message}"):
            read_intensities(path, **options)

    refuses(pack({}), "holds no table")
    refuses(pack(BESIDE), "holds no table, only 'README.txt'")
    refuses(pack({"t.csv": TEXT}) / "other.csv", "has no file 'other.csv'. It has 't.csv'")
    refuses(pack({"t.csv": TEXT}, ZIP_BZIP2), "unusual method")
    refuses(pack({"inner.zip": pack({"t.csv": TEXT}).read_bytes()}), "within a zip file")
    refuses(pack({"t.csv": TEXT + "\n" * 2**21}), "limit of 1 MiB", max_bytes=2**20)
    refuses(pack({"t.gz": gzip.compress(b"\n" * 2**21)}), "limit of 1 MiB", max_bytes=2**20)
    path = pack({"t.csv": TEXT}, ZIP_STORED)
    content = bytearray(path.read_bytes())
    path.write_bytes(content.replace(b"1500.5", b"1600.5"))
    refuses(path, "damaged")
    content[content.index(b"PK\x01\x02") + 8] |= 1
    path.write_bytes(content)
    refuses(path, "password")


def test_a_long_report_in_a_zip_file_is_not_held(pack, monkeypatch):
    monkeypatch.setattr("skprot.io._cells._bytes.WHOLE_LIMIT", 1000)
    assert read_intensities(pack({"report.tsv": FILES["_diann"].text})).shape == (4, 12)


@pytest.mark.parametrize(
    ("proteins", "names"),
    [([b"P1", "Pé".encode()], ["P1", "Pé"]), ([["P1", "P3"], ["P2"]], ["P1;P3", "P2"])],
)
def test_parquet_names_of_other_types(tmp_path, proteins, names):
    TABLE.assign(protein=proteins).to_parquet(tmp_path / "t.parquet")
    assert read_intensities(tmp_path / "t.parquet").columns.tolist() == names


def test_formatting_does_not_make_a_sheet_the_largest(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    book.active["Z1"].font = Font(bold=True)
    sheet = book.create_sheet("data")
    for row in [list(TABLE), *TABLE.to_numpy().tolist()]:
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.warns(UserWarning, match="the largest, 'data'"):
        assert read_intensities(tmp_path / "t.xlsx").to_dict() == VALUES


def test_the_adat_that_is_offered_is_the_most_processed(pack):
    with pytest.raises(ValueError, match=r"as in .*a\.hybNorm\.anmlSMP\.adat$"):
        read_intensities(pack({"a.hybNorm.adat": TEXT, "a.hybNorm.anmlSMP.adat": TEXT}))
