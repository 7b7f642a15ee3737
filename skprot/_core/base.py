"""What every estimator shares: validation, tags and feature names."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, OneToOneFeatureMixin, TransformerMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skprot._core.absent import absent_columns, evidence_without_absent, name_absent, warn_of_absent
from skprot._core.blocks import map_columns
from skprot._core.labels import Labels, encode_labels
from skprot._core.matrix import empty_rows, validate_matrix
from skprot._core.saving import pack_pandas, unpack_pandas
from skprot._core.scale import Scale, scale_of_levels
from skprot.exceptions import EmptySelectionWarning
from skprot.stats import best_first, class_moments


class Estimator(BaseEstimator):
    """An estimator for which NaN means not detected.

    Fitted state is kept in arrays, builtins and public estimators, never in private classes, so
    that a saved model does not depend on how the modules are laid out.
    """

    _expect_logs: ClassVar[bool] = False
    _min_class_size: ClassVar[int] = 1

    _column_numbers: np.ndarray | None
    _training_scale: Scale | None = None
    n_features_in_: int

    def __getstate__(self) -> dict[str, Any]:
        return pack_pandas(super().__getstate__(), inspect.signature(type(self)).parameters)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a saved estimator. Parameters that were added since get their defaults."""
        super().__setstate__(unpack_pandas(state))
        for name, parameter in inspect.signature(type(self)).parameters.items():
            if name not in vars(self) and parameter.default is not parameter.empty:
                setattr(self, name, parameter.default)
        self._migrate()
        if "n_features_in_" in state and "_training_scale" not in state:
            self._training_scale = scale_of_levels(self._typical_values())

    def _migrate(self) -> None:
        """Bring fitted state from an earlier release up to date, without changing its output."""

    def _typical_values(self) -> np.ndarray | None:
        """Find values like the training data in a model from 0.1.0, which kept no scale."""
        if hasattr(self, "_placement"):
            return self._placement["centre"]
        return getattr(self, "thresholds_", None)

    def _takes_sparse(self) -> bool:
        return False

    def _validate(self, X: Any, *, reset: bool) -> Any:
        if not reset:
            check_is_fitted(self)
        return validate_matrix(
            self, X, reset=reset, accept_sparse=self._takes_sparse(), expect_logs=self._expect_logs
        )

    def _validate_labels(self, X: Any, y: Any) -> Labels:
        labels = encode_labels(type(self).__name__, X, y, self._min_class_size)
        self.classes_ = labels.classes
        return labels

    def _optional_codes(self, X: Any, y: Any) -> np.ndarray:
        """Encode the labels; without any, all samples are one class."""
        if y is None:
            return np.zeros(len(X if hasattr(X, "shape") else np.asarray(X)), dtype=int)
        return self._validate_labels(X, y).codes

    def _input_names(self, input_features: Any = None) -> np.ndarray:
        """Name the input columns. Numeric labels become text, which later steps can carry."""
        names = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        numbers = self._column_numbers
        if (
            input_features is None
            and numbers is not None
            and (numbers != np.arange(len(numbers))).any()
        ):
            return np.array([repr(number) for number in numbers.tolist()], dtype=object)
        return names

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = self._takes_sparse()
        return tags


class Transformer(TransformerMixin, Estimator):
    """A transformer that keeps its columns, unless it overrides ``get_feature_names_out``."""

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the output columns."""
        return self._input_names(input_features)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class Selector(SelectorMixin, Transformer):
    """A transformer that keeps the columns in ``support_``."""

    _selects_markers: ClassVar[bool] = True

    support_: np.ndarray

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self, "support_")
        return self.support_.copy()

    def _top_up(self, scores: np.ndarray, minimum: int, reason: str) -> None:
        """Add the best-scored features until there are ``minimum``, and warn if none is left."""
        if (wanted := minimum - self.support_.sum()) > 0:
            order = best_first(scores)
            self.support_[order[(~np.isnan(scores) & ~self.support_)[order]][:wanted]] = True
        if not self.support_.any():
            self._warn_of_empty_selection(
                f"{reason}. If a later step needs some, set min_features to keep the best."
            )

    def _warn_of_empty_selection(self, reason: str) -> None:
        warnings.warn(
            f"{type(self).__name__} selected no feature: {reason}", EmptySelectionWarning, 3
        )

    def transform(self, X: Any) -> Any:
        """Keep the selected columns.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            NaN means not detected.

        Returns
        -------
        ndarray of shape (n_samples, n_selected)
        """
        # SelectorMixin's own transform lets infinities, text and sparse input through.
        kept = self._validate(X, reset=False)[:, (columns := self.get_support(indices=True))]
        is_supervised = self._selects_markers and hasattr(self, "classes_")
        if is_supervised and (absent := absent_columns(kept)).any():
            warn_of_absent(
                self,
                columns[absent],
                "skprot's classifiers and imputer allow for that; others take it as not detected.",
            )
        return kept

    def inverse_transform(self, X: Any) -> Any:
        """Put the selected columns back in place, with zeros in the others."""
        if hasattr(X, "tocsc"):
            return super().inverse_transform(X)
        values = np.asarray(X, dtype=float)
        restored = super().inverse_transform(np.zeros_like(values))
        restored[:, self.get_support()] = values
        return restored

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the selected columns."""
        return self._input_names(input_features)[self.get_support()]


