"""The base of the selectors that can test chosen comparisons, each with its own list."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skprot._core.design import Design
from skprot.selection._base import Evidence
from skprot.selection._comparisons import Comparison, check_comparisons, find_comparisons
from skprot.selection._design_selector import DesignSelector
from skprot.selection._issues import explain_comparison, join_issues
from skprot.stats import add_issue, best_first


class ComparingSelector(DesignSelector):
    """A design selector with the parameter ``comparisons``.

    Where that is set, ``_weigh`` tests each of ``_chosen()``, and returns its evidence for a change
    in any of them through ``_with_comparisons``.
    """

    comparisons: Any
    comparisons_: list[str] | None

    def _migrate(self) -> None:
        super()._migrate()
        if hasattr(self, "support_"):
            self.__dict__.setdefault("comparisons_", None)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_comparisons(self.comparisons)

    def _check_design(self, design: Design) -> None:
        chosen = self._find_comparisons(design)
        self.comparisons_ = [comparison.name for comparison in chosen] or None
        self._sides = [(comparison.case, comparison.controls) for comparison in chosen]
        self._own_results: dict[str, np.ndarray] = {}
        super()._check_design(design)

    def _find_comparisons(self, design: Design) -> list[Comparison]:
        if self.comparisons is None:
            return []
        if self.outcome_ != "classes":
            raise ValueError(
                "comparisons are between classes, but the outcome is continuous. Leave them out, "
                "or pass outcome='classes' if its values name classes."
            )
        if not design.compares_classes:
            raise ValueError(
                "comparisons can't be tested with an interaction. Leave one out. To compare "
                "classes within a level, make a class of each combination, such as 'ko treated'."
            )
        return find_comparisons(self.comparisons, design.labels, self.reference)

    def _chosen(self) -> list[Comparison]:
        if self.comparisons_ is None:
            return []
        sides = zip(self.comparisons_, self._sides, strict=True)
        return [Comparison(name, case, controls) for name, (case, controls) in sides]

    @property
    def reference_(self) -> Any:
        """The class that fold changes are measured from; None if the comparisons share none."""
        if not (chosen := self._chosen()):
            return super().reference_
        controls = {code for comparison in chosen for code in comparison.controls}
        return self.classes_[controls.pop()] if len(controls) == 1 else None

    @property
    def cases_(self) -> np.ndarray:
        """The class that each row of ``log2fc_`` is the change in."""
        if not (chosen := self._chosen()):
            return super().cases_
        return self.classes_[[comparison.case for comparison in chosen]]

    def _control_of(self, comparison: Comparison) -> Any:
        is_pair = len(comparison.controls) == 1
        return self.classes_[comparison.controls[0]] if is_pair else "rest"

    def _against_reference(self, by_class: np.ndarray) -> np.ndarray:
        return by_class if self.comparisons_ else super()._against_reference(by_class)

    def _by_comparison(self, name: str, values: np.ndarray) -> dict[str, np.ndarray]:
        if self.comparisons_ is None:
            return super()._by_comparison(name, values)
        return {f"{name}_{one}": row for one, row in zip(self.comparisons_, values, strict=True)}

    def _with_comparisons(self, evidence: Evidence, own: dict[str, np.ndarray]) -> Evidence:
        """Add each comparison's own results to the evidence for a change in any.

        ``own`` holds arrays of shape (n_comparisons, n_features) by the name of their column:
        ``score``, ``qvalue``, ``log2fc`` and whatever else the method has.
        """
        assert evidence.qvalues is not None
        self._own_results = own = own | {"significant": own["qvalue"] <= self.alpha}
        self._check_column_names()
        # So that every marker is in the list of some comparison.
        evidence.qvalues = np.maximum(evidence.qvalues, np.fmin.reduce(own["qvalue"], axis=0))
        evidence.effects = own["log2fc"]
        for name, values in own.items():
            if name not in ("score", "log2fc"):
                evidence.columns |= self._by_comparison(name, values)
        evidence.columns["differences"] = self._describe_differences()
        return evidence

    def _check_column_names(self) -> None:
        names = [f"{name}_{one.name}" for name in self._own_results for one in self._chosen()]
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise ValueError(
                f"Two columns of the summary would both be called {name!r}. Rename the class "
                "whose name starts with 'low_' or 'high_', or has '_vs_' in it."
            )

    def _describe_differences(self) -> np.ndarray:
        """List, for each feature, the comparisons in which it is significant."""
        own = self._own_results
        text = np.full(self.n_features_in_, "", dtype=object)
        for one, change, hit in zip(self._chosen(), own["log2fc"], own["significant"], strict=True):
            case, control = self.classes_[one.case], self._control_of(one)
            rises, falls = change > 0, change < 0
            add_issue(text, hit & rises, f"{case} > {control}")
            add_issue(text, hit & falls, f"{control} > {case}")
            add_issue(text, hit & ~rises & ~falls, f"{case} ≠ {control}")
        return text

    def _explain_effects(self, evidence: Evidence, design: Design) -> None:
        if self.comparisons_ is None:
            return super()._explain_effects(evidence, design)
        own, obstacle = self._own_results, self._obstacle(design)
        own["issue"] = np.array(
            [
                explain_comparison(
                    scores, changes, evidence.moments, self.classes_, one.classes, obstacle
                )
                for one, scores, changes in zip(
                    self._chosen(), own["score"], own["log2fc"], strict=True
                )
            ]
        )
        self._issues, self._levels = join_issues(own["issue"], self.comparisons_), None
        return None

    def comparison_table(self) -> pd.DataFrame:
        """Tabulate each chosen comparison's own evidence, with a row for every feature in each.

        Returns
        -------
        DataFrame
            The comparisons in the order of ``comparisons_``, each with its best feature first.
            ``feature``; ``comparison``; its ``case`` and ``control``, which is a class or
            ``"rest"``; ``score``; ``pvalue`` or ``posterior``; ``qvalue``; ``log2fc``; the method's
            own columns; ``significant``, in this comparison; ``issue``; ``n_observed_case`` and
            ``n_observed_control``; and ``selected``, which is the overall ``get_support()``.
        """
        check_is_fitted(self, "support_")
        if self.comparisons_ is None:
            raise ValueError(
                f"This {type(self).__name__} was fitted without comparisons. Pass "
                "comparisons='reference', 'rest' or a list of pairs; or see summary()."
            )
        tables = []
        for row, comparison in enumerate(self._chosen()):
            columns = {
                "feature": self._input_names(),
                "comparison": comparison.name,
                "case": self.classes_[comparison.case],
                "control": self._control_of(comparison),
                **{name: values[row] for name, values in self._own_results.items()},
                "n_observed_case": self.n_observed_[comparison.case],
                "n_observed_control": self.n_observed_[comparison.controls].sum(axis=0),
                "selected": self.support_,
            }
            tables.append(pd.DataFrame(columns).iloc[best_first(columns["score"])])
        return pd.concat(tables, ignore_index=True)
