"""Counts in the readers' notes and messages."""

from typing import SupportsInt

from skprot._core.messages import option


def counted(count: SupportsInt, one: str, many: str | None = None) -> str:
    """Give "1 row" or "2 rows". ``many`` is for words that need more than a final s."""
    return f"1 {one}" if count == 1 else f"{count} {many or one + 's'}"


def how_to_keep(count: SupportsInt, name: str) -> str:
    """Name the switch that keeps what was left out."""
    return f"{option(name, True)} keeps {'it' if count == 1 else 'them'}"
