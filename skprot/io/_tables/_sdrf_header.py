"""Knowing an SDRF by its titles, whether it was given as the sheet or in place of the table."""

import re

from skprot.io._tables._table import Table

_TITLE = re.compile(r"(characteristics|comment|factor ?value) ?\[.+\]", re.IGNORECASE)
# R and other tools replace the brackets. A sheet's own "Comment 1" must not pass for one of these.
_KEY = (
    r"^(characteristics|factorvalue)[a-z]"
    r"|^comment(datafile|label|fractionidentifier|(technical|biological)replicate|sampletype)$"
)


def has_sdrf_header(table: Table) -> bool:
    return table.find("source name", "comment[data file]") is not None and (
        any(map(_TITLE.fullmatch, table.header)) or table.has_any(_KEY)
    )
