"""Bruker flex: counts by time of flight in ``fid``, and their calibration in ``acqu``."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from skprot.io._cells._bytes import FileOptions, Limits
from skprot.io._spectra._spectrum import Spectrum

FILES = ("fid", "acqu", "acqus")
_CURE = "For the instrument's own m/z, export mzML or text with Bruker's software"


def read_bruker(path: Path, options: FileOptions) -> list[Spectrum]:
    acqu = next((file for name in FILES[1:] if (file := path.with_name(name)).is_file()), None)
    if acqu is None or not path.is_file():
        raise ValueError(
            f"{path.parent} lacks {'fid' if acqu else 'acqu'}, and a Bruker spectrum needs both "
            "fid and acqu. Copy the whole folder again."
        )
    for file in (path, acqu):
        Limits(file, options.max_bytes).check_whole(file.stat().st_size)
    settings = dict(
        re.findall(r"^##\$(\w+)=(.*\n(?:(?!##).*\n)*)", acqu.read_text("latin-1"), re.M)
    )

    def number(name: str, default: str = "") -> float:
        with suppress(ValueError):
            value = float(settings.get(name, default).split("\n")[0].replace(",", "."))
            if np.isfinite(value):
                return value
        raise ValueError(
            f"{acqu} gives no {name}, so it is damaged or not from a flex instrument. Copy it "
            "again, or export the spectrum as mzML."
        )

    if number("SPType", "0") != 0:
        raise ValueError(f"{path} is a fragment spectrum, whose m/z cannot be computed. Remove it.")
    content, size = path.read_bytes(), number("TD")
    # Zeros may pad the file to a whole block.
    if not 0 <= 4 * size <= len(content) or any(content[4 * int(size) :]):
        raise ValueError(
            f"{path} has {len(content) // 4:,} points where {acqu.name} declares {size:,.0f}, so "
            "it is damaged or cut off. Copy it again."
        )
    counts = np.frombuffer(content, ">i4" if number("BYTORDA") else "<i4", int(size))
    times = number("DELAY") + number("DW") * np.arange(len(counts))
    mz = _mz(times, number("ML1"), number("ML2"), number("ML3"))
    if not np.isfinite(mz).all():
        raise ValueError(f"{acqu} has no usable calibration in ML1, ML2 and ML3. {_CURE}.")

    spectrum = Spectrum(path, "Bruker flex", mz, counts.astype(float), is_known_profile=True)
    unapplied = {
        "high-precision calibration (HPC)": "yes" in settings.get("HPClUse", "")
        and number("HPClOrd", "1") > 0,
        "cubic calibration (NTBCal)": "CTOF2Calibration" in settings.get("NTBCal", ""),
    }
    spectrum.cautions += [
        f"Bruker's {name} is unpublished and was not applied, so m/z is from the quadratic one "
        f"and may be shifted. {_CURE}"
        for name, is_used in unapplied.items()
        if is_used
    ]
    return [spectrum]


def _mz(times: np.ndarray, ml1: float, ml2: float, ml3: float) -> np.ndarray:
    """Solve time = ML2 + √(10¹² / ML1 · m) + ML3 · m, in a form that holds for ML3 = 0."""
    with np.errstate(all="ignore"):
        slope, flight = np.sqrt(np.divide(1e12, ml1 or np.nan)), times - ml2
        root = 2 * flight / (slope + np.sqrt(slope**2 + 4 * ml3 * flight))
        return root * np.abs(root)


def sample_and_spot(path: Path) -> tuple[Path, str]:
    """Take apart ``sample/0_A1/1/1SLin/fid``. In any other layout, the folder is the sample."""
    folders = path.parents
    is_usual = len(folders) > 3 and folders[1].name.isdigit()
    if is_usual and (spot := re.fullmatch(r"\d+_(\w+)", folders[2].name)):
        return folders[3], spot[1]
    return path.parent, ""