class Classifier(ClassifierMixin, Estimator):
    """A classifier that weighs the evidence of a sample against ``priors_``.

    A subclass sets ``priors_`` in ``fit`` and supplies ``_log_evidence``.
    """

    priors_: np.ndarray
    _empty_is_evidence: bool = False
    _class_profiles: dict[str, np.ndarray] | None = None

    def _log_evidence(self, values: Any) -> np.ndarray:
        """Give each class's log likelihood of validated samples, up to a constant per sample."""
        raise NotImplementedError

    def _learn_from_empty_samples(self, values: Any, labels: Labels) -> None:
        """Tell failed runs from a class that lacks every marker of a small panel."""
        empty = np.bincount(labels.codes, _is_empty(values))
        self._empty_is_evidence = bool((empty >= np.maximum(2, labels.counts / 4)).any())
        self._learn_class_profiles(values, labels)

    def _learn_class_profiles(self, values: Any, labels: Labels) -> None:
        self._class_profiles = None
        if not sparse.issparse(values):
            moments = map_columns(lambda block: class_moments(block, labels.codes), values)
            missed = 1 - moments.count / labels.counts[:, None]
            # Zeros and ones have the variance of a coin, and no sample lies at their mean.
            coin = moments.count * moments.mean * (1 - moments.mean)
            binary = (np.isclose(moments.squares, coin) | (moments.count == 0)).all(axis=0)
            self._class_profiles = {"mean": moments.mean, "missed": missed, "binary": binary}

    def _without_absent(
        self, score: Callable[[np.ndarray], np.ndarray], values: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        """Score ``values``, which are the input's ``columns``, though the table lacked some."""
        absent = absent_columns(values)
        if absent.all():
            raise ValueError(f"{name_absent(self, columns)}. That leaves nothing to predict from.")
        if self._class_profiles is None:
            raise ValueError(
                f"{name_absent(self, columns[absent])}, and this model cannot do without. Fit it "
                "again on the columns that both tables have."
            )
        warn_of_absent(
            self,
            columns[absent],
            "What is absent counts for no class, so the calls rest on the other "
            f"{np.count_nonzero(~absent)} and are less reliable than in validation.",
        )
        return evidence_without_absent(score, values, self._class_profiles)

    def _log_posterior(self, X: Any) -> np.ndarray:
        values = self._validate(X, reset=False)
        if absent_columns(values).any():
            evidence = self._without_absent(self._log_evidence, values, np.arange(values.shape[1]))
        else:
            evidence = self._log_evidence(values)
        if not self._empty_is_evidence:
            evidence[_is_empty(values)] = 0
        return evidence + np.log(self.priors_)

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the probability of each class.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            NaN means not detected. A sample with nothing observed is named in a warning, and
            gets the priors.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
        """
        return softmax(self._log_posterior(X), axis=1)

    def decision_function(self, X: Any) -> np.ndarray:
        """Score the samples on a scale that does not saturate as probabilities do.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            NaN means not detected.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_classes)
            With two classes, the log odds of ``classes_[1]``. With more, each class's log
            probability less their mean.
        """
        return between_classes(self._log_posterior(X))

    def predict(self, X: Any) -> np.ndarray:
        """Predict the class of each sample.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            NaN means not detected.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


def between_classes(scores: np.ndarray) -> np.ndarray:
    """Drop what the classes on the last axis share: the second less the first, or else centre."""
    if scores.shape[-1] == 2:
        return scores[..., 1] - scores[..., 0]
    return scores - scores.mean(axis=-1, keepdims=True)


def _is_empty(values: Any) -> np.ndarray:
    if not sparse.issparse(values):
        return empty_rows(values)
    # What a sparse matrix leaves out is a zero, which is an observation.
    entries = values.tocoo()
    missing = np.bincount(entries.row[np.isnan(entries.data)], minlength=values.shape[0])
    return missing == values.shape[1]
