"""Selecting proteins by a mixed model of their features."""

from typing import Any, Self

import numpy as np

from skprot._core.design import Design
from skprot._core.parameters import check_option
from skprot._core.proteins import assign_proteins
from skprot.selection._base import Evidence, StatisticalSelector
from skprot.selection._issues import explain_untested
from skprot.stats import (
    Model,
    benjamini_hochberg,
    best_first,
    by_appearance,
    compare_proteins,
    divide,
)


class MixedModelSelector(StatisticalSelector):
    """Test proteins as :func:`~skprot.experiment.compare_groups` does, and keep all their features.

    ``X`` is runs × features, in normalised log2 intensities or ratios. Every feature carries its
    protein's results. With more than two classes every pair is compared, and the smallest p-value
    is multiplied by the number of pairs that could be tested.

    A study may have up to 10,000 subjects and other random levels, and fewer with many proteins:
    about 2,000 with 3,000 proteins. A larger one is refused, as it would take many hours.

    Parameters
    ----------
    proteins : array-like of shape (n_features,), or mapping, optional
        The protein of each column, by position or by column name. By default each is its own.
    subject_scope : {"expanded", "restricted"}, default="expanded"
        The restricted scope's p-values hold for these subjects only, not for a population.
    equal_variance : bool, default=True
        If False, weight each feature by its own residual variance.
    cap_df : bool, default=True
        Allow no more degrees of freedom than the subjects give. False gives lmerTest's numbers:
        a singular fit then takes those of the peaks, which lets through too many false markers in
        small or paired studies.
    alpha : float, default=0.05
        The false discovery rate among proteins (Benjamini–Hochberg).
    k : int, optional
        Take the best ``k`` proteins instead.
    min_features : int, default=0
        Top up a shorter selection with the next best proteins.
    reference : class label, optional
        The class that fold changes are measured from; by default the first.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        −log10 p.
    pvalues_, qvalues_ : ndarray of shape (n_features,)
    selected_proteins_ : ndarray
        The proteins whose columns are kept.
    log2fc_ : ndarray of shape (n_features,) or (n_classes - 1, n_features)
    n_observed_ : ndarray of shape (n_classes, n_features)
        The number of values that are not missing.
    significant_ : ndarray of shape (n_features,)
        Which features pass the test, whatever ``k`` and ``min_features`` select.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> from skprot import MixedModelSelector
    >>> X = [[1.0, 3.1, 5.0], [1.2, 3.0, 5.6], [4.1, 6.0, 5.3], [4.0, 6.3, 5.1]]
    >>> selector = MixedModelSelector(["ALB", "ALB", "TF"], k=1).fit(X, ["a", "a", "b", "b"])
    >>> selector.get_support()
    array([ True,  True, False])
    """

    __metadata_request__fit = {"groups": True}  # noqa: RUF012
    n_jobs = None

    def __init__(
        self,
        proteins: Any = None,
        *,
        subject_scope: str = "expanded",
        equal_variance: bool = True,
        cap_df: bool = True,
        alpha: float = 0.05,
        k: int | None = None,
        min_features: int = 0,
        reference: Any = None,
    ) -> None:
        self.proteins = proteins
        self.subject_scope = subject_scope
        self.equal_variance = equal_variance
        self.cap_df = cap_df
        self.alpha = alpha
        self.k = k
        self.min_features = min_features
        self.reference = reference

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Test the proteins of ``X`` (n_runs, n_features).

        ``groups`` names each run's subject, and so technical replicates and pairing. Without it,
        every run is a subject.
        """
        check_option("subject_scope", self.subject_scope, ("expanded", "restricted"))
        return self._fit(X, y, groups)

    def _weigh(self, X: np.ndarray, design: Design) -> Evidence:
        owners, self._proteins = assign_proteins(self.proteins, self._input_names())
        unit = np.arange(len(X)) if design.unit_of_run is None else design.unit_of_run
        subject = unit if design.subjects is None else design.subjects[unit]
        model = Model(
            design.labels.codes[unit],
            subject,
            self.subject_scope,
            equal_variance=self.equal_variance,
            cap_df=self.cap_df,
        )
        n_classes = len(self.classes_)
        pairs = by_appearance(design.labels.codes[unit])[np.array(np.triu_indices(n_classes, 1))]
        contrasts = np.eye(n_classes)[pairs[1]] - np.eye(n_classes)[pairs[0]]
        tests = compare_proteins(X.T, None, owners, model, contrasts)

        log_pvalues = tests.log_pvalues()
        strongest = np.nan_to_num(log_pvalues, nan=1).argmin(axis=1)
        n_tested = np.maximum((~np.isnan(log_pvalues)).sum(axis=1), 1)
        log_pvalue = np.fmin.reduce(log_pvalues, axis=1) + np.log(n_tested)
        pvalues = np.minimum(np.exp(log_pvalue), 1)
        shown = self._pairs_with_reference(pairs)
        changes = tests.estimate[:, shown] * -contrasts[shown, self._reference]
        # Each pair averages the features that it shares, so a class is placed by all of its pairs.
        n_pairs = ~np.isnan(tests.estimate) @ np.abs(contrasts)
        levels = divide(np.nan_to_num(tests.estimate) @ contrasts, n_pairs + (n_pairs > 0))
        moments = self._moments(X, design)
        evidence = Evidence(
            -log_pvalue[owners] / np.log(10),
            moments,
            pvalues[owners],
            benjamini_hochberg(pvalues)[owners],
            effects=np.insert(changes.T, self._reference, 0, axis=0)[:, owners],
            columns={"protein": self._proteins[owners]},
            levels=levels[owners].T,
        )
        for name, values in {"se": tests.se, "df": tests.df}.items():
            by_feature = values[:, shown][owners].T
            evidence.columns |= self._by_comparison(
                name, by_feature[0] if len(contrasts) == 1 else by_feature
            )
        # A protein of one feature has the usual reasons, and needs no note that it has one.
        is_alone = np.bincount(owners)[owners] == 1
        evidence.issues = np.where(
            is_alone,
            explain_untested(evidence.scores, evidence.moments),
            tests.issue[owners, strongest[owners]],
        )
        self._owners = owners
        return evidence

    def _obstacle(self, design: Design) -> str:
        return "the protein's features do not link the two classes"

    def _top_up(self, scores: np.ndarray, minimum: int, reason: str) -> None:
        first = np.unique(self._owners, return_index=True)[1]
        chosen, sizes = self.support_[first], np.bincount(self._owners)
        order = best_first(scores[first])[: (~np.isnan(scores[first])).sum()]
        chosen[order[: self.k or 0]] = True
        order = order[~chosen[order]]
        before = sizes[chosen].sum() + np.cumsum(sizes[order]) - sizes[order]
        chosen[order[before < self.min_features]] = True
        self.support_, self.selected_proteins_ = chosen[self._owners], self._proteins[chosen]
        super()._top_up(scores, 0, reason)
