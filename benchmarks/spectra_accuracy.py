"""What ``spectrum_pipeline`` achieves with its defaults, on real and simulated spectra.

Name parts, or none for all: accuracy, panel, instruments, calibration, ranges, resolution,
shuffled.
The comparison needs MaldiAMRKit (``pip install maldiamrkit==0.22``), and is left out without it.
"""

import sys
import warnings
from functools import cache
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy import ndimage
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skprot
from benchmarks.data import DATA, load
from skprot.datasets import make_spectra
from skprot.io import Study, read_spectra
from skprot.spectra import spectrum_pipeline

SETS = ("bacterial_isolates", "breast_seldi", "fiedler2009")
SEEDS = range(3)


@cache
def real(name):
    """Give a real set's spectra, classes and subjects."""
    if name == "breast_seldi":
        samples = pd.read_csv(DATA / "spectra" / "breast_seldi_samples.csv", index_col=0)
        X = read_spectra([DATA / "spectra" / name / file for file in samples.index])
        return X, samples.group.to_numpy(str), samples.index.to_numpy(str)
    X, samples = load(f"spectra/{name}")
    X.columns = X.columns.astype(float)
    return X, samples.group.to_numpy(str), samples.subject.to_numpy(str)


def coarser(X):
    """Average neighbouring points, three at a time."""
    n = X.shape[1] // 3 * 3
    values = X.to_numpy()[:, :n].reshape(len(X), -1, 3).mean(axis=2)
    return pd.DataFrame(values, X.index, X.columns.to_numpy()[:n].reshape(-1, 3).mean(axis=1))


def cropped(X):
    return X.loc[:, 3000:9000]


