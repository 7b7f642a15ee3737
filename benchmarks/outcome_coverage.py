"""How often intervals for a quantity or survival hold the truth, and how p-values fall on noise.

The truth is what the model of the whole study gets on many new subjects. It is worked out here,
without skprot's own measures.
"""

import argparse
import warnings
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.model_selection import KFold, LeaveOneOut

from skprot import evaluate_markers
from skprot.evaluation import evaluate_predictions
from skprot.exceptions import DesignError, StudyWarning
from skprot.plot._outcomes import survival_bins

N_FEATURES, N_MARKERS, N_NEW, HORIZON = 20, 4, 10_000, 1.0
SOME_PAIRS = np.random.default_rng(0).integers(N_NEW, size=(2, 10 * N_NEW))


def screened_slopes(X, target, least_z):
    """Give the slopes of the five best columns, or of those among them that pass ``least_z``."""
    z = (X - X.mean(axis=0)).T @ target / X.std(axis=0) / target.std() / np.sqrt(len(X))
    is_kept = abs(z) >= max(np.sort(abs(z))[-5], least_z)
    return is_kept * z * target.std() / X.std(axis=0) / np.sqrt(len(X))


class Slopes(RegressorMixin, BaseEstimator):
    def __init__(self, least_z=0.0):
        self.least_z = least_z

    def fit(self, X, y):
        self.coef_ = screened_slopes(X, y - y.mean(), self.least_z)
        self.intercept_ = (y - X @ self.coef_).mean()
        self.spread_ = (y - self.predict(X)).std()
        return self

    def predict(self, X):
        return X @ self.coef_ + self.intercept_

    def predict_interval(self, X):
        return self.predict(X)[:, None] + np.array([-1.645, 1.645]) * self.spread_


class Hazards(BaseEstimator):
    """A constant hazard, and one Newton step from zero for each of the best columns."""

    def __init__(self, least_z=0.0):
        self.least_z = least_z

    def fit(self, X, y):
        event, time = y["event"], y["time"]
        excess = event - time * event.sum() / time.sum()
        self.coef_ = screened_slopes(X, excess, self.least_z) / event.mean()
        self.rate_ = event.sum() / (time @ np.exp(self.predict(X)))
        return self

    def predict(self, X):
        return X @ self.coef_

    def predict_survival(self, X, times):
        return np.exp(-self.rate_ * np.outer(np.exp(self.predict(X)), times))


@dataclass(frozen=True)
class Case:
    """A kind of study. With ``cv="fixed"``, a model of another study is tested on it."""

    n: int = 60
    effect: float = 0.4
    cv: Any = 5
    n_repeats: int | None = None
    least_z: float = 0.0
    n_batches: int = 0
    unequal_runs: bool = False
    runs_differ: bool = False
    # Skewed errors for a quantity; few events and tied times for survival.
    awkward: bool = False


CASES = {
    "60 subjects": Case(),
    "60, no markers": Case(effect=0),
    "60, no markers, 4 repeats": Case(effect=0, n_repeats=4),
    "60, no markers, cautious model": Case(effect=0, least_z=2.5, n_repeats=4),
    "25, 4 repeats": Case(25, n_repeats=4),
    "200, strong markers, 4 repeats": Case(200, 0.8, n_repeats=4),
    "Awkward, 4 repeats": Case(awkward=True, n_repeats=4),
    "Unequal runs, 3 batches": Case(unequal_runs=True, n_batches=3),
    "10 unstratified folds": Case(cv=KFold(10)),
    "Leave-one-out, 25": Case(25, cv=LeaveOneOut()),
    "4 batches left out": Case(80, cv="batches", n_batches=4),
    "Fixed model": Case(cv="fixed"),
    "Fixed, no markers": Case(effect=0, cv="fixed"),
    "Fixed, 25": Case(25, cv="fixed"),
    "Fixed, 200, strong markers": Case(200, 0.8, cv="fixed"),
    "Fixed, awkward": Case(cv="fixed", awkward=True),
    "Fixed, unequal runs, 3 batches": Case(cv="fixed", unequal_runs=True, n_batches=3),
}


def simulate(case, is_survival, rng):
    """Give X, y, the design, and the outcome before censoring and rounding."""
    X = rng.normal(size=(case.n, N_FEATURES))
    signal = case.effect * X[:, :N_MARKERS].sum(axis=1)
    if is_survival:
        true = rng.exponential((6 if case.awkward else 1.5) * np.exp(-signal))
        true = np.ceil(4 * true) / 4 if case.awkward else true
        lost = rng.uniform(0, 4, case.n)
        lost = np.ceil(4 * lost) / 4 if case.awkward else lost
        y = np.rec.fromarrays([true <= lost, np.minimum(true, lost)], names="event,time")
    else:
        noise = rng.exponential(size=case.n) if case.awkward else rng.normal(size=case.n)
        y = true = signal + noise
    subject = np.arange(case.n)
    if case.unequal_runs:
        subject = np.repeat(subject, np.where(subject % 6, 1, 10))
        X = 0.9**0.5 * X[subject] + 0.1**0.5 * rng.normal(size=(len(subject), N_FEATURES))
    design = {
        "groups": subject,
        "batches": subject // 2 % case.n_batches if case.n_batches else None,
    }
    return X, y[subject], design, true[subject]


def quantity_truth(model, X, y, guess):
    errors, (low, high) = y - model.predict(X), model.predict_interval(X).T
    return {
        "r2": 1 - (errors**2).mean() / ((y - guess) ** 2).mean(),
        "mean_absolute_error": abs(errors).mean(),
        "interval_coverage": ((low <= y) & (y <= high)).mean(),
    }


