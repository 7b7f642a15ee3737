"""Where the unchanged features lie, and how widely, learned from the bulk of the effects."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.special import ndtr

# A null wider than chance can make it is no null: then many features truly changed a little. So
# the inflation stays within this many of its standard deviations by chance, and the bias that all
# features share stays at the few percent, in log2 units, that handling and normalisation leave.
_MAX_INFLATION_SD = 2.0
_MAX_SHARED_SD = 0.04
_STEPS = np.linspace(0, 1, 7)
# Log likelihood that a departure from the textbook null must gain; a test at about 5%.
DEPARTURE_COST = 2.0
# A factor's apparent imbalance between the classes is as likely biology as chance.
_CHANCE_SHARE = 0.5
_MAX_IMBALANCE_SD = 3.0


def log_t_kernel(deviation: np.ndarray, variance: np.ndarray, df: np.ndarray) -> np.ndarray:
    """Give the log density of Student's t, less a term that depends on ``df`` alone."""
    kernel = deviation * deviation / (variance * df)
    np.log1p(kernel, out=kernel)
    kernel *= df + 1
    kernel += np.log(variance)
    kernel *= -0.5
    return kernel


class EmpiricalNull:
    """The null of estimated effects: Student's t about ``centre``, with ``variance``.

    Parameters
    ----------
    effect, variance, df : ndarray of shape (n_features,)
        Estimates, their sampling variances and degrees of freedom; all finite.
    loadings : ndarray of shape (n_features, n_factors)
    imbalance_sd : ndarray of shape (n_factors,)
        How much each factor differs between the classes by chance.
    residual_df : int
        Of the design. The fewer, the more one split of correlated features can inflate their
        scatter.
    """

    def __init__(
        self,
        effect: np.ndarray,
        variance: np.ndarray,
        df: np.ndarray,
        loadings: np.ndarray,
        imbalance_sd: np.ndarray,
        residual_df: int,
    ) -> None:
        self._max_inflation = 1 + _MAX_INFLATION_SD * np.sqrt(2 / max(residual_df, 1))
        self.effect, self.df, self._sampling = effect, df, variance
        self._loadings, self._limit = loadings, _MAX_IMBALANCE_SD * imbalance_sd
        self.centre, self.variance = np.zeros(len(effect)), variance
        self.offset, self.inflation, self.shared_variance = 0.0, 1.0, 0.0

    @property
    def deviation(self) -> np.ndarray:
        return self.effect - self.centre

    def start(self) -> None:
        """Fit to the peak alone, which markers barely touch even when they all move one way."""
        width = np.maximum(self._sampling, np.quantile(self._sampling, 0.25))
        candidates = np.quantile(self.effect, np.linspace(0.15, 0.85, 29))
        density = [
            (np.exp(-((self.effect - c) ** 2) / (2 * width)) / np.sqrt(width)).sum()
            for c in candidates
        ]
        self.centre += candidates[np.argmax(density)]
        for _ in range(10):
            self._fit_centre(np.exp(-(self.deviation**2) / (4 * width)) / width)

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
        self._fit_centre(unchanged * (self.df + 1) / (self.df * self.variance + self.deviation**2))
        deviation = self.deviation
        self._fit_width(lambda variance: unchanged @ log_t_kernel(deviation, variance, self.df))

    def _fit_centre(self, weight: np.ndarray) -> None:
        weight = weight + 1e-300
        terms = np.column_stack([np.ones(len(weight)), self._loadings])
        weighted = terms.T * (weight / weight.sum())
        imbalance = np.linalg.lstsq(weighted @ terms, weighted @ self.effect, rcond=None)[0][1:]
        shift = self._loadings @ np.clip(_CHANCE_SHARE * imbalance, -self._limit, self._limit)
        self.offset = float(weighted[0] @ (self.effect - shift))
        self.centre = self.offset + shift

    def _fit_width(self, likelihood: Callable[[np.ndarray], float]) -> None:
        def merit(pair: tuple[float, float]) -> float:
            inflation, shared = pair
            cost = DEPARTURE_COST * (int(inflation > 1) + int(shared > 0))
            return likelihood(inflation * self._sampling + shared) - cost

        inflations, shared = self._max_inflation**_STEPS, (_MAX_SHARED_SD * _STEPS) ** 2
        pairs: list[tuple[float, float]] = list(product(inflations.tolist(), shared.tolist()))
        self.inflation, self.shared_variance = max(pairs, key=merit)
        self.variance = self.inflation * self._sampling + self.shared_variance
