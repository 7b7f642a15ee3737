"""The form in which the simulators return a study."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skprot._core.parameters import check_integer, check_number


class SimulatedStudy(NamedTuple):
    """Values (samples × features), each sample's outcome, and which features are markers."""

    X: pd.DataFrame
    y: pd.Series | pd.DataFrame
    is_marker: pd.Series


def two_classes(n_per_class: int) -> np.ndarray:
    """Give a column of 0 for the controls, followed by 1 for the treated."""
    check_integer("n_per_class", n_per_class, 1)
    return np.repeat([0, 1], n_per_class)[:, None]


def choose_markers(n_features: int, share: float, rng: np.random.RandomState) -> np.ndarray:
    check_integer("n_features", n_features, 1)
    check_number("marker_share", share, 0, 1)
    return rng.permutation(n_features) < round(share * n_features)


def draw_proteins(
    is_marker: np.ndarray, effect: float, rng: np.random.RandomState
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Draw each protein's level, its noise, which is larger if it is faint, and its change."""
    n_features = len(is_marker)
    level = rng.normal(24, 2.5, n_features)
    sd = 0.45 * np.exp(-0.06 * (level - 24)) * np.sqrt(8 / rng.chisquare(8, n_features))
    change = is_marker * rng.choice([-1, 1], n_features) * rng.gamma(3, effect / 3, n_features)
    return level, sd, change


def drop_lowest(
    values: np.ndarray, share: float, brightness: np.ndarray | None = None
) -> np.ndarray:
    """Hide the given share of values: the lowest, or those of lowest ``brightness``."""
    check_number("missing", share, 0, 1)
    brightness = values if brightness is None else brightness
    if share == 0:
        return values
    return np.where(brightness <= np.quantile(brightness, share), np.nan, values)


def as_study(
    values: np.ndarray, treated: np.ndarray, is_marker: np.ndarray, features: pd.Index | None = None
) -> SimulatedStudy:
    samples = pd.Index([f"sample{i:03d}" for i in range(len(values))], name="sample")
    if features is None:
        features = pd.Index([f"P{j:04d}" for j in range(values.shape[1])], name="feature")
    return SimulatedStudy(
        pd.DataFrame(values, samples, features, copy=False),
        pd.Series(np.where(treated.ravel(), "treated", "control"), samples, name="group"),
        pd.Series(is_marker, features, name="is_marker"),
    )
