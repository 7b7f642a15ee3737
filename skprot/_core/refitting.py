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
from sklearn.utils import get_tags

from skprot._core.cutting import take_columns, take_rows
from skprot._core.design import DesignError
from skprot._core.labels import check_aligned
from skprot._core.resampling import Subjects
from skprot._core.routing import routes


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
        parts = self.X, self.y, self.groups, self.covariates
        return Samples(*(take_rows(part, rows) for part in parts))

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
