"""The distance between a kernel estimate of a distribution and one normal (Cheng and Xi)."""

import numpy as np
from scipy.special import ndtr

from skprot.stats._moments import column_moments, divide
from skprot.stats._simulated_null import simulated_pvalues

MIN_OBSERVED = 4
# Beyond 7 standard deviations a normal's tail, and its Fourier transform, are below 1e-10.
_REACH = 7.0


def ks_unimodal(X: np.ndarray) -> np.ndarray:
    """Compute D, the largest gap between the kernel CDF and the normal CDF at an observed value.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)

    Returns
    -------
    ndarray of shape (n_features,)
        NaN for a constant feature, and one with fewer than four values.
    """
    count, mean, squares = column_moments(X)
    z = divide(X - mean, np.sqrt(divide(squares, count - 1)))
    observed = ~np.isnan(z)
    z = np.where(observed, z, 0.0)
    count = np.maximum(count, 1)
    gap = _kernel_cdf(z, observed / count, 1.06 * count**-0.2) - ndtr(z)
    distance = np.abs(gap * observed).max(axis=0)
    return np.where((count >= MIN_OBSERVED) & (squares > 0), distance, np.nan)


def _kernel_cdf(z: np.ndarray, weight: np.ndarray, bandwidth: np.ndarray) -> np.ndarray:
    """Sum weight × Φ((zᵢ − zⱼ) / bandwidth) over j, without forming the pairs.

    A smoothed step is a smoothed square wave of a long enough period, and that has few Fourier
    terms, each of which factors into a part in zᵢ and a part in zⱼ.
    """
    frequency = np.pi / (np.ptp(z, axis=0) + _REACH * bandwidth)
    wave = np.exp(1j * frequency * z)
    advance = wave * wave
    cdf = np.full(z.shape, 0.5)
    for harmonic in range(1, int(_REACH / (frequency * bandwidth).min()) + 2, 2):
        damping = np.exp(-((harmonic * frequency * bandwidth) ** 2) / 2) * 2 / (np.pi * harmonic)
        cdf += damping * np.einsum("np,np->p", weight, wave.real) * wave.imag
        cdf -= damping * np.einsum("np,np->p", weight, wave.imag) * wave.real
        wave *= advance
    return cdf


def ks_pvalues(distance: np.ndarray, count: np.ndarray, n_samples: int) -> np.ndarray:
    """Give the tail of D's null, simulated for each number of observed values (Lilliefors)."""
    return simulated_pvalues(_ks_draws, distance, count[None], n_samples)


def _ks_draws(values: np.ndarray, sizes: tuple[int, ...]) -> np.ndarray:
    return ks_unimodal(values)
