"""Damage small files of every format at random, and list what the readers do wrong with them.

A reader may read a damaged file, with or without a warning of skprot's own, or raise a ValueError
that names the file. Any other error or warning is a fault, and so is a hang.
"""

import argparse
import gzip
import logging
import re
import signal
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from io import BytesIO
from pathlib import Path
from random import Random
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

import openpyxl
import pyarrow as pa
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from pyarrow import parquet

from skprot.io import read_features, read_intensities, read_spectra, read_study
from tests.io.small_files import FILES, SAMPLES, SmallFile, long, wide
from tests.io.spectra.test_spectra import MZ, SIGNAL, bruker, mzml, mzxml

CPU_SECONDS = 20
ODD = [
    *["", " ", "NA", "NaN", "#N/A", "Filtered", "-", "0", "-1", "1", "1.5", "2,5", "1,234", "1.0"],
    *["inf", "-inf", "1e308", "-1e308", "1e999", "1e-320", "9" * 30, "9" * 400, "1e", "0x1F"],
    *["True", "+", "Total", "x", "X" * 3000, "a b", "a;b", "é", "²", "٣", "\u2028", "\ufeff", "😀"],
    *['"', '"a', 'a"b', "\t", ",", ";", "\n", "\r", "\0", "(", "[", "\\", "/", "*", "{}", "%s"],
    *["2021-03-01", "1-Mar", "#VALUE!", ".", "_", "___1", "REV_", "pooled", "not available"],
]
OPTIONS = [
    *[{"level": level} for level in ("protein", "peptide", "site")],
    *[{name: True} for name in ("keep_unfiltered", "keep_decoys", "keep_contaminants")],
    *[{"samples_in": side} for side in ("rows", "columns")],
    *[{"columns": "*_1*"}, {"quantity": "Intensity"}, {"decimal": ","}, {"scale": "log2"}],
]
_SITE = "PG.ProteinGroups={p}|PTM.CollapseKey={p}_S{pos}_M1_3|PTM.SiteLocation={pos}"
# Layouts with the columns that filter, label or sum the rows.
REPORTS = {
    "DIA-NN with labels": long(
        "Run={c}|File.Name={c}.raw|Protein.Group={p}|Precursor.Id={pep}(SILAC-K-{w})2|Decoy=0|"
        "Precursor.Normalised={v}|Lib.Q.Value=0.001|Lib.PG.Q.Value=0.001"
    ),
    "DIA-NN sites": long(
        "Run={s}|Precursor.Id={pep}2|Protein={p}|Residue=S|Site={pos}|Modification=UniMod:21|"
        "Occupied=1|Probability=0.9|Fragment.Sum={v}"
    ),
    "Spectronaut sites": long(f"R.FileName={{s}}|{_SITE}|PTM.Quantity={{v}}|PTM.SiteProbability=1"),
    "Spectronaut pivoted sites": wide(_SITE, "[1] {}.raw.PTM.Quantity"),
    "Spectronaut pivoted precursors": wide(
        "PG.ProteinGroups={p}|EG.PrecursorId=_{pep}_.2|[1] ctrl_1.EG.IsImputed=False",
        "[1] {}.EG.TotalQuantity (Settings)",
    ),
    "Spectronaut peaks": long(
        "R.Condition={c}|R.Replicate={w}|R.FileName={s}|PG.ProteinGroups=P{n}|FG.Charge=2|"
        "EG.ModifiedSequence=_A{n}K_|F.FrgIon=y{i}|F.PeakArea={v}|EG.IsImputed=False"
    ),
    "Skyline peaks": long(
        "Protein=P{n}|Peptide=A{n}K|Fragment Ion=y{i}|Condition={c}|BioReplicate={w}|"
        "File Name={s}.raw|Area={v}|Truncated=False|Detection Q Value=0.001"
    ),
    "MSstatsTMT peaks": long(
        "ProteinName=P{n}|PeptideSequence=A{n}K|Charge=2|Channel={w}|Condition={c}|Mixture=1|"
        "BioReplicate={w}|Run=r{n}|Fraction={n}|TechRepMixture=1|Reference=scan{i}|Intensity={v}"
    ),
}
SHEETS = {
    "sheet": [["sample", "group", "age"], *([name, name[:4], "41"] for name in SAMPLES)],
    "SDRF": [
        [
            *["source name", "characteristics[individual]", "assay name", "comment[label]"],
            *["comment[fraction identifier]", "comment[technical replicate]"],
            *["comment[data file]", "factor value[group]"],
        ],
        *([s, s, f"run {s}", "label free sample", "1", "1", f"{s}.raw", s[:4]] for s in SAMPLES),
    ],
}


