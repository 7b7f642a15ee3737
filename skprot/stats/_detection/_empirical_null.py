"""Where the unchanged features lie, and how widely, learned from the bulk of the effects."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

# A null wider than chance can make it is no null: then many features truly changed a little. So
# the inflation stays within this many of its standard deviations by chance, and the bias that all
# features share stays at the few percent, in log2 units, that handling and normalisation leave.
_MAX_INFLATION_SD = 2.0
_MAX_SHARED_SD = 0.04
_STEPS = np.linspace(0, 1, 7)
# It takes this many quiet features to outweigh the rest.
_HANDFUL = 5
# Log likelihood that a departure from the textbook null must gain; a test at about 5%.
DEPARTURE_COST = 2.0


def log_t_kernel(deviation: np.ndarray, variance: np.ndarray, df: np.ndarray) -> np.ndarray:
    """Give the log density of Student's t, less a term that depends on ``df`` alone."""
    kernel = deviation * deviation / (variance * df)
    np.log1p(kernel, out=kernel)
    kernel *= df + 1
    kernel += np.log(variance)
    kernel *= -0.5
    return kernel


def peak(effect: np.ndarray, variance: np.ndarray) -> tuple[float, float]:
    """Find the shift that the effects have in common, and its variance.

    A shift from normalisation moves quiet features as much as noisy ones. So the peak is found
    twice, by the most features and by the most precise, and is believed as far as both show it.
    """
    quietest = np.argsort(variance, kind="stable")[:_HANDFUL]
    candidates = np.append(np.quantile(effect, np.linspace(0.15, 0.85, 29)), effect[quietest])
    closeness = _closeness(effect - candidates[:, None], variance)
    precision = 1 / np.maximum(variance, variance[quietest[-1]])
    peaks = [
        _climb(candidates[np.argmax(support)], effect, variance)
        for support in (closeness.sum(axis=1), closeness @ precision)
    ]
    centre = float(np.median([0, *peaks]))
    information = _closeness(effect - centre, 2 * variance) @ (1 / variance)
    return centre, 1 / max(information, 1 / variance.max())


def _closeness(deviation: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return np.exp(-(deviation**2) / (2 * variance))


def _climb(centre: float, effect: np.ndarray, variance: np.ndarray) -> float:
    for _ in range(10):
        weight = _closeness(effect - centre, 2 * variance) / variance
        centre = np.average(effect, weights=weight + 1e-300)
    return centre


class EmpiricalNull:
    """The null of estimated effects: Student's t about ``centre``, with ``variance``.

    Parameters
    ----------
    effect, variance, df : ndarray of shape (n_features,)
        Estimates, their sampling variances and degrees of freedom; all finite.
    residual_df : int
        Of the design. The fewer, the more one split of correlated features can inflate their
        scatter.
    """

    def __init__(
        self, effect: np.ndarray, variance: np.ndarray, df: np.ndarray, residual_df: int
    ) -> None:
        self._max_inflation = 1 + _MAX_INFLATION_SD * np.sqrt(2 / max(residual_df, 1))
        self.effect, self.df, self._sampling = effect, df, variance
        self.centre, self._centre_variance = 0.0, 0.0
        self.inflation, self.shared_variance = 1.0, 0.0

    @property
    def variance(self) -> np.ndarray:
        # For the quietest features, the centre's own error is not negligible.
        return self.inflation * self._sampling + self.shared_variance + self._centre_variance

    @property
    def deviation(self) -> np.ndarray:
        return self.effect - self.centre

    def find_centre(self) -> None:
        """Go by the peak alone, which markers barely touch even when they all move one way."""
        self.centre, self._centre_variance = peak(self.effect, self._sampling)

    def find_width(self) -> None:
        """Fit the scatter of the features near the centre."""
        bound = 2 * np.sqrt(self._sampling + np.median(self._sampling) / 4)
        inside = np.abs(self.deviation) < bound
        deviation, bound, df = self.deviation[inside], bound[inside], self.df[inside]

        def truncated_likelihood(variance: np.ndarray) -> float:
            t = bound / np.sqrt(variance[inside])
            z = t * (1 - 1 / (4 * df)) / np.sqrt(1 + t * t / (2 * df))
            return (log_t_kernel(deviation, variance[inside], df) - np.log(2 * ndtr(z) - 1)).sum()

        self._fit_width(truncated_likelihood)

    def update(self, unchanged: np.ndarray) -> None:
        """Refit, weighting each feature by its probability of being unchanged."""
        weight = unchanged * (self.df + 1) / (self.df * self.variance + self.deviation**2)
        self.centre = float(np.average(self.effect, weights=weight + 1e-300))
        deviation = self.deviation
        self._fit_width(lambda variance: unchanged @ log_t_kernel(deviation, variance, self.df))

    def _fit_width(self, likelihood: Callable[[np.ndarray], float]) -> None:
        def merit(pair: tuple[float, float]) -> float:
            inflation, shared = pair
            cost = DEPARTURE_COST * (int(inflation > 1) + int(shared > 0))
            return likelihood(inflation * self._sampling + shared) - cost

        # The two widen the null in much the same way, so each is searched with the other held.
        inflations, shared = self._max_inflation**_STEPS, (_MAX_SHARED_SD * _STEPS) ** 2
        self.inflation = max(inflations.tolist(), key=lambda c: merit((c, self.shared_variance)))
        self.shared_variance = max(shared.tolist(), key=lambda s: merit((self.inflation, s)))
