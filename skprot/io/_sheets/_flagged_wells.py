"""Keeping control wells and failed wells out of the classes that a sheet gives them."""

from typing import Any

from skprot._core.messages import counted, listing, option, warn
from skprot.exceptions import StudyWarning
from skprot.io._assays._controls import CONTROL, FAILED, MOST_NAMED, NAMED_CONTROL, POSSIBLE_CONTROL
from skprot.io._names import loose
from skprot.io._sheets._sheet import SampleSheet
from skprot.io._tables._export import Export


def set_wells_apart(
    export: Export,
    table: Any,
    sheet: SampleSheet,
    target: int | None,
    sample_column: str | None,
    unwanted: frozenset[int],
) -> frozenset[int]:
    """Drop the flagged wells that are no study samples, and give their rows in the sheet."""
    # A marked control that the reader has kept is a sample like any other.
    present = set(export.samples)
    flags = {
        name: flag
        for name, flag in export.flagged_samples.items()
        if flag != CONTROL or name not in present
    }
    if not flags:
        return frozenset()
    wells = _wells_by_row(sheet, sample_column, flags, export.samples)
    classes = None if target is None else sheet.entries(target)
    classed = {
        row: well
        for row, well in wells.items()
        if row not in unwanted and (classes is None or classes[row] is not None)
    }
    # The sheet decides whether "NC1" is a negative control or a patient.
    patients = {row: well for row, well in classed.items() if flags[well] == POSSIBLE_CONTROL}
    rows = frozenset(wells.keys() - patients.keys())
    if len(rows | unwanted) == len(sheet.text):
        raise ValueError(
            f"{sheet.path} lists only controls and failed samples of {table}: "
            f"{listing(dict.fromkeys(wells.values()))}. List the study's samples, or pass "
            f"{option('keep_controls', True)} or {option('keep_unfiltered', True)}."
        )
    dropped = {name for name, flag in flags.items() if flag != POSSIBLE_CONTROL}
    dropped |= {wells[row] for row in rows} - set(patients.values())
    if gone := [name for name in export.samples if name in dropped]:
        which = counted(
            len(gone),
            "well that failed QC or is named as a control",
            "wells that failed QC or are named as controls",
        )
        export.notes.append(f"Left out {which}: {listing(gone, MOST_NAMED)}.")
    export.drop_samples(dropped)
    _warn_of_listed(table, sheet, {well: flags[well] for well in classed.values()}, target)
    return rows


def _wells_by_row(
    sheet: SampleSheet, column: str | None, flags: dict[str, str], samples: list[str]
) -> dict[int, str]:
    """Find the flagged well, if any, that each row names. Several rows may name one."""
    place = sheet.best_match([*samples, *flags]) if column is None else sheet.column(column)
    others = {loose(name) for name in samples if name not in flags}
    alike = {loose(name): name for name in flags if loose(name) not in others}
    found = (name if name in flags else alike.get(loose(name)) for name in sheet.text[:, place])
    return {row: well for row, well in enumerate(found) if well is not None}


def _warn_of_listed(
    table: Any, sheet: SampleSheet, listed: dict[str, str], target: int | None
) -> None:
    wording = {
        FAILED: f"Left out {{}}, which failed QC on every panel of {table}.",
        NAMED_CONTROL: f"Left out {{}}, which {sheet.path} lists, as such names are those of the "
        f"assay's controls. To keep such wells, pass {option('keep_controls', True)}.",
    }
    if target is not None:
        wording[POSSIBLE_CONTROL] = (
            f"{sheet.path} gives a class to {{}}, named like the assay's controls. Such wells are "
            "kept as study samples; delete the row of any that is a control."
        )
    for flag, text in wording.items():
        if names := [name for name in listed if listed[name] == flag]:
            warn(text.replace("{}", listing(names, MOST_NAMED), 1), StudyWarning)
