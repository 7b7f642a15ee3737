"""From a file to text: compression, the size limit and encodings."""

import codecs
import gzip
import re
import warnings
import zlib
from io import BytesIO
from pathlib import Path

from skprot._core.messages import option

SIZE_LIMIT = 2**31
_CHUNK = 2**22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(
            f"{path} holds more than the limit of {limit / 2**20:,.0f} MiB, unpacked. Export only "
            f"the protein quantities, or raise {option('max_bytes')}."
        )


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a file, and unpack it if it is gzip, whatever its name."""
    check_size(path, path.stat().st_size, limit)
    with path.open("rb") as file:
        content = file.read(limit + 1 if not path.is_file() else -1)
    check_size(path, len(content), limit)
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        # Measured first and kept only then, so that a file which unpacks hugely costs no memory.
        with gzip.GzipFile(fileobj=BytesIO(content)) as stream:
            size = 0
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                check_size(path, size, limit)
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(
            f"{path} is a damaged or cut-off gzip file ({error}). Copy it again."
        ) from None


def decode(path: Path, content: bytes, encoding: str | None) -> str:
    """Decode by the file's own mark, or as UTF-8, or with a warning as Windows-1252."""
    declared = encoding or _marked_encoding(content)
    try:
        text = content.decode(declared or "utf-8")
    except LookupError:
        raise ValueError(
            f"{option('encoding', encoding)} is unknown. Try 'utf-8' or 'cp1252'."
        ) from None
    except UnicodeDecodeError as error:
        place = f"{path}, line {len(content[: error.start + 1].splitlines())}"
        # Some valid UTF-8 beside the bad byte means damage, and not another encoding.
        if declared or re.search(rb"[\xc2-\xc5][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}", content):
            raise ValueError(
                f"{place}: byte 0x{content[error.start]:02x} is not valid {declared or 'UTF-8'}. "
                f"Save the file as UTF-8, or name its {option('encoding')}."
            ) from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            warnings.warn(
                f"{place} is not UTF-8, so the file was read as Windows-1252. If names look wrong, "
                f"name its {option('encoding')}.",
                UserWarning,
                stacklevel=2,
            )
    if "\0" in text:
        raise ValueError(
            f"{path} has a NUL character in line {text.count(chr(10), 0, text.index(chr(0))) + 1}, "
            "so it is damaged or not a table. Give text, gzip, xlsx or Parquet."
        )
    return text.removeprefix("\ufeff")


def _marked_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    head = content[:64]
    for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and head.count(0) < 0.6 * len(head):
            return name
    return None
