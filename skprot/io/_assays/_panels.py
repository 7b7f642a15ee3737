"""Plain tables and DataFrames of Olink's or SomaScan's assays, known by their features' names."""

import re
from collections.abc import Sequence

import numpy as np

from skprot.io._assays._controls import are_control_aptamers, are_control_assays, flag_by_name
from skprot.io._names import key
from skprot.io._tables._export import Export, is_marked
from skprot.io._tables._wide import first_filled

_OLINK_ID = re.compile(r"(?<![a-z])(?i:oid)[-_. ]?\d|OID\d{5}")
# SomaLogic writes 10000-28. R makes that seq.10000.28 or X10000.28, and users add the target.
_SEQ_ID = re.compile(
    r"(?:(?P<prefix>seq(?:id)?[-_. ]?)|(?<![a-z\d])(?<!\d\.)x?|(?<=\d\.)(?=\d{4,5}\.))"
    r"(?:[2-9]\d{3}|[1-9]\d{4})(?P<mark>[-_.])(?P<clone>\d{1,3})(?![a-z\d])",
    re.IGNORECASE,
)
_SOMA_ID = re.compile(r"(?<![A-Za-z\d])SL\d{6}(?!\d)")
_FEWEST_DOTTED = 10
VENDORS = ("Olink", "SomaScan")


def recognise_panel(export: Export) -> None:
    """Treat a table that was made from a vendor's file as that file, as far as its names allow."""
    if export.level != "protein":
        return
    vendor = "Olink" if key(export.quantity) == "npx" else _vendor_of(export.about["id"].tolist())
    if vendor is not None:
        export.normalized_by = vendor
        mark_analytes(export, vendor)
        flags = zip(export.samples, map(flag_by_name, export.samples), strict=True)
        export.flagged_samples = {name: flag for name, flag in flags if flag}


def mark_analytes(export: Export, vendor: str) -> None:
    """Mark the controls by their names, and by the vendor's annotations where there are any."""
    about = export.about
    blank = np.full(len(about["id"]), "", dtype=object)
    marked, kinds, organisms, targets = (
        about.get(role, blank) for role in ("marked control", "type", "organism", "target")
    )
    about["control"] = is_marked(marked) | (
        are_control_assays(about["id"], kinds)
        if vendor == "Olink"
        else are_control_aptamers(kinds, organisms, first_filled(targets, about["id"]))
    )
    if "marked warning" in about:
        about["qc_warning"] = is_marked(about["marked warning"])


def _vendor_of(names: Sequence[str]) -> str | None:
    """Give "Olink" or "SomaScan" if most names hold that vendor's IDs, however they are spelt."""
    half = len(names) / 2
    if sum(_OLINK_ID.search(name) is not None for name in names) > half:
        return "Olink"
    if sum(_SOMA_ID.search(name) is not None for name in names) > half:
        return "SomaScan"
    ids = [found for name in names if (found := _SEQ_ID.search(name))]
    bare = [found["clone"] for found in ids if found["mark"] == "." and not found["prefix"]]
    return "SomaScan" if len(ids) - len(bare) * _may_be_decimals(bare) > half else None


def _may_be_decimals(endings: list[str]) -> bool:
    """An m/z of 2182.54 is spelt like a SeqId, but a SeqId's ending is a count from 1."""
    if len(endings) < _FEWEST_DOTTED or any(ending.startswith("0") for ending in endings):
        return True
    # A tenth of numbers rounded to two decimals have only one, and all those rounded to one.
    return not 0.2 < sum(len(ending) == 1 for ending in endings) / len(endings) < 1
