"""Blanks, pools and QC runs that a sheet lists as if they were classes."""

import re

from skprot._core.messages import each_of, listing, option, warn
from skprot._core.runs import KINDS, is_reference_pool, kind_of
from skprot._core.titles import words_of
from skprot.exceptions import StudyWarning
from skprot.workflow._options import Options

# These are as often true classes.
_DOUBTFUL = r"ref(erence)?|std|standards?|buffer|solvent|norm|mix|library|not applicable"
_WHY = {
    "blank": "Blanks hold only carry-over, so every protein would differ and normalisation would "
    "fail; use them to spot contaminants.",
    "pool": "A pool is one mixture, not independent subjects.",
    "QC": "QC runs repeat one material, so they would understate the variation; use them to check "
    "for drift.",
}


def classes_to_leave_out(classes: list[str], named: list[str], options: Options) -> list[str]:
    """Choose the classes that are no part of the comparison, and say so. ``named`` ones stay."""
    runs = [name for name in classes if kind_of(name) and name not in named]
    others, compare = [name for name in classes if name not in runs], option("compare", ["A", "B"])
    why = " ".join(dict.fromkeys(_WHY[str(kind_of(name))] for name in runs))
    if not options.batch and any(map(is_reference_pool, runs)):
        why += f" To bridge plexes by a pool, pass the plex as {option('batch')}."
    if runs and (options.keep_qc or len(others) < 2):
        warn(
            f"{each_of('class', listing(runs), len(runs))} is tested like any other"
            f"{_if_reference(runs, classes, named)}. {why} {compare} chooses the classes and "
            "their order.",
            StudyWarning,
        )
        return []
    if runs:
        cure = (
            "." if options.event else f" or pass {compare}; {option('keep_qc', True)} keeps them."
        )
        warn(
            f"Left out {'class' if len(runs) == 1 else 'classes'} {listing(runs, 10)}, as no part "
            f"of the comparison. {why} To say so yourself, delete those rows{cure}",
            StudyWarning,
        )
    hint = re.compile(rf"({_DOUBTFUL})( \w)?$|.*\b({KINDS['pool']}|{KINDS['QC']}|blanks?)\b")
    doubtful = [name for name in others if hint.match(" ".join(words_of(name)))]
    doubtful = [name for name in doubtful if name not in named]
    if doubtful and len(others) - len(doubtful) >= 2 and not options.keep_qc:
        warn(
            f"{each_of('class', listing(doubtful), len(doubtful))} may be blanks, pools or QC "
            f"runs, but is tested like any other{_if_reference(doubtful, others, named)}. If it "
            f"is, delete those rows or pass {compare}; if it bridges plexes, pass "
            f"{option('references')}.",
            StudyWarning,
        )
    return runs


def _if_reference(runs: list[str], classes: list[str], named: list[str]) -> str:
    first = min(classes)
    return f", and fold changes are measured from {first!r}" if first in runs and not named else ""
