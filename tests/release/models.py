"""The models that stand for a release. Its own code runs this too, so only public names are used.

A model is named by the expression that builds it, and what follows `` | `` names its design.
"""

import inspect
import io
import warnings
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, is_classifier
from sklearn.pipeline import Pipeline, make_pipeline

import skprot
from skprot.datasets import make_spectra
from skprot.io import Study
from skprot.report import Findings, markers_csv

# Beside every estimator's defaults: the settings that leave another kind of fitted state, under
# the release that brought them.
VARIANTS = {
    "0.1.0": [
        "BayesDiffSelector('exponential', 'posterior')",
        "BinDAClassifier(0.2, smoothing=0.5)",
        "BinDASelector(None, smoothing=0.5)",
        "CosineReducer(20, output='points')",
        "DetectionCurveSelector() | paired",
        "DetectionCurveSelector(min_fold_change=1.5, empirical_null=False)",
        "DetectionCurveSelector(use_missing=False, trend=False, n_factors=0)",
        "DetectionFilter(0.9, within='every_class')",
        "DetectionLimitImputer('global', shift=2.0)",
        "KSUnimodalSelector(k=5) | unlabelled",
        "LikelihoodRatioSelector('mixture', 'chi2')",
        "LogTransformer(10)",
        "MahalanobisClassifier([0.3, 0.7], covariance='pooled', shrinkage=0.5)",
        "MahalanobisKNNClassifier(3, shrinkage=0.5)",
        "MarkerPanelCV(ModeratedTSelector(), BinDAClassifier())",
        "MedianNormalizer('ratio')",
        "MedianNormalizer(control_features=['P10', 'P11', 'P12', 'P13'])",
        "MixedModelSelector(PROTEINS, subject_scope='restricted', equal_variance=False)",
        "ModeratedTSelector(True, reference='b') | paired",
        "ModeratedTSelector(k=3) | array",
        "ProteinSummarizer(PROTEINS)",
        "RandomFieldTTestSelector(fwhm=3, field='z')",
        "SpectrumNormalizer('tic')",
        "SpectrumOutlierDetector() | unlabelled",
        "StabilitySelector(ModeratedTSelector(k=5))",
        "StepwiseDiscriminantSelector(3, stop_when_perfect=True)",
        "make_pipeline(LogTransformer(), MedianNormalizer(), ModeratedTSelector(k=5), "
        "MahalanobisKNNClassifier(3)) | raw",
        "evaluation",
        "evaluation | three",
        "findings",
    ],
    "0.2.0": [
        "BatchCorrector(reference_samples=['s0', 's1'])",
        "BayesDiffSelector(control='b') | three",
        "BinDAClassifier(priors={'a': 0.9})",
        "DetectionCurveSelector() | continuous",
        "DetectionCurveSelector() | interaction",
        "DetectionCurveSelector(changes='few', n_peptides=[1, 2, 5] * 10)",
        "DetectionCurveSelector(changes='many')",
        "LikelihoodRatioSelector(null='normal')",
        "LogTransformer(from_base=10)",
        "MahalanobisKNNClassifier(3, priors='uniform')",
        "MarkerPanelCV(priors={'b': 0.01}, calibrate=False)",
        "MixedModelSelector(PROTEINS, cap_df=False)",
        "ModeratedTSelector() | continuous",
        "ModeratedTSelector() | interaction",
        "ModeratedTSelector() | partly paired",
        "ModeratedTSelector(True, robust=True)",
        "ProfileClassifier(priors='uniform')",
        "StepwiseDiscriminantSelector(3, precondition=True)",
        "evaluation | batches",
        "findings | panel",
    ],
}
PROTEINS = [f"protein{column // 2}" for column in range(30)]
BATCHES = np.tile(["north", "south"], 8)
QUICK = {"n_subsamples": 3, "n_permutations": 10, "sizes": [2, 4], "cv": 2, "random_state": 0}
# An empty selection would leave nothing to compare.
SETTINGS = QUICK | {"min_features": 1}
ON_SAMPLES = (
    "transform",
    "predict",
    "predict_proba",
    "decision_function",
    "find_peaks",
    "estimate_drift",
    "match",
    "dropped",
)
ON_NOTHING = (
    "get_support",
    "get_feature_names_out",
    "summary",
    "diagnostics",
    "markers",
    "answer",
    "direction",
    "protein_of_columns",
)


class Case(NamedTuple):
    model: Any
    X: Any
    y: Any
    design: dict
    X_new: Any


def estimators():
    public = {name: getattr(skprot, name) for name in skprot.__all__}
    return {
        name: cls
        for name, cls in public.items()
        if isinstance(cls, type) and issubclass(cls, BaseEstimator)
    }


def names(version):
    """Name the models of the imported code, which is that of ``version``."""
    found = []
    for name, cls in estimators().items():
        found.append(f"{name}()")
        if hasattr(cls, "summary") or is_classifier(cls()):
            found.append(f"{name}() | three")
    so_far = list(VARIANTS)[: list(VARIANTS).index(version) + 1]
    return found + [name for release in so_far for name in VARIANTS[release]]


def table(n_classes=2, seed=0):
    """Log intensities with gaps, eight samples to a class. The first six columns are markers."""
    rng = np.random.default_rng(seed)
    codes = np.repeat(np.arange(n_classes), 8)
    values = rng.normal(20, 0.5, (len(codes), 30)) + 2 * np.sin(np.arange(30))
    values[:, :6] += 2 * codes[:, None]
    values[rng.random(values.shape) < 0.08] = np.nan
    values[codes == 0, 5] = np.nan
    values[1:, -1] = np.nan
    index = pd.Index([f"s{row}" for row in range(len(codes))], name="sample")
    X = pd.DataFrame(values, index, [f"P{column}" for column in range(30)])
    return X, pd.Series(np.array(list("abc"))[codes], index, name="group")


