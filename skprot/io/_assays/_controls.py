"""Control analytes and control wells of Olink and SomaScan: finding them, and leaving them out."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from skprot._core.messages import counted, how_to_keep, listing
from skprot.io._cells._numbers import is_missing
from skprot.io._names import key
from skprot.io._tables._export import Export
from skprot.io._tables._wide import note_names, number_repeats

# The values of ``Export.flagged_samples``.
CONTROL = "control"
NAMED_CONTROL = "named as a control"
POSSIBLE_CONTROL = "possibly a control"
FAILED = "failed"
# So many names fit in a note, which is those of several plates.
MOST_NAMED = 40

_CONTROL_TYPE = re.compile(
    r"(sample|plate|interplate|neg|negative|pos|positive)?(control|ctrl)(sample)?"
    r"|calibrator|buffer|qc|blank|empty|ipc"
)
_CONTROL_NAME = re.compile(
    r"(?-i:CONTROL_SAMPLE).*|"
    r"((neg(ative)?|plate|sample|inter.?plate).?(ctrl|control)|ipcs?|calibrator)([\W\d_].*)?",
    re.IGNORECASE,
)
# Patients are called so too: NC may be a normal control, and PC a pancreatic cancer.
_POSSIBLE_NAME = re.compile(
    r"control.?sample.*|(neg(ative)?|nc|pc|sc|cal|qc|blank|buffer)([\W_]*\d+)*", re.IGNORECASE
)
_CONTROL_ASSAY = re.compile(r"(inc|det|ext|amp)[a-z]*[ ._](ctrl|control)", re.IGNORECASE)
_CONTROL_TARGET = re.compile(r"internaluseonly|hybcontrol|spuriomer|nonbiotin|noncleavable|fcmouse")
_PROTEIN_TYPES = ("protein", "ratprotein")
_HUMAN = ("human", "homosapiens")


def are_control_assays(names: Iterable[str], types: Iterable[str]) -> np.ndarray:
    """Mark Olink's incubation, extension, amplification and detection controls."""
    return np.array(
        [
            key(kind).endswith(("ctrl", "control")) or bool(_CONTROL_ASSAY.match(name))
            for name, kind in zip(names, types, strict=True)
        ],
        dtype=bool,
    )


def are_control_aptamers(
    types: np.ndarray, organisms: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Mark the aptamers that are not for a human protein, which SomaLogic advises to drop."""
    is_human = np.array([key(name) in _HUMAN for name in organisms], dtype=bool)
    is_foreign = ~is_human & ~_are_blank(organisms)
    if is_foreign.sum() > is_human.sum():
        # The menu is for another species.
        is_foreign[:] = False
    is_protein = np.isin(list(map(key, types)), _PROTEIN_TYPES) | _are_blank(types)
    is_named = [bool(_CONTROL_TARGET.match(key(name))) for name in targets]
    return ~is_protein | is_foreign | is_named


def name_wells(
    ids: Sequence[str], types: Sequence[str], notes: list[str]
) -> tuple[list[str], dict[str, str]]:
    """Give each well a name of its own, and flag the controls by their type or else their ID."""
    kinds = np.array(list(map(key, types)), dtype=object)
    kinds[_are_blank(types)] = ""
    is_control = np.array([bool(_CONTROL_TYPE.fullmatch(kind)) for kind in kinds], dtype=bool)
    is_study = np.isin(kinds, ["sample", "studysample"])
    if not is_study.any() and not (is_control | (kinds == "")).all():
        # The column is the user's own, as with "Case" and "Control", and not the vendor's.
        is_control &= ~np.isin(kinds, ["control", "ctrl"])
    # A study sample keeps its ID though a control has the same.
    order = np.argsort(is_control, kind="stable")
    names = np.empty(len(ids), dtype=object)
    names[order] = number_repeats([ids[well] for well in order], notes)
    flags = dict.fromkeys(names[is_control], CONTROL)
    for well in np.flatnonzero(~is_control & ~is_study).tolist():
        if flag := flag_by_name(ids[well]):
            flags[names[well]] = flag
    if is_study.any():
        is_unknown = ~is_control & ~is_study & (kinds != "")
        note_names(notes, "Kept the samples of an unknown sample type", names[is_unknown])
    return names.tolist(), flags


def flag_by_name(name: str) -> str | None:
    if _CONTROL_NAME.fullmatch(name):
        return NAMED_CONTROL
    return POSSIBLE_CONTROL if _POSSIBLE_NAME.fullmatch(name) else None


def keeps_wells(keep_controls: bool | str) -> bool:
    if isinstance(keep_controls, str) and keep_controls != "analytes":
        raise ValueError(f"keep_controls must be True, False or 'analytes'; got {keep_controls!r}.")
    return bool(keep_controls) and keep_controls != "analytes"


def leave_out_analytes(export: Export, keep: bool) -> None:
    is_control = export.about.get("control")
    if keep or is_control is None or not is_control.any() or is_control.all():
        return
    names = export.about["id"][is_control]
    export.notes.append(
        f"Left out {counted(len(names), 'control analyte')}: {listing(names)}; "
        f"{how_to_keep(len(names), 'keep_controls')}."
    )
    export.keep(~is_control)


def leave_out_wells(export: Export, keep: bool) -> None:
    """Leave out the wells that the file marks. Those that are only named so await the sheet."""
    flags = export.flagged_samples
    named = [n for n in export.samples if flags.get(n) in (NAMED_CONTROL, POSSIBLE_CONTROL)]
    if named:
        export.notes.append(
            f"Control samples, to judge by their names ({len(named)}): "
            f"{listing(named, MOST_NAMED)}."
        )
    if keep:
        keep_named_wells(export)
    if not (marked := [name for name in export.samples if flags.get(name) == CONTROL]):
        return
    wells = f"{counted(len(marked), 'control well')}: {listing(marked, MOST_NAMED)}"
    if keep:
        export.notes.append(f"Kept {wells}.")
    elif len(marked) == len(export.samples):
        export.notes.append(f"The file has no study sample, so kept its {wells}.")
    else:
        export.notes.append(f"Left out {wells}; {how_to_keep(len(marked), 'keep_controls')}.")
        export.drop_samples(marked)


def keep_named_wells(export: Export) -> None:
    """Let no well be left out of a study for its name."""
    export.flagged_samples = {
        name: flag for name, flag in export.flagged_samples.items() if flag in (CONTROL, FAILED)
    }


def _are_blank(cells: Iterable[str]) -> np.ndarray:
    return np.array([is_missing(cell) or not key(cell) for cell in cells], dtype=bool)
