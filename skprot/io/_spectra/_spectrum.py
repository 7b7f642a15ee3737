"""What a reader of spectra returns, and the checks that hold for every format."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from skprot._core.messages import counted
from skprot.io._cells._numbers import is_vast

_FEWEST_POINTS = 3
_SHORT = 100
_TALLEST = 50


class NotASpectrum(ValueError):
    """A file holds something else, as opposed to a damaged spectrum."""


class ManyColumns(ValueError):
    """Text has more columns than one spectrum, so it may be a matrix of several."""


@dataclass
class Spectrum:
    """One spectrum. ``label`` tells it from the others in its file.

    ``notes`` are logged and ``cautions`` are warned of, each once for all spectra that share it.
    """

    path: Path
    format: str
    mz: np.ndarray
    intensity: np.ndarray
    label: str = ""
    is_known_profile: bool = False
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"{self.path}, spectrum {self.label!r}" if self.label else str(self.path)


def peak_list_error(place: object, evidence: str) -> ValueError:
    return ValueError(
        f"{place} is a peak list, not a whole spectrum: {evidence}. Smoothing or interpolating it "
        "would invent signal between the peaks. Export profile spectra, without peak picking."
    )


def tidy(spectrum: Spectrum, dtype: np.dtype) -> Spectrum:
    """Leave a profile on a positive, strictly rising axis, or refuse it."""
    mz, intensity, place = spectrum.mz, spectrum.intensity, spectrum.place
    if np.isnan(mz).any() or is_vast(np.abs(np.concatenate([mz, intensity]))).any():
        raise ValueError(f"{place} has a missing m/z or an infinite value. Export it again.")
    if (np.abs(intensity) > np.finfo(dtype).max).any():
        raise ValueError(f"{place} has an intensity too large for {dtype}. Export it again.")
    if (mz <= 0).any():
        # A time-of-flight calibration gives these for the moments before any ion can arrive.
        spectrum.notes.append(f"Dropped {counted((mz <= 0).sum(), 'point')} at or below m/z 0")
        mz, intensity = mz[mz > 0], intensity[mz > 0]
    if (count := np.count_nonzero(~np.isnan(intensity))) < _FEWEST_POINTS:
        raise ValueError(f"{place} has too few points for a spectrum: {count}. Export it again.")
    if np.median(np.diff(mz)) < 0:
        mz, intensity = mz[::-1], intensity[::-1]
    steps = np.diff(mz)
    if (steps < 0).any():
        # Sorting would hide swapped columns, or weave two spectra into one.
        first = np.argmax(steps < 0)
        raise ValueError(
            f"{place}: m/z is out of order, with {mz[first + 1]:.10g} next to {mz[first]:.10g}. "
            "Give one whole spectrum to a file, sorted by m/z, with m/z first."
        )
    if (steps == 0).mean() > 0.5:
        raise ValueError(f"{place}: most m/z values repeat. Export it with more decimals.")
    if (steps == 0).any():
        spectrum.cautions.append("Averaged the intensities at m/z values that repeat")
        mz, starts, counts = np.unique(mz, return_index=True, return_counts=True)
        intensity = np.add.reduceat(intensity, starts) / counts
    if not spectrum.is_known_profile and _looks_like_peaks(mz, intensity):
        raise peak_list_error(place, f"its {len(mz):,} points are unevenly spaced")
    if not np.nan_to_num(intensity).any():
        spectrum.cautions.append("Every intensity is zero")
    spectrum.mz, spectrum.intensity = mz, intensity
    return spectrum


def _looks_like_peaks(mz: np.ndarray, intensity: np.ndarray) -> bool:
    """An instrument samples evenly, at least across its tall peaks if it leaves out zeros."""
    steps = np.diff(mz)
    # Rounding m/z can make one step twice the next.
    is_even = np.abs(np.diff(np.log(steps))) < np.log(2.1)
    if len(mz) < _FEWEST_POINTS or is_even.mean() > 0.9:
        return False
    if len(mz) < _SHORT:
        return True
    tallest = np.argsort(np.nan_to_num(intensity[1:-1]))[-_TALLEST:]
    are_isotopes = abs(np.median(steps[tallest]) - 1) < 0.02
    return bool(is_even[tallest].mean() < 0.8 or are_isotopes)
