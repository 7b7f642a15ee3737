"""What :func:`evaluate_markers` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skprot.evaluation._metrics import guessing_losses


@dataclass(repr=False, eq=False)
class MarkerEvaluation:
    """How well a whole analysis predicts new subjects, and how steadily it picks its markers.

    Attributes
    ----------
    metrics : DataFrame
        ``estimate``, and a 95% interval from ``low`` to ``high``, of ``accuracy``,
        ``balanced_accuracy``, ``auroc``, ``sensitivity``, ``specificity``, ``ppv`` and ``npv``;
        with a prevalence also of ``ppv_at_prevalence`` and ``npv_at_prevalence``. Without a
        positive class, the last five are means over classes. If the model gives probabilities,
        ``log_loss`` and ``brier_score`` follow, for which lower is better.
    by_class : DataFrame
        The same for each class against the rest.
    predictions : DataFrame
        By sample, once for each time it was tested: ``fold``, ``true``, ``predicted`` and
        ``score_<class>``, which is a probability if the model gives them.
    selection_frequency : DataFrame
        By marker name, the ``frequency`` with which folds selected it; highest first.
    stability : float
        Nogueira's index: 1 if every fold picked the same markers, about 0 if at random.
    pvalue : float
        The chance of such a balanced accuracy with permuted labels; NaN without permutations.
    permutation_scores : ndarray of shape (n_permutations,)
    pos_label : class label or None
    prevalence : float or None
    n_subjects : int
    n_empty_folds : int
        The folds in which nothing was selected. A model that is left with no column guesses.
    """

    metrics: pd.DataFrame
    by_class: pd.DataFrame
    predictions: pd.DataFrame
    selection_frequency: pd.DataFrame
    stability: float
    pvalue: float
    permutation_scores: np.ndarray
    pos_label: Any
    prevalence: float | None
    n_subjects: int
    n_empty_folds: int = 0

    def __repr__(self) -> str:
        n_folds = self.predictions["fold"].nunique()
        lines = [
            f"Cross-validation of {self.n_subjects} subjects in {n_folds} folds, with 95% intervals"
        ]
        if self.pos_label is None:
            lines.append("From auroc to npv, rates are means of each class against the rest.")
        else:
            lines.append(f"Positive class: {self.pos_label}")
        if self.prevalence is not None:
            lines.append(f"Prevalence: {self.prevalence:.3g}")
        lines.append(self.metrics.rename_axis(None).to_string(float_format="{:.3f}".format))
        if "log_loss" in self.metrics.index:
            shares = self.predictions["true"].value_counts(normalize=True)
            shares = shares.reindex(self.by_class.index.unique("class"), fill_value=0)
            guessing = guessing_losses(shares.to_numpy())
            lines.append(
                f"Guessing has a log loss of {guessing['log_loss']:.3f}, and a Brier score of "
                f"{guessing['brier_score']:.3f}."
            )
        if self.n_empty_folds:
            lines.append(
                f"Nothing was selected in {self.n_empty_folds} of {n_folds} folds. "
                "A model that is left with no column counts as guessing."
            )
        if len(self.permutation_scores):
            count = len(self.permutation_scores)
            lines.append(f"Permutation p-value: {self.pvalue:.3g} ({count} permutations)")
        if len(self.selection_frequency):
            lines.append(f"Stability of the selection: {self.stability:.2f}. Selected most often:")
            top = self.selection_frequency["frequency"].head(10)
            lines += [f"  {frequency:4.0%}  {name}" for name, frequency in top.items()]
        return "\n".join(lines)
