"""How well ProfileRegressor and ProfileSurvival predict, and whether their uncertainty holds.

cohorts    Cross-validated accuracy on real cohorts, and the coverage of the 90% intervals.
intervals  That coverage in simulated studies.
survival   Survival probabilities against the true ones, in simulated studies.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.special import logsumexp
from sklearn.model_selection import StratifiedGroupKFold

from benchmarks.cohorts import cohorts, load_cohort
from skprot import ProfileRegressor, ProfileSurvival
from skprot.exceptions import AbsentFeatureWarning

N_FEATURES, N_MARKERS, N_NEW = 200, 20, 500


def gain(y, risk):
    """Give the log partial likelihood per event, over that of equal risks."""
    event, time = y.event.to_numpy(), y.time.to_numpy()
    at_risk = time >= time[event, None]
    total = logsumexp(np.where(at_risk, risk, -np.inf), axis=1)
    return np.mean(risk[event] - total + np.log(at_risk.sum(axis=1)))


def grade_quantity(X, y, groups, train, test):
    model = ProfileRegressor().fit(X[train], y[train], groups[train])
    low, high = model.predict_interval(X[test]).T
    error, guess = (np.mean((y[test] - p) ** 2) for p in (model.predict(X[test]), y[train].mean()))
    return {"r2": 1 - error / guess, "coverage": np.mean((low <= y[test]) & (y[test] <= high))}


def grade_risk(X, y, groups, train, test):
    model = ProfileSurvival().fit(X[train], y.iloc[train], groups[train])
    new = X[test], y.iloc[test]
    return {"concordance": model.score(*new), "gain": gain(new[1], model.predict(new[0]))}


def on_cohorts(seeds=range(6)):
    rows = []
    for name, kind in cohorts("outcomes").kind.items():
        X, sheet = load_cohort(name, "outcomes")
        groups = sheet.subject.to_numpy()
        if kind == "survival":
            y = pd.DataFrame({"time": sheet.time.astype(float), "event": sheet.event == "1"})
            strata, grade = y.event, grade_risk
        else:
            y = sheet.outcome.to_numpy(float)
            strata, grade = y > np.median(y), grade_quantity
        for seed in seeds:
            folds = StratifiedGroupKFold(5, shuffle=True, random_state=seed)
            for split in folds.split(X, strata, groups):
                rows.append({"cohort": name, **grade(X, y, groups, *split)})
    return pd.DataFrame(rows).groupby("cohort", sort=False).mean()


def subjects(rng, n, runs):
    """Draw runs that miss a tenth of their values, and the signal, of SD 1, in their subjects."""
    state = rng.normal(size=n)
    levels = rng.normal(size=(n, N_FEATURES))
    levels[:, :N_MARKERS] += state[:, None]
    groups = np.repeat(np.arange(n), runs)
    X = 20 + levels[groups] + rng.normal(0, 0.4, (len(groups), N_FEATURES))
    X[rng.random(X.shape) < 0.1] = np.nan
    return X, state, groups


def interval_study(rng, n=40, runs=1, signal=2.0, link=np.asarray, n_absent=0):
    (X, state, groups), (new, new_state, _) = subjects(rng, n, runs), subjects(rng, N_NEW, 1)
    y, truth = (link(signal * s + rng.normal(size=len(s))) for s in (state, new_state))
    new[:, :n_absent] = np.nan
    model = ProfileRegressor().fit(X, y[groups], groups)
    low, high = model.predict_interval(new, absent=np.arange(N_FEATURES) < n_absent).T
    return {
        "coverage": np.mean((low <= truth) & (truth <= high)),
        "below": np.mean(truth < low),
        "above": np.mean(truth > high),
        "spread": model.predict(new, absent=np.arange(N_FEATURES) < n_absent).std() / truth.std(),
    }


def survival_study(rng, n=150, runs=1, signal=1.0, follow_up=3.0, step=0.0):
    (X, state, groups), (new, new_state, _) = subjects(rng, n, runs), subjects(rng, N_NEW, 1)
    onset, end = rng.exponential(np.exp(-signal * state)), rng.uniform(0, follow_up, n)
    horizon = follow_up / 3
    if step:
        onset, end = (np.ceil(times / step) * step for times in (onset, end))
    y = pd.DataFrame({"time": np.minimum(onset, end), "event": onset <= end}).iloc[groups]
    model = ProfileSurvival().fit(X, y, groups)
    predicted = model.predict_survival(new, horizon)[:, 0]
    truth = np.exp(-horizon * np.exp(signal * new_state))
    found = {"events": np.sum(onset <= end), "spread": model.predict(new).std()}
    thirds = np.array_split(np.argsort(predicted), 3)
    for name, rows in zip(["high", "middle", "low"], thirds, strict=True):
        found |= {f"{name} risk": predicted[rows].mean(), f"{name}, true": truth[rows].mean()}
    return found


INTERVAL_STUDIES = {
    **{f"{n} subjects": {"n": n} for n in (5, 10, 20, 40, 100)},
    "three runs of 20 subjects": {"n": 20, "runs": 3},
    "log-normal outcome": {"link": lambda y: np.exp(y / 2)},
    "log-normal outcome, 12 subjects": {"n": 12, "link": lambda y: np.exp(y / 2)},
    "15 of 20 markers absent": {"n_absent": 15},
    "noise": {"signal": 0.0},
}
SURVIVAL_STUDIES = {
    **{f"{n} subjects": {"n": n} for n in (40, 150, 400)},
    "three runs of 80 subjects": {"n": 80, "runs": 3},
    "rare events": {"follow_up": 0.15},
    "six distinct times": {"step": 0.5},
    "three distinct times": {"step": 1.0},
    "noise": {"signal": 0.0},
}


def simulate(study, designs, repeats):
    rng = np.random.default_rng(0)
    means = {
        name: pd.DataFrame([study(rng, **design) for _ in range(repeats)]).mean()
        for name, design in designs.items()
    }
    return pd.DataFrame(means).T


PARTS = {
    "cohorts": on_cohorts,
    "intervals": lambda: simulate(interval_study, INTERVAL_STUDIES, 200),
    "survival": lambda: simulate(survival_study, SURVIVAL_STUDIES, 100),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", AbsentFeatureWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    print(PARTS[parser.parse_args().part]().round(3).to_string())