def exported(X):
    """Smooth, and subtract a running median, which leaves half of the noise negative."""
    smooth = ndimage.gaussian_filter1d(X.to_numpy(), X.shape[1] / 4000)
    baseline = [ndimage.median_filter(row, X.shape[1] // 30) for row in smooth]
    return pd.DataFrame(smooth - baseline, X.index, X.columns)


def folds(y, groups, seed, n_folds=5):
    n_folds = min(n_folds, *(len(set(groups[y == name])) for name in set(y)))
    return list(StratifiedGroupKFold(n_folds, shuffle=True, random_state=seed).split(y, y, groups))


def score(y, probabilities):
    """AUROC for two classes and balanced accuracy for more, over all held-out spectra."""
    classes = np.unique(y)
    if len(classes) == 2:
        return roc_auc_score(y == classes[1], probabilities[:, 1])
    return balanced_accuracy_score(y, classes[probabilities.argmax(axis=1)])


def cross_validate(predict, X, y, groups, seed):
    probabilities = np.empty((len(y), len(set(y))))
    for train, test in folds(y, groups, seed):
        probabilities[test] = predict(X.iloc[train], y[train], groups[train], X.iloc[test])
    return score(y, probabilities)


def log_peaks():
    return make_pipeline(spectrum_pipeline(), skprot.LogTransformer()).set_output(
        transform="pandas"
    )


def after(steps, classifier, train, y, groups, test):
    classifier.fit(steps.fit_transform(train), y, groups=groups)
    return classifier.predict_proba(steps.transform(test))


def all_peaks(train, y, groups, test):
    return after(log_peaks(), skprot.ProfileClassifier(priors="uniform"), train, y, groups, test)


def all_points(train, y, groups, test):
    classifier = skprot.ProfileClassifier(priors="uniform")
    return after(spectrum_pipeline("points"), classifier, train, y, groups, test)


def root_peaks(train, y, groups, test):
    steps = make_pipeline(spectrum_pipeline(), FunctionTransformer(np.sqrt))
    return after(steps, skprot.ProfileClassifier(priors="uniform"), train, y, groups, test)


def binda(train, y, groups, test):
    model = make_pipeline(spectrum_pipeline("binda"), skprot.BinDAClassifier())
    return model.fit(train, y).predict_proba(test)


def fitted_panel(train, y, groups):
    samples = pd.DataFrame({"group": y, "subject": groups}, train.index)
    model, arguments = skprot.panel_pipeline(
        Study.from_frames(train, samples, "group"), groups="subject", return_arguments=True
    )
    return model.fit(**arguments)


def panel(train, y, groups, test):
    return fitted_panel(train, y, groups).predict_proba(test)


def maldiamrkit_bins(X):
    """Its default cleaning and 3 Da bins, which learn nothing from other spectra."""
    from maldiamrkit import MaldiSpectrum

    tables = (pd.DataFrame({"mass": X.columns, "intensity": row}) for row in X.to_numpy())
    bins = [MaldiSpectrum(table).preprocess().bin(3).binned.intensity for table in tables]
    return pd.DataFrame(np.nan_to_num(bins), X.index)


def tuned_logistic(train, y, groups, test):
    # A rotation onto all components leaves a ridge penalty's fit as it is, and saves time.
    rotation = make_pipeline(StandardScaler(), PCA()).fit(train)
    search = GridSearchCV(
        LogisticRegression(max_iter=1000),
        {"C": [0.001, 0.01, 0.1, 1, 10]},
        cv=folds(y, groups, 0, 3),
        scoring="balanced_accuracy",
    )
    return search.fit(rotation.transform(train), y).predict_proba(rotation.transform(test))


def compare(X, y, groups, methods, seeds=SEEDS):
    """Give each method's mean score, and its range over the seeds of the folds."""
    runs = {method.__name__: (method, X) for method in methods}
    if find_spec("maldiamrkit") and all_peaks in methods:
        runs["MaldiAMRKit"] = (tuned_logistic, maldiamrkit_bins(X))
    results = {}
    for name, (method, table) in runs.items():
        scores = [cross_validate(method, table, y, groups, seed) for seed in seeds]
        results[name] = f"{np.mean(scores):.3f} ({min(scores):.3f} to {max(scores):.3f})"
    return results


def accuracy():
    return pd.DataFrame(
        {name: compare(*real(name), [all_peaks, root_peaks, all_points, binda]) for name in SETS}
    )


def panels():
    return pd.DataFrame({name: compare(*real(name), [panel]) for name in SETS})


def instruments():
    """Altered copies of the real sets, which stand in for other instruments."""
    results = {
        (name, alter.__name__): compare(alter(real(name)[0]), *real(name)[1:], [all_peaks], [0])
        for name in SETS
        for alter in (coarser, cropped, exported)
    }
    return pd.DataFrame(results).T


def calibration():
    """How far the error in m/z alone tells the classes of the Fiedler spectra apart."""
    X, y, groups = real("fiedler2009")
    steps = spectrum_pipeline("points").fit(X)
    drift = steps[2].estimate_drift(steps[:2].transform(X), X.columns)
    at_6000 = drift[:, X.columns.searchsorted(6000)]
    results = {"drift at m/z 6,000": roc_auc_score(y == "cancer", at_6000)}
    if find_spec("maldiamrkit"):
        mz = X.columns.to_numpy()
        rows = [np.interp(mz + by, mz, row) for by, row in zip(drift, X.to_numpy(), strict=True)]
        bins = maldiamrkit_bins(pd.DataFrame(rows, X.index, mz))
        scores = [cross_validate(tuned_logistic, bins, y, groups, seed) for seed in SEEDS]
        results["MaldiAMRKit on aligned spectra"] = np.mean(scores)
    return pd.Series(results, name="AUROC")


def ranges():
    """Accuracy and mean confidence of ``predict`` on new bacteria that lack part of the axis."""
    X, y, groups = real("bacterial_isolates")
    mz, rows = X.columns, []
    kept = {
        "whole": mz > 0,
        "under 9,000": mz < 9000,
        "under 6,000": mz < 6000,
        "over 7,000": mz > 7000,
    }
    for train, test in folds(y, groups, 0):
        study = X.iloc[train], y[train], groups[train]
        profile = make_pipeline(
            *spectrum_pipeline(),
            skprot.LogTransformer(),
            skprot.ProfileClassifier(priors="uniform"),
        )
        profile.set_output(transform="pandas").fit(*study[:2], profileclassifier__groups=study[2])
        for kind, model in {"panel": fitted_panel(*study), "all peaks": profile}.items():
            for name, columns in kept.items():
                calls = skprot.predict(model, X.iloc[test, columns])
                confidence = calls.filter(like="probability_").max(axis=1).mean()
                rows.append((kind, name, (calls.predicted == y[test]).mean(), confidence))
    results = pd.DataFrame(rows, columns=["model", "m/z", "accuracy", "confidence"])
    return results.groupby(["model", "m/z"]).mean()


def listed(table, y, groups):
    """Give the log2 fold changes of the peaks that are listed as markers, by m/z."""
    summary = skprot.DetectionCurveSelector().fit(table, y, groups=groups).summary()
    return summary.log2fc[summary.significant].rename(float)


def resolution(n_studies=10):
    """One study at a quarter, once and four times the resolution: about 2 to 60 points per FWHM."""
    rows = []
    for seed in range(n_studies):
        for n_points in (1250, 5000, 20000):
            study = make_spectra(
                10, n_points, peak_width=(8, 30), drift=0.001, n_spots=2, random_state=seed
            )
            table = log_peaks().fit_transform(study.X)
            markers, peaks = listed(table, study.y, study.groups), study.peaks
            nearest = np.abs(markers.index.to_numpy(float)[:, None] - peaks.mz.to_numpy())
            truth = peaks.iloc[nearest.argmin(axis=1)]
            real_ones = truth.is_marker.to_numpy() & (nearest.min(axis=1) < 0.002 * truth.mz.values)
            rows.append(
                {
                    "seed": seed,
                    "points": n_points,
                    "list": tuple(sorted(truth.index)),
                    "columns for 40 peaks": table.shape[1],
                    "found of 4": real_ones.sum(),
                    "false": (~real_ones).sum(),
                    "log2fc for 1": (markers.to_numpy() * truth.log2fc)[real_ones].mean(),
                }
            )
    results = pd.DataFrame(rows)
    usual = results.seed.map(results[results.points == 5000].set_index("seed").list)
    results["same list as at 5000"] = results.pop("list") == usual
    return results.drop(columns="seed").groupby("points").mean().round(2)


def false_lists(table, labels, n_shuffles=100):
    rng, selector = np.random.default_rng(0), skprot.DetectionCurveSelector()
    shuffles = (rng.permutation(labels) for _ in range(n_shuffles))
    lengths = np.array([selector.fit(table, y).get_support().sum() for y in shuffles])
    return {"with a marker": (lengths > 0).mean(), "longest": lengths.max(), "of": table.shape[1]}


def shuffled():
    """The share of studies that list a marker, when subjects swap their labels at random."""
    studies = {name: real(name) for name in SETS}
    for n_classes in (2, 10):
        study = make_spectra(
            peak_width=(8, 30), drift=0.001, n_spots=2, n_classes=n_classes, random_state=0
        )
        studies[f"simulated, {n_classes} classes"] = study.X, study.y.values, study.groups.values
    shares = {}
    for name, (X, y, groups) in studies.items():
        # The steps never see the labels, so one fit serves every shuffle.
        table = log_peaks().fit_transform(X).groupby(groups).mean()
        labels = y[np.unique(groups, return_index=True)[1]]
        shares[name] = false_lists(table, labels)
        for n_classes in (3, 5, 10) if name == "bacterial_isolates" else ():
            dealt = np.arange(len(table)) % n_classes
            shares[f"{name}, {n_classes} classes"] = false_lists(table, dealt)
    return pd.DataFrame(shares).T


PARTS = {
    "accuracy": accuracy,
    "panel": panels,
    "instruments": instruments,
    "calibration": calibration,
    "ranges": ranges,
    "resolution": resolution,
    "shuffled": shuffled,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in sys.argv[1:] or PARTS:
        print(f"\n{part}\n{PARTS[part]().to_string()}", flush=True)
