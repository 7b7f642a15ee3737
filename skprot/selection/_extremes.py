"""Which classes differ, where there are more than two."""

import numpy as np

from skprot.stats import Moments


def class_levels(effects: np.ndarray, moments: Moments) -> np.ndarray:
    """Place the classes by their effects, or by their means if no effect could be measured."""
    return np.where((~np.isnan(effects)).sum(axis=0) > 1, effects, moments.mean)


def name_extremes(levels: np.ndarray, classes: np.ndarray) -> dict[str, np.ndarray]:
    """Name the highest and the lowest class of each feature; all of them where several tie."""
    highest, lowest = np.fmax.reduce(levels, axis=0), np.fmin.reduce(levels, axis=0)
    columns = {}
    for column, extreme in {"highest_class": highest, "lowest_class": lowest}.items():
        names = np.full(levels.shape[1], "", dtype=object)
        for label, level in zip(classes, levels, strict=True):
            there = np.isclose(level, extreme, rtol=0, atol=1e-9) & (highest > lowest)
            names[there & (names != "")] += "; "
            names[there] += str(label)
        columns[column] = names
    return columns
