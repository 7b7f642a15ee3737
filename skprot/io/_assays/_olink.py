"""What Olink's wide and long tables share: names, QC flags and the words among the numbers."""

import re
from collections import Counter
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from skprot._core.messages import counted, listing, option
from skprot.io._assays._controls import CONTROL, FAILED, MOST_NAMED, are_control_assays, name_wells
from skprot.io._cells._numbers import is_number
from skprot.io._tables._export import Export, Request
from skprot.io._tables._wide import as_text, is_repeated, note_names, with_endings

SAMPLE_TYPE = ["SampleType"]
SAMPLE_CHECK = ["SampleQC", "QC_Warning"]
_NO_VALUE = re.compile(r"no\s?data|excluded|fail(ed)?|[<>]\s?[\w.,][\w., ]*", re.IGNORECASE)


def is_failure(check: str) -> bool:
    return "fail" in check.lower()


def is_sample_warning(check: str) -> bool:
    return "warn" in check.lower()


def is_assay_warning(check: str) -> bool:
    return is_sample_warning(check) or is_failure(check) or "exclu" in check.lower()


def refuse_ct(path: Path) -> NoReturn:
    raise ValueError(f"{path} has Olink's Ct values, which are not normalised. Export NPX.")


class Entries:
    """Turns Olink's own entries into numbers or blanks, and counts them."""

    def __init__(self) -> None:
        self._counts = Counter[str]()

    def convert(self, cell: Any, count: int = 1) -> Any:
        if not isinstance(cell, str):
            return cell
        if _NO_VALUE.fullmatch(text := cell.strip()):
            self._counts["words"] += count
            return ""
        if text.startswith("#") and is_number(text[1:]):
            self._counts["marked"] += count
            return text[1:]
        return cell

    def notes(self) -> list[str]:
        words, marked = self._counts["words"], self._counts["marked"]
        wording = {
            "words": f"Took {counted(words, 'entry', 'entries')} such as 'No Data', '< LOD' or "
            "'> ULOQ' as missing.",
            "marked": f"Kept {counted(marked, 'value')} marked with '#', reading '#0.2' as 0.2.",
        }
        return [text for kind, text in wording.items() if self._counts[kind]]


def olink_export(
    quantity: str,
    samples: dict[str, np.ndarray],
    assays: dict[str, np.ndarray],
    values: np.ndarray,
    request: Request,
) -> Export:
    """Name the assays and samples, mark the controls, and pass on Olink's QC.

    Both have a ``name``, a ``type`` and whether they were ``warned`` of. Samples also say whether
    they ``failed`` on any panel, whose values the caller has made missing. Assays also have
    ``olink`` and ``uniprot`` IDs and a ``panel``.
    """
    notes: list[str] = []
    is_control = are_control_assays(assays["name"], assays["type"])
    is_empty = samples["failed"] & np.isnan(values[~is_control]).all(axis=0)
    # A sample that was run again takes the place of its failed well.
    if (is_replaced := is_empty & np.isin(samples["name"], samples["name"][~is_empty])).any():
        note_names(notes, "Took the rerun for a well that failed QC", samples["name"][is_replaced])
        samples = {role: column[~is_replaced] for role, column in samples.items()}
        values, is_empty = values[:, ~is_replaced], is_empty[~is_replaced]
    wells, flags = name_wells(samples["name"].tolist(), samples["type"].tolist(), notes)
    names = as_text(wells)
    is_study = np.array([flags.get(name) != CONTROL for name in names])
    flags |= dict.fromkeys(names[is_empty & is_study], FAILED)
    if len(failed := names[samples["failed"] & is_study]):
        which = f"where a sample failed QC ({len(failed)}): {listing(failed, MOST_NAMED)}"
        taken = f"Took the values as missing {which}; {option('keep_unfiltered', True)} keeps them."
        notes.append(f"Kept the values {which}." if request.keep_unfiltered else taken)
    note_names(notes, "Kept the samples with a QC warning", names[samples["warned"] & is_study])
    about = _describe_assays(assays, is_control, notes)
    is_npx = "NPX" in quantity
    return Export(
        "Olink",
        quantity,
        wells,
        about,
        values,
        notes,
        # An NPX of zero is a measurement, and not a tool's mark for none.
        is_from_tool=False,
        scale="log" if is_npx else "raw",
        flagged_samples=flags,
        normalized_by="Olink" if is_npx else None,
    )


def _describe_assays(
    assays: dict[str, np.ndarray], is_control: np.ndarray, notes: list[str]
) -> dict[str, np.ndarray]:
    is_shared = is_repeated(assays["name"])
    # The wide table gives its internal controls no OlinkID.
    endings = np.where(assays["olink"] == "", assays["panel"], assays["olink"])
    ids = with_endings(assays["name"], "_", np.where(is_shared, endings, ""))
    ids = np.where(ids == "", assays["olink"], ids)
    note_names(
        notes,
        "Assays on several panels, which stay apart under their OlinkID",
        assays["name"][is_shared & ~is_control & (assays["name"] != "")],
    )
    note_names(notes, "Kept the assays with a QC warning", ids[assays["warned"] & ~is_control])
    details = zip(assays["uniprot"], assays["olink"], assays["panel"], strict=True)
    return {
        "id": ids,
        "gene": assays["name"],
        "olink": assays["olink"],
        "description": as_text(", ".join(filter(None, parts)) for parts in details),
        "control": is_control,
        "qc_warning": assays["warned"],
    }