def damage_rows(rng, rows):
    """Drop, double or swap a cell, a row or a column, or put odd text in its place."""
    rows = [list(row) for row in rows]
    if not any(rows):
        return rows
    # Headers matter most.
    row = rng.choice([one for one in rows if one][: rng.choice([1, 4, len(rows)])])
    first, second = rng.randrange(len(row)), rng.randrange(len(row))
    odd = rng.choice([rng.choice(ODD), rng.choice(ODD), rng.choice(rng.choice(rows) or ODD)])
    unit, change = (
        rng.choice(["cell", "row", "column", "column"]),
        rng.choice(["drop", "double", "swap"]),
    )
    if unit == "row":
        lists, first, second = [rows], rows.index(row), rng.randrange(len(rows))
    else:
        lists = [row] if unit == "cell" else [one for one in rows if len(one) > max(first, second)]
    if rng.random() < 0.45:
        if unit == "row":
            row[1:] = [odd] * (len(row) - 1)
        else:
            for one in lists[-1:] if unit == "cell" else lists[rng.choice([1, 1, 2]) :]:
                one[first] = odd
    elif rng.random() < 0.1:
        return rows[: rng.randrange(4)] if unit == "row" else [one[: first + 1] for one in rows]
    else:
        for one in lists:
            _change(one, change, first, second)
    return rows


def _change(items, change, first, second):
    if change == "drop":
        del items[first]
    elif change == "double":
        items.insert(first, items[first])
    else:
        items[first], items[second] = items[second], items[first]


def damage_bytes(rng, content):
    """Cut the bytes off, or change, drop or add some."""
    start = rng.randrange(len(content) + 1)
    end, new = rng.choice(
        [
            (len(content), b""),
            (start + 1, rng.randbytes(1)),
            (start + 1, rng.randbytes(1)),
            (start + 4, rng.choice([b"\0", b"\xff"]) * 4),
            (start + rng.randrange(40), b""),
            (start, rng.choice(ODD).encode()),
        ]
    )
    return content[:start] + new + content[end:]


def damage_values(rng, content):
    """Put odd text in the place of a value of XML, or of Bruker's settings."""
    found = rng.choice(list(re.finditer(rb'(?<==")[^"]*|(?<== )\S+|(?<=<v>)[^<]*|$', content)))
    return content[: found.start()] + rng.choice(ODD).encode() + content[found.end() :]


def as_text(rng, rows, separator):
    text = "".join(separator.join(row) + "\n" for row in rows)
    return text.encode(rng.choice(["utf-8"] * 8 + ["utf-8-sig", "utf-16"]))


