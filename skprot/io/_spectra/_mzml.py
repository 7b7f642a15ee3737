"""mzML, through pyteomics."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from skprot._core.extras import require
from skprot.io._cells._bytes import FileOptions
from skprot.io._spectra._spectrum import Spectrum
from skprot.io._spectra._xml import Scan, read_scans


def read_mzml(path: Path, options: FileOptions) -> list[Spectrum]:
    require("psims", "files")  # pyteomics reads no mzML without it.
    return read_scans(path, "mzML", _scans, options.max_bytes)


def _scans(mzml: Any, file: Any, head: bytes) -> Iterator[Scan]:
    # Given no vocabulary, pyteomics downloads one. It serves only to type the metadata, so an empty
    # one stands in. The types guessed without it stay out of the cache that all readers share.
    reader = mzml.MzML(file, cv={}, read_schema=False, use_index=False, huge_tree=True)
    reader.cv, reader._cv_type_cache = None, {}
    for entry in reader:
        # A term without a value may be a key, or be listed under "name".
        names = entry.get("name", [])
        terms = {*entry, *([names] if isinstance(names, str) else names)}
        modes = {"centroid spectrum": False, "profile spectrum": True}
        time = entry.get("scanList", {}).get("scan", [{}])[0].get("scan start time")
        yield Scan(
            label=str(entry.get("spotID") or entry["id"]),
            level=int(entry.get("ms level") or 1),
            time=None if time is None else float(time),
            is_profile=next((mode for term, mode in modes.items() if term in terms), None),
            size=int(entry["defaultArrayLength"]),
            mz=entry.get("m/z array", ()),
            intensity=entry.get("intensity array", ()),
        )
