"""Raw spectra with known peaks, baseline, drift and noise."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from skprot._core.parameters import check_integer, check_number
from skprot.datasets._tables import as_study, two_classes

_LOWEST_MZ, _HIGHEST_MZ = 2000.0, 10000.0
_PEAK_SD_IN_POINTS = 6.0


class SimulatedSpectra(NamedTuple):
    """Spectra × m/z, their classes, and the truth."""

    X: pd.DataFrame
    y: pd.Series
    is_marker: pd.Series
    peaks: pd.DataFrame
    drift: pd.Series


def make_spectra(
    n_per_class: int = 10,
    n_points: int = 5000,
    *,
    n_peaks: int = 40,
    n_markers: int = 4,
    effect: float = 1.0,
    variation: float = 0.2,
    baseline: float = 1.0,
    drift: float = 0.0,
    noise: float = 1.0,
    random_state: Any = None,
) -> SimulatedSpectra:
    """Simulate MALDI-like spectra, on an axis that is even in time of flight.

    Parameters
    ----------
    n_per_class : int, default=10
    n_points : int, default=5000
    n_peaks : int, default=40
        Each has a standard deviation of six points.
    n_markers : int, default=4
        How many peaks differ between the classes, by turns up and down.
    effect : float, default=1.0
        Their log2 fold change.
    variation : float, default=0.2
        The standard deviation of a peak's log2 height between subjects.
    baseline : float, default=1.0
        The height of the falling baseline, relative to a typical peak.
    drift : float, default=0.0
        The standard deviation of a spectrum's relative error in m/z.
    noise : float, default=1.0
        Relative to the noise of ion counts.
    random_state : int, RandomState or None, default=None

    Returns
    -------
    X : DataFrame of shape (2 * n_per_class, n_points)
        With m/z as column labels.
    y : Series
    is_marker : Series of bool
        The points within four standard deviations of a marker peak.
    peaks : DataFrame
        ``mz``, ``height``, ``log2fc`` and ``is_marker``.
    drift : Series
        A spectrum's peaks lie at ``mz * (1 + drift)``.

    Examples
    --------
    >>> spectra = make_spectra(random_state=0)
    >>> spectra.X.shape, int(spectra.peaks.is_marker.sum())
    ((20, 5000), 4)
    """
    check_integer("n_markers", n_markers, 0)
    check_integer("n_peaks", n_peaks, max(n_markers, 1))
    check_integer("n_points", n_points, 10 * n_peaks)
    check_number("variation", variation, 0)
    check_number("baseline", baseline, 0)
    check_number("drift", drift, 0)
    check_number("noise", noise, 0)
    rng, treated, points = (
        check_random_state(random_state),
        two_classes(n_per_class),
        np.arange(n_points),
    )
    mz = np.linspace(np.sqrt(_LOWEST_MZ), np.sqrt(_HIGHEST_MZ), n_points) ** 2
    centres = (np.arange(n_peaks) + 1 + rng.uniform(-0.3, 0.3, n_peaks)) * n_points / (n_peaks + 1)
    peaks = pd.DataFrame(
        {"mz": np.interp(centres, points, mz), "height": rng.lognormal(np.log(300), 0.6, n_peaks)}
    )
    change = np.zeros(n_peaks)
    change[rng.permutation(n_peaks)[:n_markers]] = effect * (-1) ** np.arange(n_markers)
    heights = peaks.height.to_numpy() * 2 ** rng.normal(treated * change, variation)
    errors = rng.normal(0, drift, len(treated))

    X, around = np.empty((len(treated), n_points)), np.arange(-40, 41)
    for spectrum, height, error in zip(X, heights, errors, strict=True):
        moved = np.interp(peaks.mz * (1 + error), mz, points)[:, None]
        near = np.round(moved).astype(int) + around
        shapes = height[:, None] * np.exp(-(((near - moved) / _PEAK_SD_IN_POINTS) ** 2) / 2)
        inside = (near >= 0) & (near < n_points)
        mean = np.bincount(near[inside], shapes[inside], n_points)
        mean += 300 * baseline * rng.lognormal(0, 0.1) * (0.2 + np.exp(-4 * points / n_points))
        spectrum[:] = np.maximum(rng.normal(mean, noise * np.sqrt(mean + 1)), 0)

    is_marker = np.zeros(n_points, dtype=bool)
    for centre in centres[change != 0]:
        is_marker |= np.abs(points - centre) <= 4 * _PEAK_SD_IN_POINTS
    study = as_study(X, treated, is_marker, pd.Index(mz.round(4), name="mz"))
    peaks = peaks.assign(log2fc=change, is_marker=change != 0)
    return SimulatedSpectra(*study, peaks, pd.Series(errors, study.X.index, name="drift"))
