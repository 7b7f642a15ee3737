"""Choosing markers jointly."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skprot._core.design import build_design, check_fixed_effects
from skprot._core.parameters import check_integer, check_number
from skprot._core.selector import Selector
from skprot.stats import Stepwise, best_first


class StepwiseDiscriminantSelector(Selector):
    """Add the feature that best complements those chosen so far, and drop any that become spare.

    It builds a panel and is no test: its F values are inflated by the search, and a feature may be
    chosen only because it cancels another's noise. Missing values count as they do in
    :class:`~skprot.MahalanobisClassifier`.

    Parameters
    ----------
    k : int or None, default=20
        The size of the panel. With None, features enter while their F reaches ``f_enter``; among
        thousands, some always will.
    stop_when_perfect : bool, default=False
        Stop early once leave-one-out classification of the training set makes no error.
    f_enter, f_remove : float, default=3.84 and 2.71
        Partial F to enter, and below which a feature may leave.
    shrinkage : "auto" or float, default="auto"
        How far correlations move towards zero, from 0 (the classical method) to below 1. By default
        0, or 0.1 if features outnumber samples. For a small panel from thousands, 0.5 is better.
    max_correlation : float, default=1.0
        Pass over features correlated beyond this, within classes, with a chosen one. Set it with
        ``shrinkage``, which would otherwise let near copies in.
    precondition : bool, default=False
        Choose the features that best reproduce a ridge regression on all features, which is less
        noisy than the labels. The search then also draws in extreme values, and shrinks a feature
        more the more often it is missing.

    Attributes
    ----------
    ranking_ : ndarray of shape (n_features,)
        From 1: the panel in order of entry, then the rest by F to enter.
    scores_ : ndarray of shape (n_features,)
        Partial F given the (rest of the) panel; NaN for a constant feature.
    wilks_lambda_ : float
        Wilks' lambda of the chosen features. The lower it is, the better they separate.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import StepwiseDiscriminantSelector
    >>> from skprot.datasets import make_study
    >>> X, y, is_marker = make_study(random_state=0)
    >>> selector = StepwiseDiscriminantSelector(stop_when_perfect=True).fit(X, y)
    >>> is_marker[selector.get_support()].tolist()
    [True]
    """

    __metadata_request__fit = {"covariates": True}  # noqa: RUF012

    def __init__(
        self,
        k: int | None = 20,
        *,
        stop_when_perfect: bool = False,
        f_enter: float = 3.84,
        f_remove: float = 2.71,
        shrinkage: str | float = "auto",
        max_correlation: float = 1.0,
        precondition: bool = False,
    ) -> None:
        self.precondition = precondition
        self.k = k
        self.stop_when_perfect = stop_when_perfect
        self.f_enter = f_enter
        self.f_remove = f_remove
        self.shrinkage = shrinkage
        self.max_correlation = max_correlation

    def fit(self, X: Any, y: Any, covariates: Any = None) -> Self:
        """Choose the panel from ``X`` (n_samples, n_features), in which NaN means not detected.

        With ``covariates`` (n_samples, n_covariates), features count for what they add beyond them.
        """
        if self.k is not None:
            check_integer("k", self.k, 1)
        check_number("f_enter", self.f_enter, 0)
        check_number("f_remove", self.f_remove, 0, self.f_enter)
        check_number("shrinkage", self.shrinkage, 0, 0.999, options=("auto",))
        check_number("max_correlation", self.max_correlation, 0, 1)
        values = self._validate(X, reset=True)
        if self.stop_when_perfect and (self.precondition or covariates is not None):
            raise ValueError("stop_when_perfect cannot be used with precondition or covariates.")
        labels = self._validate_labels(X, y)
        design = build_design(type(self).__name__, X, labels, None, covariates, 1)
        check_fixed_effects(design)
        automatic = 0.1 if values.shape[1] > len(values) else 0.0
        shrinkage = automatic if self.shrinkage == "auto" else float(self.shrinkage)
        search = Stepwise(
            values,
            labels.codes,
            shrinkage,
            self.max_correlation,
            design.covariates,
            self.precondition,
        )
        self._search(search)

        self.scores_ = np.where(search.varies, search.partial_f(), np.nan)
        self.wilks_lambda_ = float(np.exp(search.log_wilks))
        self.support_ = np.isin(np.arange(values.shape[1]), search.chosen)
        rest = best_first(self.scores_)
        self.ranking_ = np.argsort(np.append(search.chosen, rest[~self.support_[rest]])) + 1
        if not search.chosen:
            self._warn_of_empty_selection("all are constant, or none reaches f_enter. Set k.")
        return self

    def _search(self, search: Stepwise) -> None:
        best_by_size: dict[int, float] = {}
        while len(search.chosen) != self.k and (candidates := search.candidates()).any():
            f = np.where(candidates, search.partial_f(), -1)
            # The first of equals, whatever rounding made of them.
            entering = int(np.argmax(f >= f.max() * (1 - 1e-10)))
            if self.k is None and f[entering] < self.f_enter:
                return
            search.enter(entering)
            # No F is negative, so with f_remove=0 nothing can leave.
            while self.f_remove:
                size = len(search.chosen)
                best_by_size[size] = min(best_by_size.get(size, 0), search.log_wilks)
                weakest = min(search.chosen, key=search.partial_f().__getitem__)
                without = search.log_wilks - np.log(search.partial_wilks()[weakest])
                # Removal must beat every earlier panel of that size, so the search cannot cycle.
                improves = without < best_by_size.get(size - 1, -np.inf) - 1e-9
                if search.partial_f()[weakest] >= self.f_remove or not improves:
                    break
                search.remove(weakest)
            if self.stop_when_perfect and search.leave_one_out_accuracy() == 1:
                return

    def summary(self) -> pd.DataFrame:
        """Tabulate ``rank``, ``score`` and ``selected`` by feature name, the panel first."""
        check_is_fitted(self, "support_")
        columns = {"rank": self.ranking_, "score": self.scores_, "selected": self.support_}
        return pd.DataFrame(columns, pd.Index(self._input_names(), name="feature")).sort_values(
            "rank"
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
