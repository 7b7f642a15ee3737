"""Spectra that look empty or failed.

No rule asks whether a spectrum resembles the others, since those of a rare class don't.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from skprot._core.messages import counted, listing
from skprot.stats import scaled_mad

_FEW_PEAKS, _FAINT_PEAKS = 0.25, 0.5
_WEAK = 0.1
_UNUSUAL_SDS = 3.0
_SHORT = 0.9
_MOST_NAMED = 10
_CHECK = "Check the runs, and take any that failed out of the sheet."
_ADVICE = {
    "flat": _CHECK,
    "noise only": _CHECK,
    "cut off": "Peaks outside a spectrum's range can't be compared. Check the export.",
    "far too weak": _CHECK,
    "saturated": "The highest peaks are too low. Measure again with less sample or laser power.",
    "not aligned": "Check the calibration.",
}


def flag_spectra(measures: pd.DataFrame) -> pd.DataFrame:
    """Give each spectrum its first ``problem`` and the ``reason`` for all of them, or ""."""
    table = pd.DataFrame("", measures.index, ["problem", "reason"])
    is_flat = measures["n_measured"] == 0
    table[is_flat] = ["flat", "It has no signal at all."]
    if not is_flat.all():
        found = pd.DataFrame(_problems(measures[~is_flat]), columns=["row", *table.columns])
        found = found.groupby("row").agg({"problem": "first", "reason": " ".join})
        table.loc[found.index] = found
    return table


def _problems(measures: pd.DataFrame) -> Iterator[tuple[int, str, str]]:
    usual = measures.median()
    is_short = measures["n_measured"] < _SHORT * usual["n_measured"]
    # A short spectrum has fewer peaks and less signal for that reason alone.
    is_noise = ~is_short & (measures["n_peaks"] < _FEW_PEAKS * usual["n_peaks"])
    # A class may have few peaks, but strong ones.
    is_noise &= measures["best_snr"] < _FAINT_PEAKS * usual["best_snr"]
    logs = np.log(measures["total_signal"].clip(lower=1e-300))
    weakest = logs.median() + min(np.log(_WEAK), -_UNUSUAL_SDS * scaled_mad(logs.to_numpy()))
    is_weak = ~is_short & (logs < weakest)
    # Some instruments saturate in every spectrum, at the matrix's own peaks.
    is_saturated = measures["n_flat_tops"] > 2 + 2 * usual["n_flat_tops"]

    for row, n in measures["n_peaks"][is_noise].items():
        why = f"It has {counted(n, 'clear peak')}, where {usual['n_peaks']:.0f} is usual."
        yield row, "noise only", why
    for one in measures[is_short].itertuples():
        why = (
            f"It covers m/z {one.mz_low:.0f} to {one.mz_high:.0f}, with "
            f"{one.n_measured / usual['n_measured']:.0%} of the usual number of points."
        )
        yield one.Index, "cut off", why
    for row, signal in measures["total_signal"][is_weak].items():
        why = f"Its signal is {100 * signal / usual['total_signal']:.2g}% of the usual."
        yield row, "far too weak", why
    for row, n in measures["n_flat_tops"][is_saturated].items():
        yield row, "saturated", f"It has {n:,} flat tops, all at the same height."
    for row, ppm in measures["drift_after"][measures["is_astray"]].dropna().items():
        side = "high" if ppm > 0 else "low"
        yield row, "not aligned", f"Its peaks still lie {abs(ppm):,.0f} ppm too {side}."


def describe_spectra(problems: pd.Series) -> list[str]:
    """Give a sentence for each kind of problem."""
    sentences = []
    for problem, cure in _ADVICE.items():
        if len(names := problems.index[problems == problem]):
            noun, verb = ("Spectrum", "looks") if len(names) == 1 else ("Spectra", "look")
            how = {"noise only": "like noise only", "not aligned": "shifted, even after alignment"}
            named = listing(names, _MOST_NAMED)
            sentences.append(f"{noun} {named} {verb} {how.get(problem, problem)}. {cure}")
    return sentences