def _spectra(n_classes):
    _, y = table(n_classes)
    X = make_spectra(len(y), 600, n_peaks=6, n_markers=0, drift=0.0005, random_state=0).X.abs()
    X = X.mask(np.random.default_rng(0).random(X.shape) < 0.005)
    return X[::2].set_axis(y.index), y, X[1::2]


def _quick(cls):
    def build(*args, **params):
        model = cls(*args, **params)
        own = model.get_params(deep=False)
        return model.set_params(**{key: SETTINGS[key] for key in SETTINGS.keys() & own.keys()})

    return build


@contextmanager
def cautions_allowed():
    """A new caution about these small studies breaks no promise."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield


def _evaluation(X, y, kind):
    model = make_pipeline(skprot.ModeratedTSelector(k=4), skprot.MahalanobisKNNClassifier(3))
    prevalence = 0.1 if y.nunique() == 2 else None
    design = {"batches": BATCHES} if kind == "batches" else {}
    return skprot.evaluate_markers(
        model, X, y, cv=2, n_permutations=2, prevalence=prevalence, **design
    )


def _findings(X, y, kind):
    features = pd.DataFrame({"gene": X.columns.str.lower(), "description": "=text"}, X.columns)
    model = make_pipeline(skprot.MedianNormalizer(), skprot.DetectionCurveSelector())
    model.set_output(transform="pandas").fit(X, y)
    findings = Findings(Study(X, y, y.to_frame(), features), model)
    if kind == "panel":
        findings.panel = make_pipeline(_quick(skprot.MarkerPanelCV)()).fit(X, y)
    return findings


def _takes_batches(method):
    return "batches" in inspect.signature(method).parameters


def fit(name):
    expression, _, kind = name.partition(" | ")
    n_classes = 3 if kind == "three" else 2
    (X, y), (X_new, _) = table(n_classes), table(n_classes, seed=1)
    if result := {"evaluation": _evaluation, "findings": _findings}.get(expression):
        with cautions_allowed():
            return Case(result(X, y, kind), X, y, {}, X_new)
    scope = {key: _quick(cls) for key, cls in estimators().items()}
    model = eval(expression, scope | {"make_pipeline": make_pipeline, "PROTEINS": PROTEINS})
    design = {"batches": BATCHES} if _takes_batches(model.fit) else {}
    if type(model).__name__ in skprot.spectra.__all__:
        X, y, X_new = _spectra(n_classes)
    if kind == "paired":
        age = pd.DataFrame({"age": np.arange(16) ** 2 % 17}, X.index)
        design = {"groups": np.tile(np.arange(8), 2), "covariates": age}
    elif kind == "partly paired":
        design = {"groups": np.r_[0:8, 3:11]}
    elif kind == "interaction":
        design = {"interaction": BATCHES}
    elif kind == "continuous":
        y = (y == "b") + np.linspace(0, 0.5, len(y))
    elif kind == "unlabelled":
        y = None
    elif kind == "raw":
        X, X_new = 2**X, 2**X_new
    if kind == "array":
        X, y, X_new = X.to_numpy(), y.to_numpy(), X_new.to_numpy()
    elif hasattr(model, "set_output"):
        model.set_output(transform="pandas")
    with cautions_allowed():
        return Case(model.fit(X, y, **design), X, y, design, X_new)


fitted = cache(fit)


def attributes(model):
    """Name an estimator's fitted attributes, or a result's fields."""
    if not isinstance(model, BaseEstimator):
        return sorted(name for name in vars(model) if not name.startswith("_"))
    return [
        name
        for name in dir(model)
        if name.endswith("_") and not name.startswith("_") and hasattr(model, name)
    ]


def questions(model):
    """Name all that a user can ask of a model; a name with brackets is a call."""
    calls = [f"{name}()" for name in ON_SAMPLES + ON_NOTHING if hasattr(model, name)]
    if isinstance(model, Pipeline):
        # It has this method even if its last step has not.
        calls.remove("get_feature_names_out()")
    if hasattr(model, "inverse_transform"):
        calls.append("inverse_transform()")
    if isinstance(model, Findings):
        calls.append("markers_csv()")
    # Only a linear panel has a formula, and only findings with a panel.
    is_linear = isinstance(getattr(model, "classifier_", None), skprot.MahalanobisClassifier)
    if hasattr(model, "formula") and (is_linear or getattr(model, "panel", None) is not None):
        calls.append("formula()")
    parameters = list(model.get_params(deep=False)) if isinstance(model, BaseEstimator) else []
    return calls + attributes(model) + parameters


def ask(model, question, X):
    name = question.removesuffix("()")
    if name == "markers_csv":
        return pd.read_csv(io.BytesIO(markers_csv(model)))
    found = getattr(model, name)
    if name == question:
        return found
    if name == "inverse_transform":
        return found(model.transform(X))
    if _takes_batches(found):
        # One batch of training, and a new one.
        return found(X, batches=np.where(BATCHES == "north", "north", "west"))
    return found(X) if name in ON_SAMPLES else found()


def _plain(value):
    """Put names in place of skprot's objects, so that the expected answers always load."""
    if isinstance(value, BaseEstimator) or type(value).__module__.startswith("skprot"):
        return type(value).__name__
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    return [_plain(part) for part in value] if isinstance(value, list | tuple) else value


def answer(model, question, X):
    return _plain(ask(model, question, X))


def save(case):
    """Dump a model as a user would, and keep its data and answers beside it."""
    answers = {name: answer(case.model, name, case.X_new) for name in questions(case.model)}
    file = io.BytesIO()
    joblib.dump(case.model, file)
    return case._replace(model=file.getvalue()), answers
