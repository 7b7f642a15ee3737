"""Olink's long table, from Target, Explore or Reveal: a row for each sample and assay."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from skprot._core.messages import listing
from skprot.io._assays import _olink
from skprot.io._cells._numbers import parse_numbers
from skprot.io._formats import TableFormat
from skprot.io._tables._accumulators import Codes, Grid
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._table import Table

_QUANTITIES = ["NPX", "PCNormalizedNPX", "ExtNPX", "Quantified_value"]
_WELL = {
    "sample": ["SampleID"],
    "plate": ["PlateID"],
    "well": ["WellID", "Index"],
    "sample type": _olink.SAMPLE_TYPE,
    "sample check": _olink.SAMPLE_CHECK,
}
_ASSAY = {
    "olink": ["OlinkID"],
    "name": ["Assay"],
    "uniprot": ["UniProt"],
    "panel": ["Panel"],
    "type": ["AssayType"],
    "check": ["AssayQC", "Assay_Warning"],
}
# The codes of each row's well and assay, and its value.
Piece = tuple[np.ndarray, np.ndarray, np.ndarray]


def _recognises(table: Table) -> bool:
    return table.has("SampleID", "OlinkID") and table.find(*_QUANTITIES, "Ct") is not None


def _read(table: Table, request: Request) -> Export:
    if not (offered := list(filter(table.has, _QUANTITIES))):
        _olink.refuse_ct(table.path)
    quantity = choose_quantity(table, "Olink", offered, request.quantity)[0]
    text = {role: table.find(*names) for role, names in (_WELL | _ASSAY).items()}
    entries = _olink.Entries()
    try:
        wells, assays, pieces = _encode(table, table.pieces(text, {"value": table.find(quantity)}))
    except ValueError:
        # Reading the values as text is slow, so it waits until one of them is no number.
        worded = _pieces_with_words(table, text, quantity, entries, request.decimal)
        wells, assays, pieces = _encode(table, worded)
    wells["failed"] = wells["sample check"].map(_olink.is_failure).astype(bool)
    wells["warned"] = wells["sample check"].map(_olink.is_sample_warning).astype(bool)
    if not request.keep_unfiltered and wells["failed"].any():
        passes = ~wells["failed"].to_numpy()
        pieces = [(w[passes[w]], a[passes[w]], value[passes[w]]) for w, a, value in pieces]
    assay_of = pd.factorize(assays["olink"])[0]
    wells["turn"] = _turns(wells, assay_of, pieces)
    sample_of = wells.groupby(["sample", "turn"], sort=False).ngroup().to_numpy()
    grid, shape = Grid(), (assay_of.max() + 1, sample_of.max() + 1)
    grid.reserve(*shape)
    for well, assay, value in pieces:
        is_given = ~np.isnan(value)
        well, assay, value = well[is_given], assay[is_given], value[is_given]
        if (clash := grid.put((assay_of[assay], sample_of[well]), value)).any():
            raise ValueError(
                f"{table.path} gives more than one {quantity} for sample "
                f"{listing(wells['sample'][well[clash][:1]])} in assay "
                f"{listing(assays['olink'][assay[clash][:1]])}. Give each well its own SampleID."
            )
    by_sample = wells.groupby(sample_of)
    by_assay = assays.assign(warned=assays["check"].map(_olink.is_assay_warning)).groupby(assay_of)
    samples = {
        "name": by_sample["sample"].first().to_numpy(object),
        "type": by_sample["sample type"].first().to_numpy(object),
        "warned": by_sample["warned"].any().to_numpy(bool),
        "failed": by_sample["failed"].any().to_numpy(bool),
    }
    about = {role: by_assay[role].first().to_numpy(object) for role in _ASSAY}
    about["warned"] = by_assay["warned"].any().to_numpy(bool)
    export = _olink.olink_export(quantity, samples, about, grid.release(*shape), request)
    export.notes += entries.notes()
    return export


def _encode(
    table: Table, parts: Iterable[pd.DataFrame]
) -> tuple[pd.DataFrame, pd.DataFrame, list[Piece]]:
    """Give the distinct wells and assays, and the rows in terms of them."""
    wells, assays, pieces = Codes(_WELL), Codes(_ASSAY), []
    for part in parts:
        for role, name in (("sample", "SampleID"), ("olink", "OlinkID")):
            if (is_blank := part[role] == "").any():
                raise ValueError(
                    f"{table.path}, line {is_blank.idxmax()} has no {name}. Fill it in."
                )
        well, assay = (seen.encode(part).astype(np.int32) for seen in (wells, assays))
        pieces.append((well, assay, part["value"].to_numpy(float, copy=True)))
    return wells.frame(), assays.frame(), pieces


def _pieces_with_words(
    table: Table,
    text: dict[str, int | None],
    quantity: str,
    entries: _olink.Entries,
    decimal: str | None,
) -> Iterable[pd.DataFrame]:
    """Read values among which stand entries such as "> ULOQ", all by one decimal mark."""
    parts = list(table.pieces(text | {"value": table.find(quantity)}, {}))
    column = pd.concat([part["value"].astype(object) for part in parts])
    codes, words = pd.factorize(column)
    cells = np.array(list(map(entries.convert, words, np.bincount(codes))), dtype=object)

    def locate(word: int, _: int) -> str:
        return f"{table.path}, line {column.index[np.argmax(codes == word)]}, column {quantity!r}"

    values = parse_numbers(cells[:, None], decimal, None, locate)[codes, 0]
    ends = np.cumsum([len(part) for part in parts])
    pairs = zip(parts, np.split(values, ends[:-1]), strict=True)
    return (part.assign(value=some) for part, some in pairs)


def _turns(wells: pd.DataFrame, assay_of: np.ndarray, pieces: list[Piece]) -> np.ndarray:
    """Number a sample's repeats. Wells that measured different assays are parts of one repeat."""
    places = wells.groupby(["sample", "plate", "well"], sort=False).ngroup().to_numpy()
    measured = np.zeros((places.max() + 1, assay_of.max() + 1), dtype=bool)
    for well, assay, _ in pieces:
        measured[places[well], assay_of[assay]] = True
    turns = np.zeros(len(measured), dtype=int)
    taken: dict[str, list[np.ndarray]] = {}
    for place, sample in dict(zip(places, wells["sample"], strict=True)).items():
        repeats = taken.setdefault(sample, [])
        free = (turn for turn, done in enumerate(repeats) if not (done & measured[place]).any())
        turns[place] = next(free, len(repeats))
        if turns[place] == len(repeats):
            repeats.append(np.zeros_like(measured[place]))
        repeats[turns[place]] |= measured[place]
    return turns[places]


FORMAT = TableFormat(_recognises, _read, ["SampleID", "OlinkID"], rank=-1)
