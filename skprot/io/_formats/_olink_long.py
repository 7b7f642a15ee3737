"""Olink's long table, from Target, Explore or Reveal: a row for each sample and assay."""

import numpy as np
import pandas as pd

from skprot._core.messages import listing
from skprot.io._formats import TableFormat
from skprot.io._formats._olink_wide import is_warning, olink_export
from skprot.io._tables._accumulators import Codes, Grid
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._table import Table

_QUANTITIES = ["NPX", "PCNormalizedNPX", "ExtNPX", "Quantified_value"]
_WELL = {
    "sample": ["SampleID"],
    "plate": ["PlateID"],
    "well": ["WellID", "Index"],
    "sample type": ["SampleType"],
    "sample check": ["SampleQC", "QC_Warning"],
}
_ASSAY = {
    "olink": ["OlinkID"],
    "name": ["Assay"],
    "uniprot": ["UniProt"],
    "panel": ["Panel"],
    "type": ["AssayType"],
    "check": ["AssayQC", "Assay_Warning"],
}


def _recognises(table: Table) -> bool:
    return table.has("SampleID", "OlinkID")


def _read(table: Table, request: Request) -> Export:
    offered = list(filter(table.has, _QUANTITIES))
    quantity = choose_quantity(table, "Olink", offered, request.quantity)[0]
    text = {role: table.find(*names) for role, names in (_WELL | _ASSAY).items()}
    seen_wells, seen_assays = Codes(_WELL), Codes(_ASSAY)
    pieces: list[tuple[np.ndarray, ...]] = []
    for piece in table.pieces(text, {"value": table.find(quantity)}):
        for role, name in (("sample", "SampleID"), ("olink", "OlinkID")):
            if (is_blank := piece[role] == "").any():
                raise ValueError(
                    f"{table.path}, line {is_blank.idxmax()} has no {name}. Fill it in."
                )
        value = piece["value"].to_numpy(float, copy=True)
        well, assay = (seen.encode(piece).astype(np.int32) for seen in (seen_wells, seen_assays))
        pieces.append((well, assay, value))
    wells, assays = seen_wells.frame(), seen_assays.frame()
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
    by_sample = wells.assign(warned=wells["sample check"].map(is_warning)).groupby(sample_of)
    by_assay = assays.assign(warned=assays["check"].map(is_warning)).groupby(assay_of)
    samples = {
        "name": by_sample["sample"].first().to_numpy(object),
        "type": by_sample["sample type"].first().to_numpy(object),
        "warned": by_sample["warned"].any().to_numpy(bool),
    }
    about = {role: by_assay[role].first().to_numpy(object) for role in _ASSAY}
    about["warned"] = by_assay["warned"].any().to_numpy(bool)
    return olink_export(quantity, samples, about, grid.release(*shape), request)


def _turns(
    wells: pd.DataFrame, assay_of: np.ndarray, pieces: list[tuple[np.ndarray, ...]]
) -> np.ndarray:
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


FORMAT = TableFormat(_recognises, _read, ["OlinkID"], rank=-1)
