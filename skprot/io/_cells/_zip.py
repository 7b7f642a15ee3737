"""The one table in a zip file, as Olink and SomaLogic deliver it beside documents and checksums."""

import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from skprot._core.messages import LOG, listing
from skprot.io._cells._bytes import Content, Limits, file_content

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_PROBED_BYTES = 2**16
_TABLE = re.compile(r".*\.(csv|tsv|txt|tab|adat|parquet|xls[xm]?|gct|mztab|sdrf)(\.gz)?", re.I)
# What macOS and Excel leave beside a file.
_LITTER = re.compile(r"(^|/)(__MACOSX/|(\.|~\$)[^/]*$)")
_DOCUMENT = re.compile(r"(^|[\W_])(read[\W_]?me|checksums?|(md5|sha-?\d+)(sums?)?)[\W_]", re.I)
_COMPANION = re.compile(
    r"^samples?\.|sample[\W_]?(sheet|list|info|submission)|manifest|annotation|metadata|sdrf|"
    r"plate[\W_]?(layout|map)|qc[\W_]?(report|summary)",
    re.I,
)
_ASSAY = re.compile(r"\.adat(\.gz)?$|(?<![a-z])npx(?![a-z])", re.I)


def open_content(path: Path, max_bytes: int) -> Content:
    """Open a file, or the table in it if it is a zip file. ``data.zip/table.csv`` names one."""
    outer = _enclosing_file(path) or path
    content = file_content(Limits(outer, max_bytes))
    wanted = None if outer == path else path.relative_to(outer).as_posix()
    if not is_zip(content):
        if wanted is not None:
            raise ValueError(f"{path} does not exist, and {outer} is not a zip file.")
        return content
    content = content.seekable()
    if wanted is None and is_office_file(content):
        return content
    members = _members(content)
    name = _choose(content, members) if wanted is None else wanted
    if name not in members:
        raise ValueError(f"{outer} has no file {name!r}. It has {listing(members, 20)}.")
    return _member_content(content, name, members[name])


def _enclosing_file(path: Path) -> Path | None:
    """Give the file that a path leads into, as ``data.zip/table.csv`` does."""
    return None if path.exists() else next(filter(Path.is_file, path.parents), None)


def is_zip(content: Content) -> bool:
    return content.head.startswith(ZIP_MARKS)


def is_office_file(content: Content) -> bool:
    return content.path.suffix.lower() == ".xlsx" or "[Content_Types].xml" in _members(content)


def unpacked_size(content: Content) -> int:
    with _archive(content) as archive:
        return sum(member.file_size for member in archive.infolist())


def _members(content: Content) -> dict[str, ZipInfo]:
    with _archive(content) as archive:
        # Some Windows programs write backslashes.
        named = [(one.filename.replace("\\", "/").strip("/"), one) for one in archive.infolist()]
    files = [
        (name.removeprefix("./"), one)
        for name, one in named
        if name and not one.is_dir() and not _LITTER.search(name)
    ]
    if len(members := dict(files)) < len(files):
        raise ValueError(
            f"{content.path} holds several files of one name. Unpack it, and give one."
        )
    return members


def _member_content(content: Content, name: str, member: ZipInfo) -> Content:
    limits = replace(content.limits, path=Path(f"{content.path}/{name}"))
    return Content(limits, member.file_size, partial(_open_member, content, member), can_seek=False)


def _is_prose(content: Content, member: ZipInfo) -> bool:
    """Tell a text file in which no two neighbouring lines are split alike."""
    if not member.filename.lower().endswith(".txt"):
        return False
    with _open_member(content, member) as file:
        head = file.read(_PROBED_BYTES)
    lines = [line for line in head.splitlines() if line.strip(b"\0")]
    return len(head) < _PROBED_BYTES and not any(
        above.count(mark) == below.count(mark) > 0
        for above, below in pairwise(lines)
        for mark in b"\t,;"
    )


def _choose(content: Content, members: dict[str, ZipInfo]) -> str:
    path, names = content.path, list(members)
    if len(names) == 1:
        return names[0]
    files = {name: name.rpartition("/")[2] for name in names}
    tables = [
        name
        for name, file in files.items()
        if _TABLE.fullmatch(file)
        and not _DOCUMENT.search(file)
        and not _is_prose(content, members[name])
    ]
    if not tables:
        found = f", only {listing(names, 10)}" if names else ""
        raise ValueError(f"{path} holds no table{found}. Give text, gzip, xlsx or Parquet.")
    meant = [n for n in tables if _ASSAY.search(files[n]) or not _COMPANION.search(files[n])]
    # The other tables beside an ADAT are about its samples and aptamers.
    meant = [name for name in meant if ".adat" in files[name].lower()] or meant or tables
    if len(meant) > 1:
        # SomaLogic adds each step of processing to an ADAT's name.
        meant.sort(key=lambda name: -len(files[name]) * (".adat" in files[name].lower()))
        raise ValueError(
            f"{path} holds several tables: {listing(tables, 20)}. Add the name of one to the path, "
            f"as in {path}/{meant[0]}"
        )
    if others := [name for name in tables if name != meant[0]]:
        LOG.warning(
            "%s: Read %r, and not %s. For another, add its name to the path.",
            *(path.name, meant[0], listing(others)),
        )
    return meant[0]


def _damage(path: Path, error: Exception) -> ValueError:
    return ValueError(
        f"{path} is a damaged or cut-off zip file or workbook ({error}). Copy it again."
    )


@contextmanager
def _archive(content: Content) -> Iterator[ZipFile]:
    with content.open() as file:
        try:
            archive = ZipFile(file)
        except (BadZipFile, NotImplementedError, OSError, OverflowError, ValueError) as error:
            raise _damage(content.path, error) from None
        with archive:
            yield archive


@contextmanager
def _open_member(content: Content, member: ZipInfo) -> Iterator[Any]:
    # Python unpacks the other methods without a limit on the memory that one step takes.
    if member.flag_bits & 1 or member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise ValueError(
            f"{content.path} has a password, or is packed by an unusual method. Unpack it first."
        )
    with _archive(content) as archive, ExitStack() as stack:
        try:
            file = stack.enter_context(archive.open(member))
        except (BadZipFile, NotImplementedError, OSError, OverflowError, ValueError) as error:
            raise _damage(content.path, error) from None
        try:
            yield file
        except (BadZipFile, EOFError, zlib.error) as error:
            raise _damage(content.path, error) from None
