"""Binary discriminant analysis."""

from typing import Any, Self

import numpy as np
from scipy.special import softmax

from skprot._core.base import Classifier
from skprot._core.dichotomy import class_priors, count_ones, dichotomise, learn_thresholds
from skprot._core.parameters import check_number
from skprot.stats import binda_means


class BinDAClassifier(Classifier):
    """Classify by which features are high, taking them as independent within a class.

    Zeros and ones are taken as they are; other columns get a threshold, and a missing value
    counts as low. Sparse input stays sparse.

    Parameters
    ----------
    shrinkage : "auto" or float, default="auto"
        How far class frequencies move towards uniform, from 0 to 1. By default, James–Stein.
    smoothing : float, default=0.0
        Imaginary zeros and ones added to each class, this many of either.
        With none, as published, a pattern that training never showed all but rules a class
        out; 0.5 gives more modest probabilities.
    n_jobs : int, optional
        Threads to share the columns between.

    Attributes
    ----------
    thresholds_ : ndarray of shape (n_features,)
    means_ : ndarray of shape (n_classes, n_features)
        The probability of a high value.
    priors_ : ndarray of shape (n_classes,)
    shrinkage_ : float
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import BinDAClassifier
    >>> X = [[3.0, 1.0], [float("nan"), 2.0], [7.0, 4.0], [8.0, 3.0]]
    >>> BinDAClassifier().fit(X, ["a", "a", "b", "b"]).predict([[9.0, 5.0]]).tolist()
    ['b']
    """

    def __init__(
        self, shrinkage: str | float = "auto", *, smoothing: float = 0.0, n_jobs: int | None = None
    ) -> None:
        self.shrinkage = shrinkage
        self.smoothing = smoothing
        self.n_jobs = n_jobs

    def _takes_sparse(self) -> bool:
        return True

    def fit(self, X: Any, y: Any) -> Self:
        """Learn thresholds and class means from ``X`` (n_samples, n_features) and the labels."""
        check_number("smoothing", self.smoothing, 0)
        values = self._validate(X, reset=True)
        labels = self._validate_labels(X, y)
        self.priors_, self.shrinkage_ = class_priors(labels, self.shrinkage)
        self.thresholds_ = learn_thresholds(values, labels, self.priors_, self.n_jobs)
        ones = count_ones(values, labels.codes, self.thresholds_)
        self.means_ = binda_means(ones, labels.counts, self.smoothing)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the posterior of each class, of shape (n_samples, n_classes)."""
        ones = dichotomise(self._validate(X, reset=False), self.thresholds_)
        log_zero = np.log1p(-self.means_)
        log_odds = np.log(self.means_) - log_zero
        return softmax(ones @ log_odds.T + log_zero.sum(axis=1) + np.log(self.priors_), axis=1)
