"""Making the runs of a peak table comparable."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skprot._core.messages import LOG, each_of, listing
from skprot._core.parameters import check_option
from skprot.experiment._table import Peaks
from skprot.stats import (
    constant_values,
    mean_quantiles,
    measured_features,
    observed_median,
    to_quantiles,
)

_FEW_PROTEINS = 20


def normalise(peaks: Peaks, method: str | None, control_proteins: Any) -> Peaks:
    """Normalise by the heavy reference if there is one, or else by the endogenous peaks."""
    method = "none" if method is None or method is False else method
    check_option("normalization", method, ("median", "reference", "quantile", "none"))
    if control_proteins is not None and method not in ("median", "reference"):
        raise ValueError("control_proteins applies to normalization='median' only. Leave one out.")
    if method == "reference" and peaks.heavy is None:
        raise ValueError("normalization='reference' needs heavy peaks. Use 'median'.")
    if method == "none":
        return peaks
    basis = peaks.light if peaks.heavy is None else peaks.heavy
    if control_proteins is not None:
        controls = pd.Index(np.atleast_1d(control_proteins))
        if controls.empty or not controls.isin(peaks.proteins).all():
            unknown = listing(controls.difference(peaks.proteins))
            raise ValueError(
                f"control_proteins [{unknown}] are not in the table. Name some that are."
            )
        # A spiked standard may be light in a labelled study, and is then its own reference.
        chosen = peaks.proteins.isin(controls)[peaks.owners]
        basis = peaks.light[chosen] if np.isnan(basis[chosen]).all() else basis[chosen]

    if control_proteins is None and peaks.heavy is None and len(peaks.proteins) < _FEW_PROTEINS:
        LOG.warning(
            "Normalising by only %d proteins removes any change that most of them share. Give "
            "control_proteins, or normalization=None.",
            len(peaks.proteins),
        )
    measured = measured_features(basis.T, constant_values(basis.T), np.ones(len(basis), dtype=bool))
    medians = observed_median(basis[measured], axis=0)
    has_data = ~np.isnan(peaks.light[~_is_constant(peaks.light)]).all(axis=0)
    if (lost := np.isnan(medians) & has_data).any():
        raise ValueError(
            f"{each_of('run', listing(peaks.runs.index[lost]), lost.sum())} has no control or "
            "reference peak to normalise by. Drop it, or pass normalization=None."
        )
    shift = observed_median(medians) - medians
    if method == "quantile":
        # An endogenous peak moves with its own reference, which keeps their ratio.
        runs, moved = basis[measured].T, np.full(basis.shape, np.nan)
        moved[measured] = (to_quantiles(runs, mean_quantiles(runs)) - runs).T
        shift = np.where(np.isnan(moved), shift, moved)
    heavy = None if peaks.heavy is None else _shifted(peaks.heavy, shift)
    return replace(peaks, light=_shifted(peaks.light, shift), heavy=heavy)


def _is_constant(rows: np.ndarray) -> np.ndarray:
    return ~np.isnan(constant_values(rows.T))


def _shifted(rows: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Move the measured features. One that is a single filled-in value must not start to vary."""
    return np.where(_is_constant(rows)[:, None], rows, rows + shift)
