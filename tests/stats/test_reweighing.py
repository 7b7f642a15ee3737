"""The profile models' held-out scores, against their formula worked out for each subject."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from skprot.stats import (
    ClassTargets,
    fit_profile_kernel,
    hazard_target,
    held_out_scores,
    quantity_target,
)
from skprot.stats._profile._primal import fit_with_landmarks


def column_weights(Z, targets, rows, powers):
    shares = targets.weights[rows] / targets.weights[rows].sum()
    if isinstance(targets, ClassTargets):
        terms = targets.columns[rows]
    else:
        terms = np.column_stack([np.ones(len(shares)), targets.standardised[rows]])
    roots = np.sqrt(shares)[:, None]
    centred, terms = roots * (Z[rows] - shares @ Z[rows]), roots * terms
    total = (centred**2).sum(axis=0)
    between = ((terms @ np.linalg.lstsq(terms, centred, rcond=None)[0]) ** 2).sum(axis=0)
    f = between / (total - between + total / targets.weights[rows].sum())
    return sum((f**power / (f**power @ total) for power in powers), np.zeros(len(f)))


def by_the_formula(Z, targets, subjects):
    everyone, wanted, terms = np.ones(len(Z), dtype=bool), targets.columns, targets.terms
    parts = [
        (values, powers, column_weights(values, targets, everyone, powers))
        for values, powers in ((Z, terms.linear), (np.tanh(2 * Z), terms.steps))
    ]
    kernel = sum((values * weights) @ values.T for values, _, weights in parts)
    if terms.gaussian:
        scaled = Z * np.sqrt(column_weights(Z, targets, everyone, terms.gaussian))
        gaussian = np.exp(-cdist(scaled, scaled, "sqeuclidean"))
        shares = targets.weights / targets.weights.sum()
        kernel += gaussian / (1 - shares @ gaussian @ shares)

    scores, residual_maker = np.empty(wanted.shape), np.eye(len(Z))
    for own in subjects == np.unique(subjects)[:, None]:
        ones = np.ones((np.count_nonzero(~own), 1))
        among = kernel[~own][:, ~own] + np.diag(targets.penalties[~own])
        inverse = np.linalg.inv(np.block([[among, ones], [ones.T, 0]]))[:, :-1]
        predictor = kernel[own][:, ~own] @ inverse[:-1] + inverse[-1]
        residual_maker[np.ix_(own, ~own)] = -predictor
        scores[own], dual = predictor @ wanted[~own], inverse[:-1] @ wanted[~own]
        for values, powers, weights in parts:
            change = column_weights(values, targets, ~own, powers) - weights
            scores[own] += (residual_maker[own] @ values * change) @ (values[~own].T @ dual)
    pulls = targets.pulls(lambda shares: shares @ residual_maker)
    return scores + (subjects[:, None] == subjects) @ (pulls[:, None] * (wanted - scores))


@pytest.mark.parametrize("most_runs", [1, 3])
@pytest.mark.parametrize("outcome", ["classes", "quantity", "survival"])
def test_both_fits_hold_out_a_subject_by_the_formula(outcome, most_runs):
    rng = np.random.default_rng(0)
    subjects = np.repeat(np.arange(24), rng.integers(1, most_runs + 1, 24))
    weights, level = 1 / np.bincount(subjects)[subjects], rng.normal(size=24)[subjects]
    Z = rng.normal(size=(len(subjects), 40)).astype(np.float32)
    Z[:, :2] += level[:, None]
    # The times are tied, and the first subject is censored before any event.
    time = np.ceil(2 * np.exp(-level)) * (subjects > 0)
    targets = {
        "classes": ClassTargets(np.digitize(level, [-0.5, 0.2]), weights),
        "quantity": quantity_target(level, weights),
        "survival": hazard_target(subjects % 4 > 0, time, weights),
    }[outcome]

    expected, rows = by_the_formula(Z.astype(float), targets, subjects), np.arange(len(Z))
    exact = held_out_scores(Z, targets, subjects, fit_profile_kernel(Z, targets))
    assert_allclose(exact, expected, atol=1e-5)
    assert_allclose(fit_with_landmarks(Z, targets, subjects, rows, rows)[1], expected, atol=1e-5)