def survival_truth(model, X, y, true):
    risk, expected = model.predict(X), 1 - model.predict_survival(X, [HORIZON]).ravel()
    is_case = true <= HORIZON
    n_cases, ranks = is_case.sum(), rankdata(risk)
    # Harrell's concordance depends on the censoring, so it alone is taken from censored times.
    first, second = SOME_PAIRS
    time = y["time"] + 1e-9 * ~y["event"]
    lead = np.sign(risk[first] - risk[second])[y["event"][first] & (time[first] < time[second])]
    return {
        "concordance": (lead.mean() + 1) / 2,
        "auroc": (ranks[is_case].mean() - (n_cases + 1) / 2) / (len(true) - n_cases),
        "brier_score": ((is_case - expected) ** 2).mean(),
        "observed_over_expected": is_case.mean() / expected.mean(),
    }


def evaluate(case, is_survival, rng):
    """Give the evaluation of one study, the model that it is about, and the study's y."""
    model = (Hazards if is_survival else Slopes)(case.least_z)
    X, y, design, _ = simulate(case, is_survival, rng)
    design |= {"horizon": HORIZON} if is_survival else {}
    if case.cv != "fixed":
        result = evaluate_markers(model, X, y, cv=case.cv, n_repeats=case.n_repeats, **design)
        return result, clone(model).fit(X, y), y
    model.fit(*simulate(replace(case, n=100), is_survival, rng)[:2])
    if is_survival:
        design["survival"] = model.predict_survival(X, [HORIZON])
    else:
        design["intervals"] = model.predict_interval(X)
    return evaluate_predictions(y, model.predict(X), **design), model, y


def coverage(case, is_survival, n_studies):
    """Give each interval's coverage and median width, over the studies that are not refused."""
    rng, found = np.random.default_rng(0), defaultdict(list)
    X, y, _, true = simulate(replace(case, n=N_NEW, unequal_runs=False), is_survival, rng)
    for _ in range(n_studies):
        try:
            result, model, own = evaluate(case, is_survival, rng)
        except DesignError:
            continue
        if is_survival:
            truth = survival_truth(model, X, y, true)
        else:
            truth = quantity_truth(model, X, y, y.mean() if case.cv == "fixed" else own.mean())
        rows = [(name, *result.metrics.loc[name][1:], value) for name, value in truth.items()]
        if result.within_batches is not None:
            rows.append(("within", *result.within_batches[1:], rows[0][-1]))
            bounds = result.by_batch[[f"{rows[0][0]}_low", f"{rows[0][0]}_high"]].dropna()
            rows += [("by_batch", *pair, rows[0][-1]) for pair in bounds.to_numpy()]
        if is_survival:
            rows += calibration_rows(result, model.predict_survival(X, [HORIZON]).ravel(), true)
        for name, low, high, value in rows:
            found[name].append((low - 1e-9 <= value <= high + 1e-9, high - low))
    return {
        name: (np.mean(one, axis=0)[0], np.median(one, axis=0)[1]) for name, one in found.items()
    }


def calibration_rows(result, given, true):
    """Set each bar of the plot beside the new subjects whose probabilities fall in its bin."""
    bars = survival_bins(result, 2)
    is_upper = given > result.predictions["survival"].median()
    if len(bars) < 2 or not 0.05 < is_upper.mean() < 0.95:
        return []
    shares = [(true[is_upper == side] > HORIZON).mean() for side in (False, True)]
    return [("calibration", *bar[2:], share) for bar, share in zip(bars, shares, strict=True)]


def null_pvalues(case, is_survival, n_studies):
    """Give p-values where the batch moves both X and y, and nothing else links them."""
    rng, pvalues = np.random.default_rng(0), []
    for seed in range(n_studies):
        X, y, design, _ = simulate(replace(case, effect=0), is_survival, rng)
        values = y["time"] if is_survival else y
        if case.n_batches:
            X = X + design["batches"][:, None]
            values += design["batches"]
        if case.runs_differ:
            values += rng.uniform(size=len(y))
        model = Hazards() if is_survival else Slopes()
        options = {"cv": case.cv, "n_permutations": 9, "random_state": seed}
        pvalues.append(evaluate_markers(model, X, y, **options, **design).pvalue)
    return np.array(pvalues)


NULL_CASES = {
    "30 subjects": Case(30, cv=3),
    "Unequal runs, 3 batches that predict y": Case(36, cv=3, unequal_runs=True, n_batches=3),
    "Unequal runs, whose y differs": Case(36, cv=3, unequal_runs=True, runs_differ=True),
    "Fixed folds": Case(30, cv=KFold(3)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=300)
    parser.add_argument("--pvalues", action="store_true")
    parser.add_argument("--only", default="", help="the rows whose names hold this text")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", StudyWarning)
    for is_survival in (False, True):
        rows = {}
        for name, case in (NULL_CASES if arguments.pvalues else CASES).items():
            if arguments.only not in name or (is_survival and isinstance(case.cv, LeaveOneOut)):
                continue
            if arguments.pvalues:
                pvalues = null_pvalues(case, is_survival, arguments.studies)
                rows[name] = {f"p ≤ {p}": f"{(pvalues <= p).mean():.2f}" for p in (0.1, 0.5, 0.9)}
            else:
                found = coverage(case, is_survival, arguments.studies).items()
                rows[name] = {
                    key: f"{100 * share:.0f} / {width:.2f}" for key, (share, width) in found
                }
        print(pd.DataFrame(rows).T.fillna("–").to_csv(sep="|"), flush=True)


if __name__ == "__main__":
    main()