def as_zip(rng, members):
    with ZipFile(file := BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(ZipInfo(name), content, rng.choice([ZIP_STORED, ZIP_DEFLATED]))
    return file.getvalue()


def _typed(cell):
    with suppress(ValueError):
        return float(cell)
    return cell or None


def as_workbook(rng, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([_typed(ILLEGAL_CHARACTERS_RE.sub("", cell)) for cell in row])
    book.save(file := BytesIO())
    with ZipFile(file) as archive:
        # Its properties have the time of day, with which no case would come again.
        parts = {name: archive.read(name) for name in archive.namelist() if "docProps" not in name}
    if rng.random() < 0.3:
        name = rng.choice(["xl/worksheets/sheet1.xml", rng.choice(list(parts))])
        parts[name] = rng.choice([damage_bytes, damage_values])(rng, parts[name])
    return as_zip(rng, parts)


def as_parquet(rng, rows):
    header, *body = rows or [[]]
    columns = []
    for place in range(len(header)):
        cells = [row[place] if place < len(row) else "" for row in body]
        typed = list(map(_typed, cells))
        if any(isinstance(cell, str) for cell in typed):
            text = pa.array(cells)
            columns.append(rng.choice([text, text.dictionary_encode(), text.cast(pa.binary())]))
        else:
            columns.append(pa.array(typed, rng.choice([None, pa.float32()])))
    table = pa.Table.from_arrays(columns, header)
    if header and len(set(header)) == len(header) and rng.random() < 0.3:
        table = pa.Table.from_pandas(table.to_pandas().set_index(header[0]))
    parquet.write_table(table, file := BytesIO(), compression=rng.choice(["none", "snappy"]))
    return file.getvalue()


def write_damaged(rng, folder, file, kinds=("text",) * 5 + ("gz", "zip", "xlsx", "parquet")):
    rows, kind = file.rows, rng.choice(kinds)
    n_changes = rng.choice([0, 1, 1, 1, 1, 2, 2, 3])
    for _ in range(n_changes):
        rows = damage_rows(rng, rows)
    if kind in ("xlsx", "parquet"):
        content = (as_workbook if kind == "xlsx" else as_parquet)(rng, rows)
    else:
        content = as_text(rng, rows, "," if file.name.endswith(".csv") else "\t")
    if kind == "gz":
        content = gzip.compress(content, mtime=0)
    elif kind == "zip" or (kind in ("xlsx", "parquet") and rng.random() < 0.1):
        content = as_zip(rng, {"README.txt": b"", "notes.txt": b"None", file.name: content})
    if not n_changes or rng.random() < 0.05:
        content = damage_bytes(rng, content)
    path = folder / (file.name if kind == "text" else f"{file.name}.{kind}")
    path.write_bytes(content)
    return path


@dataclass(frozen=True)
class Case:
    """A call that reads damaged input. Its error must name one of the ``paths``."""

    read: Callable[[], object]
    paths: list[Path]


def table_case(file, rng, folder):
    path = write_damaged(rng, folder, file)
    options = rng.choice(OPTIONS) if rng.random() < 0.2 else {}
    return Case(partial(read_intensities, path, **options), [path])


def features_case(file, rng, folder):
    path = write_damaged(rng, folder, file)
    return Case(partial(read_features, path), [path])


def sheet_case(file, rng, folder):
    table = FILES[rng.choice(["plain:raw", "plain:rows", "_diann", "_maxquant"])].write(folder)
    sheet = write_damaged(rng, folder, file)
    return Case(partial(read_study, table, sheet, target="group"), [sheet, table])


def spectrum_case(kind, rng, folder):
    if kind == "text":
        rows = [
            ["mz", "intensity"],
            *([f"{m:.4f}", f"{i}"] for m, i in zip(MZ, SIGNAL, strict=True)),
        ][:30]
        path = write_damaged(rng, folder, SmallFile("spectrum.csv", rows), ("text", "text", "gz"))
        return Case(partial(read_spectra, path), [path])
    if kind == "Bruker":
        path = bruker(folder / "sample").with_name(rng.choice(["acqu", "acqu", "fid"]))
        content = path.read_bytes()
    else:
        path, content = folder / f"spectrum.{kind}", {"mzML": mzml, "mzXML": mzxml}[kind]().encode()
    content = rng.choice([damage_bytes, damage_values])(rng, content)
    if kind != "Bruker" and rng.random() < 0.2:
        content = damage_bytes(rng, gzip.compress(content, mtime=0))
    path.write_bytes(content)
    return Case(partial(read_spectra, folder), [folder])


@cache
def targets():
    reports = {name: SmallFile("report.tsv", rows) for name, rows in REPORTS.items()}
    peaks = {name: file for name, file in reports.items() if name.endswith("peaks")}
    peaks["MSstats"] = FILES["_msstats"]
    kinds = ("text", "mzML", "mzXML", "Bruker")
    return {
        **{name: partial(table_case, file) for name, file in (FILES | reports).items()},
        **{f"features of {name}": partial(features_case, file) for name, file in peaks.items()},
        **{name: partial(sheet_case, SmallFile("sheet.tsv", SHEETS[name])) for name in SHEETS},
        **{f"{kind} spectrum": partial(spectrum_case, kind) for kind in kinds},
    }


class Hang(BaseException):
    """No reader can catch it."""


@contextmanager
def time_limit():
    def stop(*_):
        raise Hang

    if not hasattr(signal, "setitimer"):  # Windows
        yield
        return
    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def judge(case):
    """Give "read", "refused", or else the fault, with where it arose."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with time_limit():
                case.read()
            verdict = "read"
        except (Exception, Hang) as error:
            if not isinstance(error, ValueError) or all(
                path.name not in str(error) for path in case.paths
            ):
                frames = traceback.extract_tb(error.__traceback__)
                ours = [one for one in frames if "skprot" in Path(one.filename).parts] or frames
                place = f"{Path(ours[-1].filename).name}:{ours[-1].lineno}"
                return f"{type(error).__name__} at {place}: {str(error)[:200]!r}"
            verdict = "refused"
    for one in caught:
        if not one.category.__module__.startswith("skprot"):
            place = f"{Path(one.filename).name}:{one.lineno}"
            return f"{one.category.__name__} at {place}: {str(one.message)[:200]!r}"
    return verdict


def run(target, seeds):
    """Give each seed's verdict."""
    verdicts = {}
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            verdicts[seed] = judge(targets()[target](Random(f"{target} {seed}"), Path(folder)))
    return verdicts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=500, help="for each format")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", default="", help="a pattern of the formats' names")
    flags = parser.parse_args()
    logging.disable()
    counts = Counter()
    for target in filter(re.compile(flags.only).search, targets()):
        for seed, verdict in run(target, range(flags.first, flags.first + flags.cases)).items():
            kind = verdict.partition(": ")[0]
            if kind not in ("read", "refused") and not counts[kind]:
                print(f"{target}, seed {seed}: {verdict}", flush=True)
            counts[kind] += 1
    for kind, count in counts.most_common():
        print(f"{count:7} {kind}")
    raise SystemExit(bool(counts.keys() - {"read", "refused"}))


if __name__ == "__main__":
    main()
