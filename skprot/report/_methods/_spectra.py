"""A clause for each step that cleans spectra."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skprot import spectra
from skprot._core.messages import counted
from skprot.report._methods._sources import Source
from skprot.report._methods._wording import percent, span


def _window(learned: Any, setting: Any) -> str:
    reason = ", following the width of the peaks" * isinstance(setting, str)
    return f"{span(learned)} points on either side{reason}"


def _binner(step: Any, unit: str) -> str:
    edges = step.edges_
    return (
        f"spectra were averaged over {counted(len(edges) - 1, 'bin')} from m/z {edges[0]:,.0f} to "
        f"{edges[-1]:,.0f}, of width {span(np.diff(edges))}"
    )


def _smoother(step: Any, unit: str) -> str:
    return (
        f"spectra were smoothed by local polynomials of degree {step.order} ({Source.SAVITZKY}) "
        f"over {_window(step.half_window_, step.half_window)}"
    )


def _baseline(step: Any, unit: str) -> str:
    return f"the baseline was removed by SNIP ({Source.RYAN}) with a reach of " + _window(
        step.iterations_, step.iterations
    )


def _aligner(step: Any, unit: str) -> str:
    if not len(step.reference_peaks_):
        return "no peak recurred among the spectra, so they were left unaligned"
    return (
        f"spectra were aligned to {counted(len(step.reference_peaks_), 'recurring peak')} "
        f"(signal-to-noise ratio above {step.snr:g}) by a polynomial warp of degree at most "
        f"{step.degree}"
    )


def _normalizer(step: Any, unit: str) -> str:
    divisor = {
        "mean": "mean intensity",
        "tic": "total ion current",
        "ratio": "median ratio to the median spectrum",
    }
    return f"each spectrum was divided by its {divisor[step.method]}"


def _peaks(step: Any, unit: str) -> str:
    recurring = (
        "more often than noise would explain"
        if step.min_frequency == "auto"
        else f"in at least {percent(step.min_frequency)} of the spectra"
    )
    heights = {
        "measure": "every spectrum's height was measured at each",
        "missing": "a peak that a spectrum lacked was taken as missing",
    }
    return (
        f"peaks were detected at a signal-to-noise ratio above {step.snr:g}; the "
        f"{len(step.peaks_):,} that recurred {recurring} were kept, and {heights[step.undetected]}"
    )


SPECTRUM_STEPS: dict[type, Callable[[Any, str], str]] = {
    spectra.SpectrumBinner: _binner,
    spectra.SavitzkyGolaySmoother: _smoother,
    spectra.SquareRootTransformer: lambda step, unit: "intensities were square-root transformed",
    spectra.BaselineRemover: _baseline,
    spectra.SpectrumAligner: _aligner,
    spectra.SpectrumNormalizer: _normalizer,
    spectra.PeakExtractor: _peaks,
}
