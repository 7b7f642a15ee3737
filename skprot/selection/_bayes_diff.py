"""Santra and Delatola's BDiffProt."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

from skprot._core.blocks import map_columns
from skprot._core.design import Design
from skprot._core.labels import Labels
from skprot._core.parameters import check_integer, check_number, check_option
from skprot.selection._base import Evidence, StatisticalSelector
from skprot.selection._permutation import permutation_pvalues
from skprot.stats import (
    Comparison,
    bayes_diff_log_odds,
    by_appearance,
    compare_pairs,
    compare_with_control,
    fdr_from_log_odds,
    fit_bayes_diff,
    pooled_moments,
)

# Proteins share a permutation null if their missing shares lie between the same two limits.
_POOL_LIMITS = (0.0, 0.2, 0.4)

_Compare = Callable[[np.ndarray, np.ndarray], Comparison]


class BayesDiffSelector(StatisticalSelector):
    """Select by a Bayesian t-test whose prior grows with the gap in missing values.

    The published test treats its control class differently from the other. Here the odds are
    averaged over every pair of classes, with each in turn as the control.

    Parameters
    ----------
    prior : {"polynomial", "exponential"}, default="polynomial"
        How the gap in missing values becomes a prior probability.
    fdr : {"calibrated", "posterior"}, default="calibrated"
        How to control the false discovery rate. ``"calibrated"`` compares the scores with those of
        permuted labels. ``"posterior"`` uses the posterior probabilities, as the published method
        does. It lists far more false markers than ``alpha`` allows when few proteins change.
    a, b, mu0, kappa, phi : float, optional
        Hyperparameters to hold fixed. The others are fitted.
    n_permutations : int, default=100
        The number of permutations for ``fdr="calibrated"``. More are used if few proteins have a
        similar share of missing values, and fewer if the study is too small to allow so many.
    alpha : float, default=0.05
        The false discovery rate.
    k : int, optional
        Take the best ``k`` features instead.
    min_features : int, default=0
        Top up a shorter selection with the next best features.
    reference : class label, optional
        The class that fold changes are measured from; by default the first.
    random_state : int, RandomState or None, default=0
        Seeds the permutations.
    n_jobs : int, optional
        Threads to share the columns between.
    control : class label, optional
        Run the published test instead: compare each other class with this one, and judge a feature
        by its strongest comparison. The markers then depend on this choice.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        Posterior log odds of a difference.
    posterior_, qvalues_ : ndarray of shape (n_features,)
        The probability of a change, and the false discovery rate of the list down to it.
    pvalues_ : ndarray of shape (n_features,)
        With ``fdr="calibrated"`` only.
    hyperparameters_ : dict
        ``a``, ``b``, ``mu0``, ``kappa`` and ``phi``, as fitted or fixed.
    log2fc_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
        Each other class minus the reference.
    n_observed_ : ndarray of shape (n_classes, n_features)
        The number of values that are not missing.
    significant_ : ndarray of shape (n_features,)
        Which features pass the test, whatever ``k`` and ``min_features`` select.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import BayesDiffSelector
    >>> from skprot.datasets import make_bayes_diff_study
    >>> X, y, is_marker = make_bayes_diff_study(missing=0.2, random_state=0)
    >>> selector = BayesDiffSelector().fit(X, y)
    >>> bool(is_marker[selector.get_support()].mean() > 0.9)
    True
    """

    _weighs_absence = True

    def __init__(
        self,
        prior: str = "polynomial",
        fdr: str = "calibrated",
        *,
        a: float | None = None,
        b: float | None = None,
        mu0: float | None = None,
        kappa: float | None = None,
        phi: float | None = None,
        n_permutations: int = 100,
        alpha: float = 0.05,
        k: int | None = None,
        min_features: int = 0,
        reference: Any = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        control: Any = None,
    ) -> None:
        self.prior = prior
        self.fdr = fdr
        self.a = a
        self.b = b
        self.mu0 = mu0
        self.kappa = kappa
        self.phi = phi
        self.n_permutations = n_permutations
        self.random_state = random_state
        self.alpha = alpha
        self.k = k
        self.min_features = min_features
        self.reference = reference
        self.n_jobs = n_jobs
        self.control = control

    def _fixed(self) -> dict[str, float]:
        given = {"a": self.a, "b": self.b, "mu0": self.mu0, "kappa": self.kappa, "phi": self.phi}
        return {name: value for name, value in given.items() if value is not None}

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option("prior", self.prior, ("polynomial", "exponential"))
        check_option("fdr", self.fdr, ("calibrated", "posterior"))
        check_integer("n_permutations", self.n_permutations, 1)
        for name, value in self._fixed().items():
            check_number(name, value, -np.inf if name == "mu0" else 0, inclusive=False)

    def _weigh(self, X: np.ndarray, design: Design) -> Evidence:
        moments, codes = self._moments(X, design), design.labels.codes
        pooled = pooled_moments(moments)
        # A lone value has no likelihood, but the paper's prior still scores it.
        tested = (pooled.squares > 0) | (pooled.count == 1)
        compare, shown, cases = self._comparisons(design.labels)
        compared = map_columns(lambda block: compare(block, codes[None]), X, self.n_jobs)
        compared = Comparison(*(field[0][..., tested] for field in compared))
        self.hyperparameters_ = fit_bayes_diff(compared, self.prior, **self._fixed())
        by_pair = self._log_odds(compared)
        log_odds = np.full((len(by_pair), X.shape[1]), np.nan)
        log_odds[:, tested] = by_pair
        scores = self._combine(log_odds)
        evidence = Evidence(scores, moments, posterior=expit(scores))
        if len(log_odds) > 1:
            rows = zip(cases, expit(log_odds[shown]), strict=True)
            evidence.columns = {f"posterior_{label}": row for label, row in rows}
        if self.fdr == "posterior":
            evidence.qvalues = fdr_from_log_odds(scores)
        else:
            # Among few samples, rarely seen proteins often vanish from one class by chance. In one
            # pool with them, no well-measured protein could ever stand out.
            missing = 1 - moments.count.sum(axis=0) / len(X)
            evidence.pvalues = permutation_pvalues(
                partial(self._rescore, compare),
                X,
                codes,
                scores,
                self.n_permutations,
                self.random_state,
                self.n_jobs,
                pools=np.searchsorted(_POOL_LIMITS, missing - 1e-9),
            )
        return evidence

    def _comparisons(self, labels: Labels) -> tuple[_Compare, np.ndarray, np.ndarray]:
        """Give the way to compare classes, the pairs that the summary shows, and their names."""
        if self.control is not None:
            control = labels.position(self.control, "control")
            cases = np.delete(labels.classes, control)
            return partial(compare_with_control, control=control), np.arange(len(cases)), cases
        # In order of appearance, so that the fit sums the pairs in one order under any names.
        pairs = by_appearance(labels.codes)[np.array(np.triu_indices(len(labels.classes), 1))]
        return partial(compare_pairs, pairs=pairs), self._pairs_with_reference(pairs), self.cases_

    def _log_odds(self, compared: Comparison) -> np.ndarray:
        """Score each pair of classes, which are on the last axis but one."""
        log_odds = bayes_diff_log_odds(compared, self.prior, **self.hyperparameters_)
        return _log_mean_exp(log_odds, axis=-3) if self.control is None else log_odds

    def _combine(self, by_pair: np.ndarray) -> np.ndarray:
        return _log_mean_exp(by_pair, axis=-2) if self.control is None else by_pair.max(axis=-2)

    def _rescore(self, compare: _Compare, block: np.ndarray, labellings: np.ndarray) -> np.ndarray:
        return self._combine(self._log_odds(compare(block, labellings)))


def _log_mean_exp(values: np.ndarray, axis: int) -> np.ndarray:
    if values.shape[axis] == 1:
        return values.squeeze(axis)
    highest = values.max(axis=axis, keepdims=True)
    return highest.squeeze(axis) + np.log(np.exp(values - highest).mean(axis=axis))
