"""How large a file may be: any file, and one whose table is held in memory as a whole."""

from dataclasses import dataclass
from pathlib import Path

from skprot._core.messages import option

SIZE_LIMIT = 2**38
WHOLE_LIMIT = 2**31
# A cell that is held as text takes about this much, however short it is.
_BYTES_PER_CELL = 64


@dataclass(frozen=True)
class Limits:
    """The limits on one file. A user's own ``max_bytes`` stands for both."""

    path: Path
    max_bytes: int = SIZE_LIMIT

    @property
    def whole(self) -> int:
        return WHOLE_LIMIT if self.max_bytes == SIZE_LIMIT else self.max_bytes

    def check(self, size: float) -> None:
        """Refuse a file that is too large even to be read in pieces."""
        if size > self.max_bytes:
            raise self._refusal(self.max_bytes, "")

    def check_whole(self, size: float) -> None:
        """Refuse a file that is too large to be held in memory."""
        self.check(size)
        if size > self.whole:
            raise self._refusal(self.whole, ", and only a tool's long report is read in pieces")

    def check_cells(self, count: int) -> None:
        """Refuse to hold too many cells as text."""
        limit = max(self.whole, WHOLE_LIMIT)
        if count * _BYTES_PER_CELL > limit:
            raise self._refusal(limit, " as cells of text")

    def _refusal(self, limit: int, detail: str) -> ValueError:
        amount = f"{limit / 2**30:,.0f} GiB" if limit % 2**30 == 0 else f"{limit / 2**20:,.4g} MiB"
        return ValueError(
            f"{self.path} holds more than the limit of {amount}, unpacked{detail}. Export only "
            f"the protein quantities, or raise {option('max_bytes')}."
        )
