"""Finding the few samples whose extreme outcome would decide every slope."""

import numpy as np
from scipy.special import stdtrit

from skprot._core.design import Design
from skprot.stats import indicators, unit_means

# A skewed outcome often has a value five or six standard deviations from the others.
_FAR = 8.0
# The deviation of a few others is a poor yardstick, so a small study needs a longer distance.
_CHANCE = 0.001
# Extreme values hide each other, so several are set aside in turn, but only a small minority.
_MOST, _SAMPLES_FOR_EACH = 3, 8


def extreme_units(design: Design) -> np.ndarray:
    """Mark the units that hold most of a continuous outcome's variation, after the covariates."""
    assert design.outcome is not None
    visit = design.visits()
    levels = np.zeros_like(visit) if design.levels is None else design.levels.codes
    table = np.column_stack([design.outcome, indicators(levels).T, design.covariates])
    table = unit_means(table, visit)
    is_extreme = np.zeros(len(table), dtype=bool)
    # An interaction rests on the slope within each level.
    for rows in [np.arange(len(table)), *(np.unique(visit[levels == k]) for k in set(levels))]:
        is_extreme[rows[_extreme_rows(table[rows, 0], table[rows, 1:])]] = True
    return is_extreme[visit]


def _extreme_rows(outcome: np.ndarray, covariates: np.ndarray) -> list[int]:
    n, outcome = len(outcome), outcome - outcome.mean()
    aside: list[int] = []
    extreme: list[int] = []
    total = 0.0
    for _ in range(np.clip(n // _SAMPLES_FOR_EACH, 1, _MOST)):
        columns = np.column_stack([covariates, *(np.arange(n) == row for row in aside)])
        inverse = np.linalg.pinv(columns, 1e-9)
        residuals = outcome - columns @ (inverse @ outcome)
        freedom = 1 - np.einsum("ij,ji->i", columns, inverse)
        df, squares = round(freedom.sum()) - 1, residuals @ residuals
        if df < 1 or squares < 1e-18 * (outcome @ outcome):
            break
        # What the sum of squares loses without each sample.
        losses = residuals**2 / np.where(freedom > 1e-9, freedom, np.inf)
        total, rest = total or squares, squares - losses.max()
        aside.append(int(losses.argmax()))
        # Several samples beside others that are all alike are a small class, and no outliers.
        if len(aside) > 1 and rest < 1e-9 * squares:
            break
        distance = max(_FAR, -stdtrit(df, _CHANCE / (2 * n)))
        # Each of them must halve the sum of squares, on average.
        if losses.max() > distance**2 * rest / df and rest < total / 2 ** len(aside):
            extreme = aside.copy()
    return extreme
