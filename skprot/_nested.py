"""Refitting other estimators, ours or anyone's, on parts of a study."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.validation import has_fit_parameter

from skprot._design import DesignError
from skprot._labels import check_aligned
from skprot._resampling import Subjects, takes_groups


@dataclass(frozen=True)
class Samples:
    """The arguments of ``fit``, which can be cut by row."""

    X: Any
    y: np.ndarray
    groups: np.ndarray | None
    covariates: pd.DataFrame | None

    @classmethod
    def of(cls, X: Any, subjects: Subjects, covariates: Any = None) -> "Samples":
        if covariates is not None:
            check_aligned(X, covariates, "covariates")
            covariates = pd.DataFrame(covariates)
            covariates = covariates.set_axis(getattr(X, "index", covariates.index))
        if sparse.issparse(X):
            X = X.tocsr()
        y = subjects.labels.classes[subjects.labels.codes]
        return cls(X, y, subjects.groups, covariates)

    def rows(self, rows: np.ndarray) -> "Samples":
        def cut(part: Any) -> Any:
            return (
                None if part is None else part.iloc[rows] if hasattr(part, "iloc") else part[rows]
            )

        return Samples(cut(self.X), self.y[rows], cut(self.groups), cut(self.covariates))

    def columns(self, columns: np.ndarray) -> "Samples":
        return Samples(take_columns(self.X, columns), self.y, self.groups, self.covariates)

    def fit(self, estimator: Any, seed: int, **params: Any) -> Any:
        """Fit a clone, handing groups and covariates to every part that takes them."""
        model = clone(estimator).set_params(**params)
        settings = model.get_params().items()
        # Unseeded parts would make the result depend on which worker runs them.
        model.set_params(
            **{k: seed for k, v in settings if k.endswith("random_state") and v is None}
        )
        extras = {"groups": self.groups, "covariates": self.covariates}
        arguments = {
            path: value
            for name, value in extras.items()
            if value is not None
            for path in routes(model, name)
        }
        # With routing off, step__name reaches a step whatever requests the user has set.
        with config_context(enable_metadata_routing=False):
            return model.fit(self.X, self.y, **arguments)


def take_columns(X: Any, columns: np.ndarray) -> Any:
    return X.iloc[:, columns] if hasattr(X, "iloc") else X[:, columns]


def labelled_like(X: Any, values: Any) -> Any:
    """Put the labels of a DataFrame back on its validated values."""
    if isinstance(X, pd.DataFrame) and not sparse.issparse(values):
        return pd.DataFrame(values, X.index, X.columns, copy=False)
    return values


def routes(model: Any, name: str) -> list[str]:
    """List the keywords of ``model.fit`` through which ``name`` reaches those who take it."""
    if isinstance(model, Pipeline):
        return [f"{key}__{path}" for key, step in model.steps for path in routes(step, name)]
    if hasattr(model, "refit") and hasattr(model, "estimator"):
        inner = routes(model.estimator, name)
        is_for_splitter = name == "groups" and takes_groups(model.cv)
        return [path for path in inner if path != "groups"] + ["groups"] * is_for_splitter
    if not hasattr(model, "fit"):
        return []
    is_for_splitter = name == "groups" and takes_groups(getattr(model, "cv", None))
    return [name] if has_fit_parameter(model, name) or is_for_splitter else []


def require_route(models: list[Any], covariates: Any) -> None:
    if covariates is not None and not any(routes(model, "covariates") for model in models):
        raise ValueError(
            "No step of the model takes covariates. Leave them out, or select with "
            "DetectionCurveSelector or ModeratedTSelector."
        )


def flatten(model: Any) -> list[Any]:
    """List the fitted steps of nested pipelines and searches."""
    if isinstance(model, Pipeline):
        return [part for _, step in model.steps if hasattr(step, "fit") for part in flatten(step)]
    return flatten(model.best_estimator_) if hasattr(model, "best_estimator_") else [model]


def column_names(X: Any) -> np.ndarray:
    """Name columns as the estimators do: by their labels, or else x0, x1 and so on."""
    n_columns = X.shape[1]
    if hasattr(X, "columns") and not X.columns.equals(pd.RangeIndex(n_columns)):
        return np.array([str(label) for label in X.columns], dtype=object)
    return np.array([f"x{column}" for column in range(n_columns)], dtype=object)


def names_after(steps: list[Any], names: np.ndarray) -> np.ndarray:
    """Follow column names through fitted steps, some of which drop or replace columns."""
    for step in steps:
        if hasattr(step, "get_support"):
            support = step.get_support()
            if len(support) != len(names):
                raise ValueError(
                    f"A step before {type(step).__name__} changes the columns without naming "
                    "them, so markers cannot be traced. Give it get_feature_names_out."
                )
            names = names[support]
        elif hasattr(step, "get_feature_names_out"):
            known = getattr(step, "feature_names_in_", names)
            renamed = dict(zip(known, names, strict=False))
            names = np.array([renamed.get(n, n) for n in step.get_feature_names_out(known)], object)
    return names


def positions_after(steps: list[Any], n_features: int) -> np.ndarray:
    """Find which input columns come out of fitted steps."""
    if not steps:
        return np.arange(n_features)
    names = np.array([f"input {column}" for column in range(n_features)], dtype=object)
    positions = pd.Index(names).get_indexer(names_after(steps, names))
    if (positions < 0).any():
        raise ValueError(
            "The selector makes new columns, so it cannot say which input columns are markers. "
            "Move that step out, to before this estimator."
        )
    return positions


@contextmanager
def quiet_fits() -> Iterator[None]:
    """Hush what is normal for a panel: no marker found, or a sample that lacks them all."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Nothing was observed in sample|.*selected no feature")
        yield


@contextmanager
def on_part_of_the_study() -> Iterator[None]:
    """Also say where an error arose, as the counts in it are not the ones that the user gave."""
    try:
        with quiet_fits():
            yield
    except ValueError as error:
        kind = DesignError if isinstance(error, DesignError) else ValueError
        raise kind(f"In one fold or subsample of the study: {error}") from error


def all_accept_sparse(*models: Any) -> bool:
    return all(model is not None and get_tags(model).input_tags.sparse for model in models)
