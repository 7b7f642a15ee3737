"""mzXML, through pyteomics."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from skprot.io._cells._bytes import FileOptions
from skprot.io._spectra._spectrum import Spectrum
from skprot.io._spectra._xml import Scan, read_scans

_ALL_CENTROIDED = re.compile(rb"""<dataProcessing[^>]*\bcentroided=["'](1|true)""")


def read_mzxml(path: Path, options: FileOptions) -> list[Spectrum]:
    return read_scans(path, "mzXML", _scans, options.max_bytes)


def _scans(mzxml: Any, file: Any, head: bytes) -> Iterator[Scan]:
    usual = True if _ALL_CENTROIDED.search(head) else None
    for entry in mzxml.MzXML(file, read_schema=False, use_index=False, huge_tree=True):
        is_centroided = entry.get("centroided", usual)
        yield Scan(
            label=f"scan={entry['num']}",
            level=int(entry["msLevel"]),
            time=entry.get("retentionTime"),
            is_profile=None if is_centroided is None else not is_centroided,
            size=int(entry["peaksCount"]),
            mz=entry.get("m/z array", ()),
            intensity=entry.get("intensity array", ()),
        )
