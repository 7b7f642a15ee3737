"""What an analysis found, ready to be shown."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from skprot.evaluation import MarkerEvaluation
from skprot.io import Study


@dataclass(eq=False)
class Findings:
    """An analysis, for :func:`render_report` and :func:`markers_csv`.

    Attributes
    ----------
    study : Study
    model : Pipeline
        Fitted, with pandas output, and ending in a statistical selector.
    evaluation : MarkerEvaluation or None
    facts : dict of str
        What was recognised and assumed, by heading.
    cautions : list of str
    code : str
        Python that repeats the analysis.
    """

    study: Study
    model: Any
    evaluation: MarkerEvaluation | None = None
    facts: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    code: str = ""

    @property
    def selector(self) -> Any:
        return self.model[-1]

    def markers(self) -> pd.DataFrame:
        """Give the selector's summary, with gene names and descriptions where there are any."""
        table = self.selector.summary()
        for name in ("gene", "description"):
            text = self.study.features.get(name)
            if text is not None and (text != "").any():
                table.insert(0 if name == "gene" else table.shape[1], name, text)
        return table

    def answer(self) -> str:
        """Say in one sentence what was found."""
        selector = self.selector
        n_selected, n_significant = selector.get_support().sum(), selector.significant_.sum()
        kind = "family-wise error rate" if hasattr(selector, "regions_") else "false discovery rate"
        level = f"at a {kind} of {100 * selector.alpha:g}%"
        if selector.k is not None:
            passing = (
                f"; {n_significant} in all are significant {level}"
                if hasattr(selector, "qvalues_")
                else ", with no test"
            )
            return f"The {n_selected} best proteins were taken{passing}."
        if not n_selected:
            return f"No marker found {level}."
        return f"{n_selected} marker{'s' * int(n_selected > 1)} found {level}."

    def direction(self) -> str:
        """Say which way round fold changes are."""
        reference, others = self.selector.reference_, self.selector.cases_
        case = others[0] if len(others) == 1 else "that class"
        return f"A positive log2 fold change means higher in {case} than in {reference}."
