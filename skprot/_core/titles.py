"""What the title of a sheet's column says that it holds."""

import re
from typing import Any

# What may follow the noun of a title, as in "batch ID".
ID_SUFFIX = r"(ids?|no|nr|num|number|code|name)?"
_BATCHES = (
    r"\w*batch(es)?|(tmt|multi)?(plex(es)?|set)|plate|site|cent(er|re)|cohort|hospital|lab"
    r"|instrument|operator|experiment|mixture"
)
_SUBJECTS = (
    r"subj(ect)?|pat(ient)?|pt|donor|individual|indiv|participant|person|volunteer|animal|mouse"
    r"|mice|rat|pig|cow|dog|fish|plant|pair|twin|specimen|biopsy|bio ?sample|pid|case ?id"
)
_PREPOSITIONS = {"at", "from", "in", "of", "per", "since", "to"}


def words_of(title: Any) -> list[str]:
    """Split at anything but letters, and inside camel case. The words are in lower case."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", str(title))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def names_batches(title: Any) -> bool:
    """Say yes to "TMT plex" or "SiteID", and no to "plate position" or "days in hospital"."""
    return _is_about(_BATCHES, title)


def names_subjects(title: Any) -> bool:
    """Say yes to "Patient ID" or "mouse", and no to "patient sex"."""
    return _is_about(_SUBJECTS, title)


def _is_about(nouns: str, title: Any) -> bool:
    words = words_of(title)
    is_last = re.search(rf"\b({nouns})s? ?{ID_SUFFIX}$", " ".join(words))
    return bool(is_last) and _PREPOSITIONS.isdisjoint(words)
