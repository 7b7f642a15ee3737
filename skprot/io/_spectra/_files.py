"""Finding the spectra in files and folders, and the reader for each."""

import errno
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from skprot._core.messages import listing, warn
from skprot.exceptions import ReadingWarning
from skprot.io._cells._bytes import FileOptions
from skprot.io._cells._zip import ZIP_MARKS
from skprot.io._spectra import _bruker, _text
from skprot.io._spectra._mzml import read_mzml
from skprot.io._spectra._mzxml import read_mzxml
from skprot.io._spectra._spectrum import NotASpectrum, Spectrum, peak_list_error, tidy
from skprot.io._spectra._xml import read_head

_XML = {".mzml": read_mzml, ".mzxml": read_mzxml}
_ROOT = re.compile(rb"<(?:\w+:)?(?:indexed)?(mzML|mzXML)[\s>]")
_FORMATS = "two-column text, mzML, mzXML or Bruker flex"


def suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def has_known_suffix(path: Path) -> bool:
    return suffix(path) in (*_XML, *_text.SUFFIXES)


def holds_spectra(source: Any) -> bool:
    """Tell a list, a folder or a file of spectra from a table, without opening it."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, list | tuple | Iterator)
    return Path(source).is_dir() or suffix(Path(source)) in _XML


def read_all(source: Any, options: FileOptions, sheet: Path | None = None) -> list[Spectrum]:
    """Read every spectrum. Only in a folder may a file be something else, such as the ``sheet``."""
    paths = [Path(source)] if isinstance(source, str | os.PathLike) else list(map(Path, source))
    spectra: list[Spectrum] = []
    strays, seen = [], set()
    for path in paths:
        if not path.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
        is_folder = path.is_dir()
        for file in _walk(path) if is_folder else [path]:
            file = file.with_name("fid") if file.name in _bruker.FILES else file
            if is_folder and sheet is not None and file.resolve() == sheet.resolve():
                continue
            if is_folder and not _may_be_spectrum(file):
                strays.append(file.relative_to(path).as_posix())
                continue
            if (real := file.resolve()) in seen:
                raise ValueError(f"{file} is given twice, and would count as two samples.")
            seen.add(real)
            try:
                for spectrum in map(tidy, _read_file(file, options)):
                    if spectra and np.array_equal(spectrum.mz, spectra[-1].mz):
                        spectrum.mz = spectra[-1].mz  # One copy of the axis halves the memory.
                    spectra.append(spectrum)
            except NotASpectrum:
                if not is_folder:
                    raise
                strays.append(file.relative_to(path).as_posix())
    if not spectra:
        found = f", only {listing(strays)}" if strays else ""
        where = paths[0] if len(paths) == 1 else "the list"
        raise ValueError(f"There are no spectra in {where}{found}. Give {_FORMATS}.")
    if strays:
        warn(
            f"Left out what is not a spectrum in {_FORMATS}: {listing(strays, 10)}.", ReadingWarning
        )
    return spectra


def _may_be_spectrum(file: Path) -> bool:
    is_named_so = has_known_suffix(file) or file.name == "fid"
    return is_named_so and not file.name.startswith(".") and not file.is_dir()


def _walk(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """List files, s2 before s10. A Bruker acquisition counts as one, and a hidden folder too."""
    if any((folder / name).is_file() for name in _bruker.FILES):
        yield folder / "fid"
        return
    above = (*above, folder.resolve())
    for entry in sorted(folder.iterdir(), key=_natural_order):
        if entry.is_dir() and not entry.name.startswith(".") and entry.resolve() not in above:
            yield from _walk(entry, above)
        else:
            yield entry


def _natural_order(path: Path) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name.casefold()), path.name


def _read_file(path: Path, options: FileOptions) -> list[Spectrum]:
    if path.name == "fid":
        return _bruker.read_bruker(path, options)
    head = read_head(path)
    if head.startswith(ZIP_MARKS):
        raise NotASpectrum(
            f"{path} is a zip file or a workbook, not a spectrum. Unpack a zip file, and give its "
            "folder."
        )
    if root := _ROOT.search(head):
        return _XML[f".{root[1].decode().lower()}"](path, options)
    if suffix(path) in _XML:
        raise ValueError(f"{path} is empty, damaged, or not what its name says. Export it again.")
    if re.search(rb"^BEGIN IONS", head[:4096], re.M):
        raise peak_list_error(path, "it is in MGF format")
    _text.check_start(path, head)
    return _text.read_text(path, options)
