"""Which names mean a blank, a pool or a QC run."""

import re

from skprot._core.titles import words_of

KINDS = {
    "blank": r"blanks?|blk|wash(es)?|empty|unused",
    "pool": r"pool(s|ed)?|bridge|bridging|gis|irs|master ?mix|masterpool|carrier|"
    r"internal (reference )?standards?|ref(erence)? channels?",
    "QC": r"p?qcs?|qaqc|quality ?controls?|sst|system suitability",
}
_FILLERS = r"samples?|runs?|channels?|injections?|ref(erence)?|internal|global|study|solvent|[a-z]"


def kind_of(name: str) -> str | None:
    """Give the kind of run that the whole name spells, as "QC_2" does and "empty vector" not."""
    words = " ".join(words_of(name))
    if re.sub(rf"\b({'|'.join([*KINDS.values(), _FILLERS])})\b", "", words).strip():
        return None
    return next((kind for kind, form in KINDS.items() if re.search(rf"\b({form})\b", words)), None)


def is_reference_pool(name: str) -> bool:
    """A carrier is pooled too, but is far too bright to take ratios to."""
    return kind_of(name) == "pool" and "carrier" not in words_of(name)


def is_reference(name: str) -> bool:
    """Say yes to "Ref_2". As a class, that may as well be the healthy subjects."""
    return bool(re.fullmatch(r"ref(erence)?( (samples?|channels?|\w))?", " ".join(words_of(name))))
